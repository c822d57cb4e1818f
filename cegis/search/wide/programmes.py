"""The two convex programmes: one for the barrier v, and one for the clock w."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from cegis.checker.balls import precision
from cegis.checker.outcome import Undecided
from cegis.checker.taylor import Modeller
from cegis.claims.arrival import Levels
from cegis.claims.regions import Regions
from cegis.model.expr import Expr
from cegis.model.formula import Atom, Formula, all_of, conjuncts, negate
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array
from cegis.numerics.rounding import round_down, round_up
from cegis.search.wide.identities import Budget, Shape, without_sides
from cegis.sos.evidence import Domain
from cegis.sos.pieces import Case, Cover
from cegis.sos.polynomial import Polynomial
from cegis.sos.programme import NOISE, Programme, Solution, nonnegative

#: The size of v. It is small, so that the solver's bound on the Gram matrices seldom binds.
_SCALE = 1e-5
#: The share of the decay term that the flow must have to spare.
_SPARE = 0.02
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Template:
    """Every quadratic, with the higher powers of single states, or else with every term."""

    degree: int = 2
    separable: bool = True


@dataclass(frozen=True)
class Barrier:
    #: Its mean along the runs is 1.
    v: Expr
    #: v >= margin on the start set and v <= -margin on the wall. A proof needs it to be positive.
    margin: float


class Frame:
    """A working box, with the dynamics as polynomials in its unit coordinates."""

    def __init__(self, regions: Regions, shape: Shape) -> None:
        """Raises Undecided if the dynamics may be undefined somewhere in the box."""
        self.regions, self.shape, problem = regions, shape, regions.problem
        self.box = regions.box * problem.disturbances
        rates = [f / radius for f, radius in zip(problem.dynamics, regions.box.radii, strict=True)]
        with precision():
            models = Modeller(self.box, shape.order).models(rates)
        if None in models:
            raise Undecided("the dynamics may be undefined in a box round the runs")
        field = [_trimmed(Polynomial.of_exact(model.polynomial)) for model in models if model]
        #: Rates are measured in this unit, so that stiffness does not inflate the Gram matrices.
        self.speed = max(float(np.linalg.norm(each.coefficients)) for each in field) or 1.0
        self.field = [each * (1 / self.speed) for each in field]

    def lie(self, function: Polynomial) -> Polynomial:
        return reduce(add, (function.derivative(i) * rate for i, rate in enumerate(self.field)))

    def barrier(
        self, template: Template, points: Array, decay: float, envelope: Expr, budget: Budget
    ) -> Barrier | None:
        """The v of the largest margin with Lv + decay * v > 0 on K, if the solver finds one.

        Where the multipliers can make use of it, that is asked only where `envelope` >= 0, and v
        is kept negative outside. So the last v can stand in for the unknown one.
        """
        draft = _Draft(self, template)
        programme, regions = draft.programme, self.regions
        mean = draft.function(draft.in_unit_box(points)).mean(axis=0)
        v = draft.function + _SCALE - _affine(len(self.box), mean)
        margin = programme.margin - _SCALE  # The solver's accuracy is relative, so keep it off 0.
        programme.require(nonnegative(programme.number()))  # Takes up the rest of the trace.
        draft.require(regions.start, v - margin)
        draft.require(regions.exit, -v - margin)
        flow = self.lie(v) + (v - _SPARE * _SCALE) * (decay / self.speed)
        region = _roughly(regions.transit)
        if self._uses_envelope(flow, template):
            draft.require(all_of([region, Atom(-envelope, strict=False)]), -v - margin)
            region = all_of([region, Atom(envelope, strict=False)])
        draft.require(region, flow, self.shape)
        solution = budget.solve(programme, accuracy=0.03, floor=_SCALE / 1000, share=0.4)
        if solution.values is None:
            return None
        accuracy = 1e-3 * _SPARE * min(1.0, decay / self.speed)
        return Barrier(draft.export(v, solution, _SCALE, accuracy), solution.margin / _SCALE - 1)

    def _uses_envelope(self, flow: Polynomial, template: Template) -> bool:
        """A constant multiplier would add nothing to the decay term."""
        whole = Domain.of(Case(self.box))
        degree = max(flow.degree, self.shape.degree)
        return degree > template.degree and not self.shape.is_lean(whole, flow)

    def clock(self, template: Template, v: Expr, budget: Budget) -> tuple[Expr, Levels] | None:
        """A w that rises all over K where v >= 0, with the levels that bound the arrival time."""
        draft = _Draft(self, template)
        programme, w = draft.programme, draft.function + draft.programme.number()
        top = programme.number()
        inside = Atom(v, strict=False)
        draft.require(self.regions.start, w)
        draft.require(all_of([self.regions.box.formula(), inside]), top - w)
        region = all_of([_roughly(self.regions.transit), inside, negate(self.regions.target)])
        draft.require(region, self.lie(w) - programme.margin, self.shape)
        solution = budget.solve(programme, accuracy=0.5, floor=NOISE)
        if solution.values is None or solution.margin <= NOISE:
            return None
        span = max(float(top.solved(solution.values).coefficients.sum()), solution.margin)
        rate = solution.margin / span
        ends = round_down(-0.05, 1), round_up(1.05, 2)
        levels = Levels(round_down(0), *ends, round_down(0.5 * rate * self.speed, 2))
        return draft.export(w, solution, span, 1e-3 * rate), levels


class _Draft:
    """A programme in the making, and its unknown function less the constant term."""

    def __init__(self, frame: Frame, template: Template) -> None:
        self.frame, self.programme = frame, Programme(len(frame.box))
        self.basis = Basis(frame.regions.box, template.degree)
        powers = self.basis.exponents
        degree, mixed = powers.sum(axis=1), np.count_nonzero(powers, axis=1) > 1
        unused = (degree == 0) | (template.separable & mixed & (degree > 2))
        inputs = len(frame.box) - powers.shape[1]
        self.powers = np.pad(powers, ((0, 0), (0, inputs))).astype(np.int16)
        self.function = self.programme.unknown(self.powers[~unused])

    def in_unit_box(self, points: Array) -> Array:
        return (points - self.basis.centre) / self.basis.radii

    def require(self, region: Formula, target: Polynomial, flow: Shape | None = None) -> None:
        """Ask for target >= 0 on the region. Only a condition on the flow has a shape of its own."""
        box, shape = self.frame.box, flow or Shape(order=self.frame.shape.order)
        with precision():
            pieces = Cover(negate(region), box).pieces
        for piece in pieces:
            needed = shape.nonnegative(Domain.of(piece, shape.order), target.zoomed(box, piece.box))
            self.programme.require((needed if flow else without_sides(needed, box)).identity)

    def export(self, function: Polynomial, solution: Solution, unit: float, error: float) -> Expr:
        """The solved function, divided by `unit`, with short decimals that are off by `error`."""
        assert solution.values is not None
        solved = function.solved(solution.values)
        known = dict(zip(map(bytes, solved.powers), solved.coefficients / unit, strict=True))
        coefficients = np.array([known.get(bytes(row), 0.0) for row in self.powers])
        return self.basis.export(coefficients, error / max(abs(coefficients).max(), error))


def _affine(count: int, weights: Array) -> Polynomial:
    """The constant polynomial weights @ (1, unknown 1, unknown 2, ...)."""
    one = Polynomial.constant(count, 1.0)
    return replace(one, weights=type(one.weights)(weights[None]))


def _trimmed(polynomial: Polynomial) -> Polynomial:
    """Without the tiny terms of high degree that a Taylor model may have."""
    sizes = abs(polynomial.coefficients)
    kept = (sizes > _NEGLIGIBLE * sizes.max(initial=0)) | (polynomial.powers.sum(axis=1) <= 1)
    return Polynomial.known(polynomial.powers[kept], polynomial.coefficients[kept])


def _roughly(region: Formula) -> Formula:
    """A superset in one piece. Each further piece would need a large identity of its own."""
    return all_of(part for part in conjuncts(region) if isinstance(part, Atom))
