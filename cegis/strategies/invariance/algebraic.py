"""Invariants that need no learning: first integrals, Darboux polynomials and the user's own sets.

The loop's conditions are strict, so it cannot prove a set whose boundary is made of runs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cegis.attempts.attempt import Context, Outcome
from cegis.certificates.lasting import LastingCertificate
from cegis.completion.inclusion import included
from cegis.kernel.arithmetic.polynomials import Expander
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import Expr, add, mul, var
from cegis.kernel.language.formula import Atom, all_of, atoms, opposite
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.rules.invariant import divides, is_smooth
from cegis.numerics.evaluate import Evaluator, Margin
from cegis.numerics.integrals import first_integrals
from cegis.numerics.rounding import round_down
from cegis.problem import Problem
from cegis.strategies.invariance.rule import invariance

_SLACKS = (0.05, 0.003)  # Below a first integral's least value at a start, as shares of its range.
_ROOMS = (0.05, 0.3)
_MOST_FACES = 24
_DETAILS = {"learner": "algebra", "verifier": "balls"}


@dataclass(frozen=True)
class Algebraic:
    """For `safe` without a horizon. Its context is that of the problem that was asked."""

    #: If the user gave a function v, the set must be where v > 0, or a bounded part of that.
    given: Expr | None = None

    in_process = True

    def run(self, context: Context) -> Outcome:
        problem = context.problem
        if not all(rate.total for rate in problem.dynamics):
            return Outcome()
        with context.stage("verifying"):
            for faces in dict.fromkeys(self._guesses(context)):
                if len(faces) <= _MOST_FACES and (found := _proof(context, faces)):
                    for face in faces[::-1]:  # A reader is best served by few inequalities.
                        fewer = tuple(each for each in faces if each != face)
                        simpler = _proof(context, fewer) if fewer else None
                        if simpler and simpler.no_escape == found.no_escape:
                            faces, found = fewer, simpler
                    return Outcome(found, details=_DETAILS)
        return Outcome()

    def _guesses(self, context: Context) -> Iterator[tuple[Atom, ...]]:
        """Faces that never change sign; then with the safe set's, or with a box's to bound them."""
        problem, seen = context.problem, context.simulation
        points = np.vstack([seen.starts, seen.runs.points[:: 1 + len(seen.runs.points) // 2000]])
        points = points[(np.abs(points) < 1e30).all(axis=1)]

        def kept(faces: Sequence[Atom]) -> tuple[Atom, ...]:
            return tuple(f for f in faces if Margin(f, problem.states).holds(points).all())

        own = kept([each for each in atoms(unfolded(problem.safe)) if is_smooth(each.expr)])
        if self.given is not None:
            cores: list[tuple[Atom, ...]] = [(Atom(self.given, strict=True),)]
        else:
            signs = kept(_darboux(problem, own))
            integrals = first_integrals(problem.field)
            cores = [(*signs, *_levels(integrals, context, slack)) for slack in _SLACKS]
        for core in cores:
            yield core
            if self.given is None:
                yield tuple(dict.fromkeys((*core, *own)))
            for room in _ROOMS if core and not seen.escaping.any() else ():
                yield (*core, *atoms(seen.box(room).formula()))


def _proof(context: Context, faces: tuple[Atom, ...]) -> LastingCertificate | None:
    problem, region, deadline = context.problem, all_of(faces), context.deadline
    if not included(region, context.simulation.problem.safe, problem.states, deadline):
        return None
    if not included(initial_set(problem), region, problem.states, deadline):
        return None
    found = invariance(problem, region, deadline)
    return found and LastingCertificate.of(problem, found[0], no_escape=found[1])


def _darboux(problem: Problem, own: Sequence[Atom]) -> list[Atom]:
    """Both signs of each g with Lg = k g, among the safe set's functions and the rates' factors."""
    names, found = problem.variables, [atom.expr for atom in own]
    expand = Expander(Box.of(dict.fromkeys(names, (-1, 1))))
    for rate in (each for each in problem.dynamics if each.polynomial and each.variables):
        for factor, _ in expand(rate).factor()[1]:
            terms = (
                mul(
                    Fraction(str(c)),
                    *(var(x) ** int(k) for x, k in zip(names, powers, strict=True)),
                )
                for powers, c in factor.terms()
            )
            found.append(add(*terms))
    found += map(var, problem.states)
    return [
        Atom(side, strict=True)
        for g in dict.fromkeys(found)
        if g.variables <= set(problem.states) and divides(g, lie_derivative(g, problem.field))
        for side in (g, opposite(g))
    ]


def _levels(integrals: Sequence[Expr], context: Context, slack: float) -> Iterator[Atom]:
    """Bounds on each first integral, on both sides of its values at the starts."""
    for g in (side for each in integrals for side in (each, opposite(each))):
        values = Evaluator([g], context.problem.states)(context.simulation.starts)[:, 0]
        gap = slack * float(np.ptp(values) or np.abs(values).max() or 1)
        if np.isfinite(gap):
            yield Atom(g - round_down(values.min() - gap, 1, gap), strict=False)
