"""Terminal sets on a stable cycle: a box to which all of its runs return."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from cegis.attempts.attempt import Context
from cegis.certificates.lemmas import derived, flowpipe
from cegis.completion.flowpipe.passage import Passage, Uncovered
from cegis.completion.flowpipe.search import Search
from cegis.kernel.errors import Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula
from cegis.kernel.language.unfolding import unfolded
from cegis.numerics.evaluate import Array, Margin
from cegis.numerics.rounding import box_round, round_up
from cegis.numerics.runs import simulate
from cegis.numerics.sampling import extreme, thinned
from cegis.problem import Problem
from cegis.strategies.terminal.attempt import Terminal, releasing

_REACHES = (0.02, 0.005)  # Of the box, as shares of the cycle's extent.
_PLACES, _WORK = 12, 3


def returning_boxes(kept: Formula, context: Context) -> Iterator[Terminal]:
    """A large box takes in the runs with few cells, so the largest that seems to work is tried."""
    problem, seen = context.problem, context.simulation
    runs, rng = seen.runs, np.random.default_rng(context.seed)
    run = int(seen.lingering.argmax())
    tail = runs.points[seen.late & (runs.owner == run)]
    extent, horizon = np.ptp(tail, axis=0), round_up(runs.time[run] / 3)
    extent = np.maximum(extent, extent.max() / 20)
    system = problem.as_reach_avoid(safe=kept).with_sets(target=seen.problem.target)
    for reach in np.outer(_REACHES, extent):
        boxes = [
            box_round(problem.states, x - reach, x + reach) for x in thinned(tail, _PLACES, rng)
        ]
        with context.stage("simulating"):
            box = _best(system, boxes, float(horizon), context)
        if box is None:
            continue
        context.report("following a box round the cycle")
        region = box.formula()
        lap = Passage(
            problem.field,
            problem.disturbances,
            region,
            unfolded(kept),
            region,
            horizon,
            at_once=False,
        )
        found = None
        with suppress(Uncovered, Undecided), context.stage("verifying"):
            found = Search(lap).run(context.deadline, _WORK)
        if found:
            lemmas = flowpipe(problem, found.evidence, start=region, within=kept, goal=region)
            yield Terminal(region, releasing(derived("repetition", lemmas), problem))
            return


def _best(system: Problem, boxes: list[Box], horizon: float, context: Context) -> Box | None:
    """Of those whose runs stay where they must, the one in which they later spend most time."""
    rng, count = np.random.default_rng(0), 24
    starts: Array = np.vstack([extreme(box, count, rng) for box in boxes])
    inputs = extreme(system.disturbances, len(starts), rng)
    runs = simulate(
        system,
        starts,
        horizon=horizon,
        disturbances=inputs,
        tolerance=1e-3,
        deadline=context.deadline,
    )
    best, most = None, 0.0
    for index, box in enumerate(boxes):
        own = runs.owner // count == index
        if runs.clearance[index * count : (index + 1) * count].min() <= 0:
            continue
        inside = (
            own & (runs.times > horizon / 4) & (Margin(box.formula(), box.names)(runs.points) > 0)
        )
        if len(np.unique(runs.owner[inside])) == count and inside.sum() > most:
            best, most = box, inside.sum()
    return best
