"""From a simulated run to validated ones that start near it."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from cegis.attempts.attempt import Context
from cegis.completion.flowpipe.run import Fineness, extent
from cegis.kernel.barriers.regions import initial_set
from cegis.numerics.evaluate import Array, bounds
from cegis.strategies.falsification.exact import exact_point
from cegis.strategies.falsification.simulated import Counterexample, signal_of
from cegis.strategies.falsification.witness import Run

_PRECISIONS = ((3, 1e-8), (7, 1e-11))  # Digits of the start, and the accuracy of its run.
MOST_STEPS = 5000


def counterexample(context: Context, run: int, lingers: bool = False) -> Counterexample:
    runs = context.simulation.runs
    return Counterexample(
        runs.starts[run], signal_of(context.problem, runs.disturbances[[run]]), lingers
    )


def validated(
    context: Context, chosen: Counterexample, scale: Array | None = None
) -> Iterator[Run]:
    """Runs that have not taken a step yet, from a short start first."""
    problem, seen = context.problem, context.simulation
    scale = extent(seen) if scale is None else scale
    widths = np.ptp(bounds(seen.hull), axis=0)
    units = np.where(widths > 0, np.minimum(widths, scale), scale)
    for digits, accuracy in _PRECISIONS:
        if start := exact_point(initial_set(problem), problem.states, chosen.start, units, digits):
            yield Run(problem, start, chosen.signal, Fineness(accuracy, scale), context.deadline)


def follow(run: Run, time: Fraction) -> bool:
    """Whether it could be followed up to just that time."""
    while run.tracer.end < time and len(run.tracer.times) < MOST_STEPS and run.advance(time):
        pass
    return run.tracer.end == time
