"""The points that a learner fits: drawn from each region, and added by the verifier."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from cegis.kernel.barriers.regions import RegionName
from cegis.numerics.evaluate import Array, Evaluator, Margin, Mask, bounds
from cegis.numerics.sampling import (
    distinct,
    extreme,
    into_set,
    onto_boundary,
    sample,
    thinned,
    uniform,
)
from cegis.numerics.simulation import Simulation
from cegis.problem import Regions

_DRAWS = 5  # The most further draws towards a count that was asked for.


class Samples:
    """`samples[region]` has a row for each point, and a column for each state and disturbance.

    Rows are only ever appended, so a learner can keep what it computed for earlier ones.
    With `count`, each region begins with that many, or with fewer if no more can be found.
    """

    def __init__(
        self, regions: Regions, survey: Simulation, seed: int = 0, count: int | None = None
    ) -> None:
        self.regions, self.simulation, self.seed = regions, survey, seed
        self.survey = survey  # Its other public name.
        problem = regions.problem
        self._field = Evaluator(problem.dynamics, problem.variables)
        self._points: dict[RegionName, Array] = {}
        self._margins: dict[RegionName, Margin] = {}
        self._rng = np.random.default_rng([seed, 1])
        self._asked = count
        self._count = max(300 * min(len(problem.states), 8), count or 0)
        nothing = np.empty((0, len(problem.variables)))
        self.counterexamples: dict[RegionName, Array] = defaultdict(lambda: nothing)

    def __getitem__(self, region: RegionName) -> Array:
        if region not in self._points:
            self._points[region] = self._first(region)
        return self._points[region]

    @property
    def size(self) -> int:
        """How many there are in all the regions that have been asked for."""
        return sum(map(len, self._points.values()))

    @property
    def added(self) -> int:
        return sum(map(len, self.counterexamples.values()))

    def add(self, region: RegionName, points: Array) -> None:
        """Take in counterexamples. Those without disturbances are given some."""
        points = self._completed(points, region)
        self._points[region] = np.vstack([self[region], points])
        self.counterexamples[region] = np.vstack([self.counterexamples[region], points])

    def neighbours(
        self, region: RegionName, points: Array, reach: float, rng: np.random.Generator
    ) -> tuple[Array, Mask]:
        """Each point moved at random by about `reach` of the box, and whether it is in the region.

        Those that stray are put back on its boundary, where conditions tend to be at their worst.
        """
        box = self.simulation.hull if region == "start" else self.regions.box
        low, high = bounds(box * self.regions.problem.disturbances)
        spread = reach * np.where(np.arange(len(low)) < len(box), 3 if region == "start" else 1, 20)
        moves = rng.normal(size=points.shape) * 2 * rng.random((len(points), 1)) ** 2
        points = np.clip(points + moves * spread * (high - low), low, high)
        return into_set(self.margin(region), box, points, 6)

    def within(self, region: RegionName, points: Array) -> Array:
        """A verifier's points, with those that lie just outside the region moved onto its edge."""
        points = np.array(points, dtype=float, ndmin=2)
        points, kept = into_set(self.margin(region), self.regions.box, points, 12)
        return points[kept]

    def margin(self, region: RegionName) -> Margin:
        if region not in self._margins:
            self._margins[region] = Margin(self.regions[region], self.regions.box.names)
        return self._margins[region]

    def velocities(self, points: Array) -> Array:
        return self._field(points)

    def _completed(self, points: Array, region: RegionName) -> Array:
        problem = self.regions.problem
        if points.shape[1] < len(problem.variables):
            points = np.hstack([points, extreme(problem.disturbances, len(points), self._rng)])
        usable = np.isfinite(self._field(points) if region == "transit" else points).all(axis=1)
        return points[usable]

    def _first(self, region: RegionName) -> Array:
        points = self._completed(self._draw(region), region)
        if self._asked is None:
            return points
        for _ in range(_DRAWS):
            if len(points) >= self._asked:
                break
            if region == "start":
                more = sample(self.regions.start, self.simulation.hull, self._count, self._rng)
            else:
                more = self._draw(region)
            points = distinct(np.vstack([points, self._completed(more, region)]))
        return thinned(points, self._asked, self._rng)

    def _draw(self, region: RegionName) -> Array:
        box, rng, count = self.regions.box, self._rng, self._count
        if region == "start":
            return self.simulation.starts
        margin = self.margin(region)
        if region != "transit":
            return distinct(onto_boundary(margin, box, extreme(box, count * 2 // 3, rng), 12))
        low, high = bounds(box)
        runs = self.simulation.runs
        paths = thinned(runs.points, count // 2, rng)
        ends = runs.end[runs.arrived]
        near = np.vstack([paths, ends, ends])  # Blurred at many scales, as targets can be tiny.
        blur = 10 ** rng.uniform(-2.5, -0.7, (len(near), 1)) * rng.normal(size=near.shape)
        near = np.clip(near + blur * (high - low), low, high)
        inner = np.vstack([uniform(box, count, rng), near, paths[::2]])
        edge = onto_boundary(margin, box, near[-2 * len(ends) :])
        states = len(box)
        return np.vstack([inner[margin(inner) >= 0], edge, self["exit"][::2, :states]])
