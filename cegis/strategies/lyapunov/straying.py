"""Runs that do not tend to the equilibrium: they never settle in a small box round it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from cegis.attempts.attempt import Context
from cegis.certificates.lemmas import sequence
from cegis.certificates.refutation import Refutation
from cegis.certificates.stability import Straying
from cegis.formats.printer import show
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import closed, opened
from cegis.kernel.questions.stability import tolerance
from cegis.kernel.rules.contraction import MARGIN, below
from cegis.kernel.signals import values_between
from cegis.numerics.evaluate import Margin, bounds
from cegis.numerics.rounding import box_round, round_up
from cegis.problem import Problem
from cegis.strategies.failures.following import counterexample, follow, validated
from cegis.strategies.failures.straying import resting_outside, strays
from cegis.strategies.lyapunov.equilibrium import Equilibrium
from cegis.strategies.lyapunov.quadratic import Quadratics

_CLOSE = 1e-5  # The box that a run avoids, as a share of the extent.


def wandering(equilibrium: Equilibrium, context: Context) -> Iterator[Refutation]:
    """Simulated runs that tend to another equilibrium, or else are trapped or keep coming back."""
    yield from _tending_elsewhere(equilibrium, context)
    furthest = equilibrium.distances(context.simulation.settled).max(initial=0)
    avoids = _round(equilibrium, float(np.clip(furthest / 10, 1e-9, 0.01)))
    for run in strays(_settling_in(avoids, context)):
        yield Straying.outside(avoids, run, context.problem)


def resting(equilibrium: Equilibrium, context: Context) -> Iterator[Refutation]:
    """Starts that are other equilibria."""
    avoids = _round(equilibrium, _CLOSE)
    for run in resting_outside(_settling_in(avoids, context)):
        yield Straying.outside(avoids, run, context.problem)


def _tending_elsewhere(equilibrium: Equilibrium, context: Context) -> Iterator[Refutation]:
    """The other's ellipsoid is a trap."""
    problem, seen = context.problem, context.simulation
    runs, astray = seen.runs, seen.lingering & ~seen.escaping
    if problem.clock or not astray.any():
        return
    index = int(np.where(astray, equilibrium.distances(runs.end), -1).argmax())
    chosen = counterexample(context, index, lingers=True)
    held, end = values_between(chosen.signal, Fraction(0), None), runs.end[index]
    other = equilibrium.another(end, held)
    towards = (0.7 * end + 0.3 * equilibrium.centre)[None]
    found = other and Quadratics(other, held, context.deadline).local(towards)
    if not (found and found.level):
        return
    deep = Margin(below(found.v, found.level / 2), problem.states).holds(runs.path(index))
    time = round_up(runs.times[runs.owner == index][deep.argmax()], 2)
    trap = closed(below(found.v, MARGIN * found.level))
    for run in validated(context, chosen):
        if follow(run, time):
            claim = run.claim("trapped", time, found.region(problem))
            lemmas, avoids = sequence(claim.lemmas[:1], found.lemmas), _round(equilibrium, _CLOSE)
            yield Straying(
                problem, "trapped", claim.point, time, claim.signal, trap, lemmas, avoids
            )


def _round(equilibrium: Equilibrium, reach: float) -> Box:
    (low, high), room = bounds(tolerance(equilibrium.problem)[0]), reach * equilibrium.extent
    return box_round(equilibrium.names, low - room, high + room)


def _settling_in(box: Box, context: Context) -> Context:
    """That of `reach-stay` for the box, whose runs are the same."""
    source = context.problem.to_dict()
    source["property"], source["sets"]["target"] = "reach-stay", show(opened(box.formula()))
    source.pop("equilibrium", None)
    return replace(context, problem=Problem.from_dict(source))
