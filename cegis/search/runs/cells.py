"""A funnel as the search for cases sees it: where its sampled runs are, and when they arrive."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cegis.checker.hull import hull
from cegis.checker.runs.watch import Watch
from cegis.claims.funnel import Passage
from cegis.model.box import Box
from cegis.numerics.evaluate import Array, Margin, Mask, bounds, to_float
from cegis.numerics.rounding import round_down
from cegis.numerics.sampling import extreme, onto_boundary
from cegis.search.runs.tracing import Tracer


class Sets:
    """A passage's sets, in floating point."""

    def __init__(self, claim: Passage, names: tuple[str, ...]) -> None:
        self.claim = claim
        self.start, self.through, self.goal = (
            Margin(each, names) for each in (claim.start, claim.through, claim.goal)
        )
        ranges = hull(claim.goal, names) or dict.fromkeys(names, (0.0, 0.0))
        self.goal_ends = np.array([[*map(to_float, ends)] for ends in ranges.values()]).T

    def probes(self, cell: Box) -> tuple[Array, Mask]:
        """The centre, the centres of the faces and others; and which of them are starts."""
        low, high = bounds(cell)
        axes = np.vstack([np.zeros(len(cell)), np.eye(len(cell)), -np.eye(len(cell))])
        spread = extreme(cell, 8 * min(len(cell), 6), np.random.default_rng(0))
        points = np.vstack([(low + high + axes * (high - low)) / 2, spread])
        starts = self.start(points) >= 0
        if starts.mean() < 0.5:
            edge = onto_boundary(self.start, cell, points, steps=6)
            points, starts = np.vstack([points, edge]), np.append(starts, np.ones(len(edge), bool))
        return points, starts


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
        return bool(self.there.any(axis=0)[self.starts].all())

    def moments(self) -> Iterator[Fraction]:
        """Times when all of the probes are in the goal: an early one, then the surest."""
        depth = np.where(self.there.all(axis=1), self.goal.min(axis=1), 0)
        for row in dict.fromkeys(int((depth >= k * depth.max()).argmax()) for k in (0.3, 1)):
            if depth[row] > 0:
                gap = self.times[row] - (self.times[row - 1] if row else 0)
                yield round_down(self.times[row] * (1 - 1e-14), 2, gap)

    def deciding_axis(self, size: int) -> Array:
        """For each axis, how much the margins vary along it when the runs are nearest to done."""
        row = np.where(self.through[:, 0] > 0, self.goal[:, 0], -np.inf).argmax()
        score = np.zeros(size)
        for margins in (self.goal[row], self.through[row]):
            if margins.min() <= 0 or np.ptp(margins) > margins.min():
                change = np.abs(margins[1 : 1 + 2 * size] - margins[0]).reshape(2, size).sum(axis=0)
                score += np.nan_to_num(change / (change.max() or 1))
        return score


class Lookout:
    """Estimates and proofs about the runs of one funnel, which may still be growing."""

    def __init__(self, tracer: Tracer, sets: Sets) -> None:
        self.tracer, self.sets = tracer, sets
        self._through = Watch(tracer.tube, sets.claim.through, tracer.deadline)
        self._goal = Watch(tracer.tube, sets.claim.goal, tracer.deadline)
        self._times: list[Array] = []
        self._centres: list[Array] = []
        self._radii: list[Array] = []

    def arrival(self, cell: Box, outlook: Outlook) -> Fraction | None:
        """A time at which the checker agrees that the cell has arrived."""
        for time in outlook.moments():
            if self._goal.at(cell, time) and self._through.until(cell, time):
                return time
        return None

    def outlook(
        self, points: Array, starts: Mask, care: float, before: Outlook | None = None
    ) -> Outlook:
        """Over all of the steps, or over the last one if `before` has the others."""
        self._catch_up()
        low, high = bounds(self.tracer.tube.box)
        monomials = self.tracer.flow.monomials((2 * points - low - high) / (high - low + 1e-300))
        part = slice(None if before is None else -1, None)
        times, centres, radii = (
            np.concatenate(each[part]) for each in (self._times, self._centres, self._radii)
        )
        states = monomials @ centres
        with np.errstate(all="ignore"):
            through, doubt = _margins(self.sets.through, states, radii, care)
            goal, goal_doubt = _margins(self.sets.goal, states, radii, care)
            met = np.logical_or.accumulate(goal + goal_doubt > 0)
            lost = ((through + doubt < 0) & ~met).any(axis=0)
            through, goal = np.fmax(through - doubt, -1e100), np.fmax(goal - goal_doubt, -1e100)
        if before is not None:
            lost = before.lost | (lost & ~before.there.any(axis=0) & (before.through[-1] > 0))
            times, goal = np.append(before.times, times), np.vstack([before.goal, goal])
            through = np.vstack([before.through, through])
        return Outlook(times, np.minimum.accumulate(through), goal, lost, starts)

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
    """The margin, and how much it may differ within the radii."""
    values = np.clip(margin(states), -1e100, 1e100)
    doubt = np.zeros_like(values)
    for unit in np.eye(states.shape[-1]):
        doubt += np.abs(np.clip(margin(states + (radii * unit)[:, None]), -1e100, 1e100) - values)
    return values, care * doubt
