"""A working box with its dynamics as polynomials, and programmes over it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.expansion import Modeller
from cegis.kernel.errors import Undecided
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Formula, all_of, negate
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array
from cegis.problem import Problem, Regions
from cegis.sos.evidence import Domain
from cegis.sos.pieces import Case, Cover
from cegis.sos.polynomial import Polynomial, full_basis
from cegis.sos.programme import Programme
from cegis.strategies.ellipsoid.identities import Shape, TooCostly, cost, without_sides

_NEGLIGIBLE = 1e-7
#: Large identities that cost more than this in all are replaced by one.
_WORTH_SHARING = 1.0


@dataclass(frozen=True)
class Template:
    """The terms that a function may have. Fewer terms give smaller identities."""

    degree: int = 2
    #: Above degree 2, only powers of single states.
    separable: bool = False
    #: Products of two states only if the rate of one depends on the other.
    neighbours: bool = False

    def admits(self, powers: Sequence[int], problem: Problem) -> bool:
        used = [name for name, power in zip(problem.states, powers, strict=False) if power]
        if len(used) < 2:
            return bool(used)
        if self.separable and sum(powers) > 2:
            return False
        pairs = permutations(used, 2)
        return not self.neighbours or any(a in problem.field[b].variables for a, b in pairs)


class Frame:
    """Its variables are the unit coordinates of the states, and then those of the disturbances."""

    def __init__(self, regions: Regions, shape: Shape) -> None:
        """Raises Undecided if the dynamics may be undefined somewhere in the box."""
        self.regions, self.shape, problem = regions, shape, regions.problem
        self.box = regions.box * problem.disturbances
        rates = [f / radius for f, radius in zip(problem.dynamics, regions.box.radii, strict=True)]
        with precision():
            models = [each for each in Modeller(self.box, shape.order).models(rates) if each]
        if len(models) < len(rates):
            raise Undecided("the dynamics may be undefined in a box round the runs")
        field = [_trimmed(Polynomial.of_exact(model.polynomial)) for model in models]
        self._errors = [float(model.error) for model in models]
        #: The errors of the Taylor models, added up. Each is a rate of a unit coordinate.
        self.error = sum(self._errors)
        #: `lie` measures rates in this unit, so that stiffness does not inflate Gram matrices.
        self.speed = max(float(np.linalg.norm(each.coefficients)) for each in field) or 1.0
        self._field = [each * (1 / self.speed) for each in field]
        self.degree = max(each.degree for each in field)

    def lie(self, function: Polynomial) -> Polynomial:
        return function.lie(self._field)

    def slope(self, function: Polynomial) -> float:
        """The checker's model of the function's Lie derivative is off by this many `error`s."""
        sizes = (abs(function.derivative(i).coefficients).sum() for i in range(len(self._errors)))
        return float(np.dot(self._errors, [*sizes])) / (self.error or 1)


class Draft:
    """A programme in the making, with an unknown function that has no constant term."""

    def __init__(self, frame: Frame, template: Template) -> None:
        self.frame, self.programme = frame, Programme(len(frame.box))
        self._basis = Basis(frame.regions.box, template.degree)
        self._powers = full_basis(len(frame.box), template.degree, range(len(frame.regions.box)))
        admitted = [template.admits(row, frame.regions.problem) for row in self._powers.tolist()]
        self.function = self.programme.unknown(self._powers[admitted])
        self._flow, self._whole = frame.lie(self.function), Domain.of(Case(frame.box))
        #: That of its conditions on the flow.
        self.shape = replace(frame.shape, terms=self._flow.powers)

    def mean(self, points: Array) -> Polynomial:
        """The function's mean over some states."""
        weights = self.function((points - self._basis.centre) / self._basis.radii).mean(axis=0)
        return Polynomial(self._powers[:1], type(self.function.weights)(weights[None]))

    def flow_cost(self) -> float:
        """What one identity for the function's derivative costs."""
        try:
            return cost(self.shape.nonnegative(self._whole, self._flow).identity)
        except TooCostly:
            return math.inf

    def is_lean(self) -> bool:
        return self.shape.is_lean(self._whole, self._flow)

    def require(self, region: Formula, target: Polynomial, sides: bool = True) -> None:
        """Ask for target >= 0 on the region, with or without the help of the box's sides."""
        for piece in self._pieces(region):
            self._impose(piece, target, self.shape.plain, sides)

    def require_of_flow(self, region: Formula, cases: Formula, target: Polynomial) -> None:
        """Ask for target >= 0 where both formulas hold. Only `cases` may have several pieces.

        If they are costly, the target must exceed a quadratic, and that be positive on each.
        """
        pieces = self._pieces(all_of([region, cases]))
        if len(pieces) > 2 and len(pieces) * self.flow_cost() > _WORTH_SHARING:
            states = range(len(self.frame.regions.box))
            between = self.programme.unknown(full_basis(len(self.frame.box), 2, states))
            self.require(cases, between, sides=False)
            pieces, target = self._pieces(region), target - between
        for piece in pieces:
            self._impose(piece, target, self.shape, sides=True)

    def _pieces(self, region: Formula) -> list[Case]:
        with precision():
            return Cover(negate(region), self.frame.box).pieces

    def _impose(self, piece: Case, target: Polynomial, shape: Shape, sides: bool) -> None:
        box = self.frame.box
        needed = shape.nonnegative(Domain.of(piece, shape.order), target.zoomed(box, piece.box))
        self.programme.require((needed if sides else without_sides(needed, box)).identity)

    def export(self, function: Polynomial, error: float) -> Expr:
        """A known function with short decimals, which is off by at most `error` on the box."""
        known = dict(zip(map(bytes, function.powers), function.coefficients, strict=True))
        coefficients = np.array([known.get(bytes(row), 0.0) for row in self._powers])
        return self._basis.export(coefficients, error / max(abs(coefficients).max(), error))


def _trimmed(polynomial: Polynomial) -> Polynomial:
    """Without the tiny terms of high degree that a Taylor model may have."""
    sizes = abs(polynomial.coefficients)
    kept = (sizes > _NEGLIGIBLE * sizes.max(initial=0)) | (polynomial.powers.sum(axis=1) <= 1)
    return Polynomial.known(polynomial.powers[kept], polynomial.coefficients[kept])
