"""Any dynamics as polynomial ones, with the proved remainders as further disturbances."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from cegis.backends import registry
from cegis.backends.protocols import Stalled, Valid
from cegis.formats.printer import show
from cegis.kernel.arithmetic.polynomials import Expander
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, add, const, mul, substitute, var
from cegis.kernel.language.formula import Atom, all_of
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Array, Evaluator, Margin
from cegis.numerics.rounding import round_up
from cegis.numerics.sampling import extreme
from cegis.problem import Regions

_POINTS = 4000
_MOST_TERMS = 300
#: An approximation need be no better than this, as a share of the function's range.
_GOOD_ENOUGH = 1e-4
_MOST_CORNERS = 16


@dataclass(frozen=True)
class PolynomialFlow:
    """On K, each velocity is a convex combination of the `fields` at some point of `box`."""

    #: The states, the disturbances and the remainders.
    box: Box
    fields: tuple[tuple[Expr, ...], ...]
    #: For each term that is not polynomial, the proved bound on its approximation's error.
    remainders: dict[Expr, Fraction]

    @classmethod
    def of(cls, regions: Regions, degree: int, deadline: Deadline) -> PolynomialFlow:
        """Terms that are not polynomial are approximated to at most this degree."""
        approximator = Approximator(regions, degree, deadline)
        rates = tuple(map(approximator.enclosed, regions.problem.dynamics))
        errors = approximator.errors
        inputs = regions.problem.disturbances * Box.of(dict.fromkeys(approximator.names, (-1, 1)))
        box = regions.box * inputs
        # Lv is affine in the velocity, so an input that enters affinely is worst at an end.
        degrees = np.max([Expander(box)(rate).degrees() for rate in rates], axis=0)
        ends = {
            name: sorted({low, high})
            for (name, low, high), top in zip(inputs, degrees[len(regions.box) :], strict=True)
            if top == 1
        }
        while math.prod(map(len, ends.values())) > _MOST_CORNERS:
            ends.popitem()
        corners = (dict(zip(ends, map(const, at), strict=True)) for at in product(*ends.values()))
        fields = tuple(tuple(substitute(rate, corner) for rate in rates) for corner in corners)
        return cls(box, fields, errors)


class Approximator:
    """Polynomials that are near to given expressions on K."""

    def __init__(self, regions: Regions, degree: int, deadline: Deadline) -> None:
        self.regions, self.degree, self.deadline = regions, degree, deadline
        self.box = regions.box * regions.problem.disturbances
        self.errors: dict[Expr, Fraction] = {}
        self.names: list[str] = []
        self._enclosed: dict[Expr, Expr] = {}

    def enclosed(self, expression: Expr) -> Expr:
        """A polynomial that equals the expression, for some value in [-1, 1] of each new name."""
        if expression.polynomial:
            return expression
        if expression.op == "add":
            return add(*map(self.enclosed, expression.args))
        if expression.op == "mul":
            states = set(self.regions.box.names)
            outer = [a for a in expression.args if a.polynomial and not a.variables & states]
            if outer:
                return mul(
                    *outer, self.enclosed(mul(*(a for a in expression.args if a not in outer)))
                )
        if expression not in self._enclosed:
            near, error = self.fitted(expression)
            self.errors[expression] = self._proved(expression, near, error)
            self.names.append(f"remainder {len(self.names)}")  # No user's name has a space.
            self._enclosed[expression] = near + self.errors[expression] * var(self.names[-1])
        return self._enclosed[expression]

    def fitted(self, expression: Expr) -> tuple[Expr, float]:
        """The best polynomial of the lowest odd degree that is good enough, and its seen error."""
        if expression.polynomial:
            return expression, 0.0
        points = extreme(self.box, _POINTS, np.random.default_rng(0))
        values = Evaluator([expression], self.box.names)(points)[:, 0]
        inside = Margin(self.regions.transit, self.box.names)(points) >= 0
        kept = np.isfinite(values) & (inside | (inside.sum() < _POINTS // 20))
        if not kept.any():
            raise Stalled(f"{show(expression)} is undefined all over the working box")
        used = {n: (a, b) for n, a, b in self.box if n in expression.variables and a < b}
        used = used or {self.box.names[0]: (self.box.lows[0], self.box.highs[0])}
        points, values = points[kept][:, [*map(self.box.names.index, used)]], values[kept]
        for degree in range(1, self.degree + 1, 2):
            basis = Basis(Box.of(used), degree)
            coefficients, error = _minimax(basis.values(points), values)
            too_large = math.comb(len(used) + degree + 2, len(used)) > _MOST_TERMS
            if too_large or error <= _GOOD_ENOUGH * np.ptp(values):
                break
        return basis.export(coefficients, 1e-7), error + 1e-6 * abs(values).max() + 1e-300

    def _proved(self, expression: Expr, near: Expr, seen: float) -> Fraction:
        for factor in (1.2, 2, 8, 64):
            error = round_up(factor * seen, 2)
            goal = all_of(Atom(error + sign * (expression - near), True) for sign in (1, -1))
            claim = Obligation("remainder", self.box, self.regions.transit, goal)
            if isinstance(registry.verifier("bounds")().decide(claim, self.deadline), Valid):
                return error
        raise Stalled(f"no polynomial could be proved to be near {show(expression)}")


def _minimax(rows: Array, values: Array) -> tuple[Array, float]:
    """Lawson's iteration: least squares, with ever more weight where the error is largest."""
    weights, fits = np.ones(len(rows)), []
    for _ in range(6):
        root = np.sqrt(weights / weights.max())
        coefficients = np.linalg.lstsq(rows * root[:, None], values * root, rcond=1e-9)[0]
        errors = abs(rows @ coefficients - values)
        fits.append((coefficients, float(errors.max())))
        weights *= errors / (errors.max() or 1) + 0.05
    return min(fits, key=lambda fit: fit[1])
