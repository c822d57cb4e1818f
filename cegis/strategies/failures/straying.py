"""For `reach-stay`: runs that rest outside the target, are trapped there, or keep coming back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cegis.attempts.attempt import Context
from cegis.certificates.refutation import Refutation
from cegis.completion.flowpipe.run import extent
from cegis.kernel.language.expr import ZERO
from cegis.numerics.equilibria import equilibria
from cegis.numerics.evaluate import Margin, midpoint
from cegis.strategies.failures.following import counterexample
from cegis.strategies.falsification import resting, traps
from cegis.strategies.falsification.simulated import signal_of
from cegis.strategies.falsification.validation import Effort, claims

_EFFORT = Effort(((3, 1e-8), (6, 1e-11)), steps=640, work=6)
_TIMED = Effort(((3, 1e-8),), steps=80, work=0)  # The time never returns, so only traps serve.


def resting_outside(context: Context) -> Iterator[Refutation]:
    """Starts that are equilibria. Samples miss those that repel."""
    problem, seen = context.problem, context.simulation
    if problem.clock:
        return
    calm = signal_of(problem, midpoint(problem.disturbances)[None])
    points = equilibria(problem, seen.hull)[:20]
    for point in points[Margin(problem.target, problem.states)(points) <= 0]:
        yield from traps.rests(problem, point, calm, extent(seen))
    if problem.disturbances or ZERO in problem.dynamics:
        yield from resting.resting_starts(context)


def strays(context: Context) -> Iterator[Refutation]:
    """The simulated runs that are furthest outside the target late on."""
    problem, seen = context.problem, context.simulation
    runs, depths = seen.runs, np.full(len(seen.runs.starts), np.inf)
    late = seen.late
    np.minimum.at(
        depths, runs.owner[late], Margin(problem.target, problem.states)(runs.points[late])
    )
    chosen = np.argsort(depths)[: min(2, (depths <= 0).sum())]
    chosen_runs = (counterexample(context, run, lingers=True) for run in chosen)
    return claims(replace(context, within=None), chosen_runs, _TIMED if problem.clock else _EFFORT)
