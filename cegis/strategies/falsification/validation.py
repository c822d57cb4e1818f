"""From counterexamples to claims that they fail, each worth showing to the checker."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cegis.attempts.attempt import Context
from cegis.certificates.refutation import Refutation
from cegis.completion.flowpipe.run import Fineness, extent
from cegis.kernel.barriers.regions import initial_set
from cegis.numerics.evaluate import bounds
from cegis.strategies.falsification import traps
from cegis.strategies.falsification.exact import exact_point
from cegis.strategies.falsification.simulated import Counterexample
from cegis.strategies.falsification.witness import Run

_FIRST_STRETCH, _CYCLING = 20, 160  # Steps before the first look for a trap, and for a cycle.
_SINK_WORK = 2


@dataclass(frozen=True)
class Effort:
    #: Digits of the start, and the accuracy of its run. Short starts, easy to quote, come first.
    precisions: tuple[tuple[int, float], ...]
    steps: int
    #: For the flowpipes that show a run to keep returning.
    work: float


def claims(
    context: Context, examples: Iterable[Counterexample], effort: Effort
) -> Iterator[Refutation]:
    problem, scale = context.problem, extent(context.simulation)
    steps, work = effort.steps, effort.work
    widths = np.ptp(bounds(context.simulation.hull), axis=0)
    units = np.where(widths > 0, np.minimum(widths, scale), scale)
    settled, stuck = set(), set()
    for example in examples:
        if example.lingers:
            yield from traps.rests(problem, example.start, example.signal, scale)
        for digits, accuracy in effort.precisions:
            start = exact_point(initial_set(problem), problem.states, example.start, units, digits)
            key = start, str(example.signal)
            if start is None or key in settled or (key, accuracy) in stuck:
                continue
            fineness = Fineness(accuracy, scale)
            run = Run(problem, start, example.signal, fineness, context.deadline)
            yield from _validate(context, run, example.lingers, steps, work)
            if run.stuck:
                stuck.add((key, accuracy))
                continue
            settled.add(key)
            if not run.arrived:  # It lingers, and others that do are likely to end the same way.
                steps, work = min(steps, _CYCLING // 2), 0
                break


def _validate(
    context: Context, run: Run, lingers: bool, steps: int, work: float
) -> Iterator[Refutation]:
    """Follow the run, and ask after ever longer stretches whether it will never arrive."""
    scale, times = extent(context.simulation), run.tracer.times
    while not (run.arrived or run.stuck) and len(times) <= steps:
        before, count = run.state, len(times) - 1
        yield from run.failures(count or _FIRST_STRETCH, context.within)
        if len(times) - 1 == count or (run.arrived and not lingers):
            return
        still = (np.abs(run.state - before) < 1e-4 * scale).all()
        if still and context.lasting:
            return
        if lingers or still:  # Even if it seems to arrive: floats cross a face that it only nears.
            yield from traps.traps(run, scale, curved=lingers and count == 0)
        if not (run.arrived or run.stuck) and (still or (lingers and len(times) - 1 == _CYCLING)):
            yield from traps.recurrences(run, scale, min(work, _SINK_WORK) if still else work)
        if still:
            return
