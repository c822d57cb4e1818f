"""Functions from sums of squares, or from the user, for the rules `lyapunov` and `chetaev`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from cegis.certificates.lemmas import Lemmas, derived
from cegis.certificates.stability import Lyapunov
from cegis.completion.inclusion import included
from cegis.completion.subdivision import prove
from cegis.formats.printer import show, write_box, write_number
from cegis.kernel.arithmetic.intervals import Undefined
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import Expr, add, call, mul, var
from cegis.kernel.language.formula import all_of
from cegis.kernel.rules.contraction import below
from cegis.kernel.rules.lyapunov import Near, further_out
from cegis.kernel.stability.equilibria import begun, moving
from cegis.numerics.evaluate import Array, Evaluator
from cegis.numerics.rounding import round_up
from cegis.strategies.lyapunov.equilibrium import Equilibrium
from cegis.strategies.lyapunov.squares import Search, evidence, monomials
from cegis.strategies.lyapunov.sublevels import Sublevels

_MOST_COEFFICIENTS = 130
_GUESSES = 20_000
#: The sizes of ellipsoid on which an identity is sought, as shares of the extent.
_REACHES = (1.5, 0.4, 0.1, 0.02)
_FAILURES = (Undefined, Undecided, ZeroDivisionError, OverflowError)


@dataclass(frozen=True)
class Polynomials:
    """The equilibrium must be exact."""

    equilibrium: Equilibrium
    disturbances: Box
    deadline: Deadline
    #: A proof about the same equilibrium, whose rate a new one may borrow.
    lender: Lyapunov | None = None

    def functions(self, degrees: Sequence[int], everywhere: bool) -> Iterator[Expr]:
        """Likely Lyapunov functions. On all of space, logarithms may do what no polynomial can."""
        logarithms = [call("log", 1 + z**2) for z in self._offsets.values()]
        choices = [self._terms(2, degree) for degree in degrees]
        for terms in filter(None, choices + [choices[0] and choices[0] + logarithms] * everywhere):
            for near in self._nears(everywhere):
                if terms[-1] in logarithms:
                    spread = 1 + add(*(z**2 for z in self._offsets.values()))
                    rises = [spread * lie_derivative(term, self._offsets) for term in terms]
                else:
                    rises = terms
                if found := self._combinations(near, terms, [rises, [*map(self._fall, terms)]]):
                    yield from found
                    break

    def everywhere(self, v: Expr) -> Lyapunov | None:
        for near in self._nears(everywhere=True):
            falls = self._evidence(near, self._fall(v))
            if falls and (grows := self._evidence(near, near.growth(v))):
                return self._lyapunov(near, v, None, {"falls_near": falls, "unbounded": grows})
        return None

    def local(self, v: Expr, starts: Array) -> Lyapunov | str:
        """On a safe sublevel set that holds the starts or is large. Or else why there is none."""
        problem, sets = self.equilibrium.problem, Sublevels(self.equilibrium, v)
        if reason := sets.fault():
            return reason
        for near in self._nears(everywhere=False):
            if falls := self._evidence(near, self._fall(v)):
                break
        else:
            return "no sum of squares shows that v falls all the way to the equilibrium"
        reason = "the function v has no safe and bounded sublevel set"
        for level, box in sets.choices(starts, near.inside if problem.clock else None):
            region = all_of([begun(problem), box.formula(), below(v, level)])
            try:
                if included(region, problem.safe, problem.states, self.deadline):
                    claims = further_out(near, v, level, box)
                    found = {c.name: prove(c, None, self.deadline, _GUESSES) for c in claims}
                    return self._lyapunov(
                        near, v, level, {"falls_near": falls, "evidence": found}, box
                    )
            except (Invalid, Undecided) as error:
                reason = str(error)
        return reason

    def unstable(self, degrees: Sequence[int]) -> Lemmas | None:
        """Any function that rises all round the equilibrium will do, unless it has a peak there."""
        for terms in filter(None, (self._terms(1, degree) for degree in degrees)):
            for near in self._nears(everywhere=False):
                for v in self._combinations(near, terms, [[-self._fall(each) for each in terms]]):
                    direction = self._rising(v)
                    if direction and (rises := self._evidence(near, -self._fall(v))):
                        fields = self._fields(near, v) | {"direction": direction}
                        return derived("chetaev", **fields, rises_near=rises)
        return None

    def _rising(self, v: Expr) -> list[Any] | None:
        equilibrium, size = self.equilibrium, len(self.equilibrium.box)
        rays = np.vstack([np.eye(size), np.random.default_rng(0).normal(size=(40, size)).round(1)])
        rays = np.vstack([rays, -rays])
        heights = Evaluator([v], equilibrium.names)(equilibrium.centre + 1e-4 * rays)[:, 0]
        return rays[heights.argmax()].tolist() if heights.max() > 0 else None

    @property
    def _offsets(self) -> dict[str, Expr]:
        return {name: var(name) - value for name, value in (self.equilibrium.point or {}).items()}

    def _terms(self, low: int, high: int) -> list[Expr]:
        z = [*self._offsets.values()]
        if math.comb(len(z) + high, high) > _MOST_COEFFICIENTS:
            return []
        powers = (zip(z, each, strict=True) for each in monomials(len(z), low, high))
        return [mul(*(x**k for x, k in each if k)) for each in powers]

    def _fall(self, v: Expr) -> Expr:
        return -lie_derivative(v, moving(self.equilibrium.problem))

    def _nears(self, everywhere: bool) -> Iterator[Near]:
        problem, point = self.equilibrium.problem, self.equilibrium.point
        assert point is not None
        if everywhere:
            yield Near(problem, self.disturbances, point, None, 1)
            return
        plain = all(rate.polynomial for rate in problem.dynamics)
        for reach in _REACHES if plain or problem.clock else _REACHES[1:]:
            radii = [round_up(reach * each, 1) for each in self.equilibrium.extent]
            for order in (3,) if plain else (3, 5):
                yield Near(problem, self.disturbances, point, radii, order)

    def _combinations(
        self, near: Near, terms: list[Expr], conditions: list[list[Expr]]
    ) -> list[Expr]:
        """One combination of the terms, rounded ever more finely."""
        with suppress(*_FAILURES):
            relaxed = [*map(near.polynomials, conditions)]
            if (
                search := Search(relaxed, len(near.point), bool(near.radii), self.deadline)
            ).solve():
                choices = (zip(search.combination(d), terms, strict=True) for d in (2, 4, 7))
                return [*dict.fromkeys(add(*(c * t for c, t in each if c)) for each in choices)]
        return []

    def _evidence(self, near: Near, expr: Expr) -> Any:
        with suppress(*_FAILURES):
            (polynomial,) = near.polynomials([expr])
            return evidence(polynomial, len(near.point), bool(near.radii), self.deadline)
        return None

    def _fields(self, near: Near, v: Expr) -> dict[str, Any]:
        fields = self.equilibrium.fields(self.disturbances)
        fields |= {"functions": {"v": show(v)}, "order": near.order}
        return fields | ({"radii": [*map(write_number, near.radii)]} if near.radii else {})

    def _lyapunov(
        self, near: Near, v: Expr, level: Fraction | None, proofs: Any, box: Box | None = None
    ) -> Lyapunov:
        fields = self._fields(near, v)
        if box and level is not None:
            fields |= {"level": write_number(level), "box": write_box(box)}
        premises = [self.lender.lemmas] if self.lender else []
        lemmas = derived("lyapunov", *premises, **fields, **proofs)
        rate = self.lender.rate if self.lender else None
        return Lyapunov(lemmas, self.equilibrium.shown, v, level, rate, box)
