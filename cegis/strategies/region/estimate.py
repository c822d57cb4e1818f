"""The true reach-avoid set, as simulation sees it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula, all_of, closed
from cegis.numerics.evaluate import Array, Margin, Mask, bounds
from cegis.numerics.rounding import box_round
from cegis.numerics.runs import simulate
from cegis.numerics.sampling import distinct, extreme, sample, thinned, uniform
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem

_BATCH = 2000  # Runs at a time: their paths are held in memory.
_POINTS = 10_000  # The error of a share is then about one per cent.
_ENOUGH = 200  # Good starts, to trust the box round them.


def succeeds(problem: Problem, starts: Array, box: Box, deadline: Deadline) -> Mask:
    """Whether each run arrives within the box, for each of a few constant disturbances."""
    signals = distinct(extreme(problem.disturbances, 64, np.random.default_rng(0))[::4])[:4]
    good = np.ones(len(starts), dtype=bool)
    for signal in signals:
        for runs in np.array_split(np.flatnonzero(good), 1 + len(starts) // _BATCH):
            good[runs] = simulate(
                problem,
                starts[runs],
                disturbances=np.tile(signal, (len(runs), 1)),
                box=box,
                steps=250,
                tolerance=3e-4,
                deadline=deadline,
            ).arrived
    return good


@dataclass(frozen=True)
class Estimate:
    """Uniform points of a box round the reach-avoid set. Only those that succeed are kept."""

    box: Box
    good: Array
    #: The volume that each point stands for.
    cell: float

    @classmethod
    def of(cls, problem: Problem, box: Box, seed: int, deadline: Deadline) -> Estimate:
        points, (low, high) = uniform(box, _POINTS, np.random.default_rng([seed, 5])), bounds(box)
        good = points[succeeds(problem, points, box, deadline)]
        return cls(box, good, float(np.prod(high - low)) / _POINTS)

    def share(self, region: Formula) -> float:
        """How much of the set lies in the region."""
        return float((Margin(region, self.box.names)(self.good) > 0).sum() / max(len(self.good), 1))

    def details(self, region: Formula) -> dict[str, float]:
        share, whole = self.share(region), self.cell * len(self.good)
        volumes = {"volume": share * whole, "simulated_volume": whole}
        return {key: float(f"{x:.3g}") for key, x in (volumes | {"coverage": share}).items()}


def frame(
    simulation: Simulation, window: Box, seed: int, deadline: Deadline
) -> tuple[Simulation, Box]:
    """The simulation with runs from all over the reach-avoid set, and a working box round them.

    The set may be a tiny part of the window, so the box closes in on it by steps.
    """
    problem, rng = simulation.problem, np.random.default_rng([seed, 4])
    goals = sample(closed(all_of([problem.safe, problem.target])), window, 60, rng)
    found, box = np.vstack([goals, simulation.runs.starts[simulation.runs.arrived]]), window
    for _ in range(4):
        points = uniform(box, 2 * _BATCH, rng)
        good = points[succeeds(problem, points, window, deadline)]
        found = np.vstack([found, good])
        if not len(found):
            break
        ends = np.vstack([found[found.argmin(axis=0)], found[found.argmax(axis=0)]])
        starts = np.vstack([ends, thinned(found, 150, rng)])
        runs = simulate(problem, starts, box=window, tolerance=1e-4, deadline=deadline)
        if runs.arrived.any() and not runs.arrived.all():  # One from the very edge may go far off.
            starts = starts[runs.arrived]
            runs = simulate(problem, starts, box=window, tolerance=1e-4, deadline=deadline)
        hull = box_round(problem.states, found.min(axis=0), found.max(axis=0))
        wide = replace(simulation, hull=hull, runs=runs)
        simulation = replace(simulation, runs=runs)
        box = _within(wide.box(0.06 if len(good) >= _ENOUGH else 0.3), window)
        if len(good) >= _ENOUGH:
            break
    return simulation, box


def _within(box: Box, window: Box) -> Box:
    lows, highs = map(max, box.lows, window.lows), map(min, box.highs, window.highs)
    return Box(box.names, tuple(lows), tuple(highs))
