"""A funnel as the search for cases sees it: where its sampled runs are, and when they arrive."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cegis.kernel.arithmetic.hull import hull
from cegis.kernel.arithmetic.intervals import LINE
from cegis.kernel.funnels.funnel import Passage
from cegis.kernel.funnels.watch import Watch
from cegis.kernel.language.box import Box
from cegis.numerics.evaluate import Array, Margin, Mask, bounds, to_float
from cegis.numerics.rounding import round_down
from cegis.numerics.sampling import extreme, onto_boundary
from cegis.strategies.funnels.tracing import Tracer


class Probes(NamedTuple):
    """Points of a cell: its centre, the centres of its faces, and others."""

    points: Array
    #: Which of them are starts.
    starts: Mask


class Sets:
    """A passage's sets, in floating point."""

    def __init__(self, claim: Passage, names: tuple[str, ...]) -> None:
        self.claim = claim
        self.start, self.through, self.goal = (
            Margin(each, names) for each in (claim.start, claim.through, claim.goal)
        )
        ranges = hull(claim.goal, names) or dict.fromkeys(names, LINE)
        self.goal_ends = np.array([[*map(to_float, ends)] for ends in ranges.values()]).T

    def care(self, cuts: int) -> float:
        """How many radii to keep clear by. A funnel that is barely narrow enough would need very
        many cells, so at first ask for a better one, unless disturbances set its width.
        """
        return 1.05 if any(self.claim.disturbances.radii) else 1.3 if cuts > 2 else 2.5

    def probes(self, cell: Box) -> Probes:
        low, high = bounds(cell)
        axes = np.vstack([np.zeros(len(cell)), np.eye(len(cell)), -np.eye(len(cell))])
        spread = extreme(cell, 8 * min(len(cell), 6), np.random.default_rng(0))
        points = np.vstack([(low + high + axes * (high - low)) / 2, spread])
        starts = self.start(points) >= 0
        if starts.mean() < 0.5:
            edge = onto_boundary(self.start, cell, points, steps=6)
            points, starts = np.vstack([points, edge]), np.append(starts, np.ones(len(edge), bool))
        return Probes(points, starts)


@dataclass(frozen=True)
class Outlook:
    """Margins (times, probes) of a cell's runs, less what the funnel's radii take from them."""

    times: Array
    #: The least so far.
    through: Array
    goal: Array
    #: Runs that the funnel shows to leave before they arrive.
    lost: Mask
    starts: Mask

    @property
    def there(self) -> Mask:
        return (self.through > 0) & (self.goal > 0)

    @property
    def promising(self) -> bool:
        """Whether each start arrives at some time, so that smaller cells may succeed."""
        return bool(self.there[:, self.starts].any(axis=0).all())

    def moments(self) -> Iterator[Fraction]:
        """Times when all of the probes are in the goal: an early one, then the surest."""
        depth = np.where(self.there.all(axis=1), self.goal.min(axis=1), 0)
        for row in dict.fromkeys(int((depth >= k * depth.max()).argmax()) for k in (0.3, 1)):
            if depth[row] > 0:
                gap = self.times[row] - (self.times[row - 1] if row else 0)
                yield round_down(self.times[row] * (1 - 1e-14), 2, gap)

    def deciding_axes(self, size: int) -> Array:
        """For each axis, how much the margins vary along it when the runs are nearest to done."""
        row = np.where(self.through[:, 0] > 0, self.goal[:, 0], -np.inf).argmax()
        score = np.zeros(size)
        for margins in (self.goal[row], self.through[row]):
            if margins.min() <= 0 or np.ptp(margins) > margins.min():
                change = np.abs(margins[1 : 1 + 2 * size] - margins[0]).reshape(2, size).sum(axis=0)
                score += np.nan_to_num(change / (change.max() or 1))
        return score


class Prospect(NamedTuple):
    """What a funnel offers a cell."""

    lookout: Lookout
    outlook: Outlook | None
    #: A time at which the checker agrees that the cell has arrived.
    time: Fraction | None = None

    @property
    def promising(self) -> bool:
        return self.outlook is not None and self.outlook.promising


class Lookout:
    """Estimates and proofs about the runs of one funnel, which may still be growing."""

    def __init__(self, tracer: Tracer, sets: Sets) -> None:
        self.tracer, self.sets = tracer, sets
        self._through = Watch(tracer.tube, sets.claim.through, tracer.deadline)
        self._goal = Watch(tracer.tube, sets.claim.goal, tracer.deadline)
        self._times: list[Array] = []
        self._centres: list[Array] = []
        self._radii: list[Array] = []

    def prospect(self, cell: Box, cuts: int) -> Prospect:
        if not self.tracer.steps:
            return Prospect(self, None)
        outlook = self.outlook(self.sets.probes(cell), self.sets.care(cuts))
        return Prospect(self, outlook, self.arrival(cell, outlook))

    def arrival(self, cell: Box, outlook: Outlook) -> Fraction | None:
        for time in outlook.moments():
            if self._goal.at(cell, time) and self._through.until(cell, time):
                return time
        return None

    def outlook(self, probes: Probes, care: float, before: Outlook | None = None) -> Outlook:
        """Over all of the steps, or over the last one if `before` has the others."""
        self._catch_up()
        low, high = bounds(self.tracer.tube.box)
        monomials = self.tracer.flow.monomials(
            (2 * probes.points - low - high) / (high - low + 1e-300)
        )
        part = slice(None if before is None else -1, None)
        times, centres, radii = (
            np.concatenate(each[part]) for each in (self._times, self._centres, self._radii)
        )
        states = monomials @ centres
        through, at_best = _margins(self.sets.through, states, radii, care)
        goal, met = _margins(self.sets.goal, states, radii, care)
        lost = ((at_best < 0) & ~np.logical_or.accumulate(met > 0)).any(axis=0)
        if before is not None:
            lost = before.lost | (lost & ~before.there.any(axis=0) & (before.through[-1] > 0))
            times, goal = np.append(before.times, times), np.vstack([before.goal, goal])
            through = np.vstack([before.through, through])
        return Outlook(times, np.minimum.accumulate(through), goal, np.asarray(lost), probes.starts)

    def _catch_up(self) -> None:
        """Look at each new step a few times, and often enough near the goal not to miss it."""
        tracer, (low, high) = self.tracer, self.sets.goal_ends
        for index in range(len(self._times), len(tracer.steps)):
            curve, piece = tracer.curves[index], tracer.tube.slices[index]
            reach = np.abs(curve).sum(axis=(0, 1)) - np.abs(curve[0, 0])
            count = 3
            if (curve[0, 0] + reach >= low).all() and (curve[0, 0] - reach <= high).all():
                travel = np.abs(curve[1:, 0]).sum(axis=0) / (high - low + 1e-300)
                count = int(np.clip(24 * travel.max(), 8, 64))
            shares = np.arange(1, count + 1) / count
            self._times.append(float(piece.begin) + shares * float(piece.end - piece.begin))
            self._centres.append(tracer.states(index, shares, np.eye(curve.shape[1])))
            self._radii.append(np.tile(tracer.steps[index].radii, (count, 1)))


def _margins(margin: Margin, states: Array, radii: Array, care: float) -> tuple[Array, Array]:
    """Estimates of the least and the greatest margin within `care` times the radii."""
    values = np.clip(margin(states), -1e100, 1e100)
    least, most = values.copy(), values.copy()
    for unit in np.eye(states.shape[-1]):
        move = (care * radii * unit)[:, None]
        changes = np.clip(margin(np.array([states + move, states - move])), -1e100, 1e100) - values
        least += changes.min(axis=0, initial=0)
        most += changes.max(axis=0, initial=0)
    return least, most
