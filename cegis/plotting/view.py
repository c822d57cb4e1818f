"""A plane through the state space, and what a set looks like from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from cegis.numerics.evaluate import Array, Margin

_COARSE, _SEEDS, _CLIMBS = 41, 24, 60


@dataclass(frozen=True)
class View:
    """Two columns of the points are shown. Each other one is `fixed`, or else projected away."""

    low: Array
    high: Array
    shown: tuple[int, int]
    fixed: Mapping[int, float]

    @property
    def hidden(self) -> list[int]:
        return [i for i in range(len(self.low)) if i not in self.shown and i not in self.fixed]

    def ticks(self, count: int) -> tuple[Array, Array]:
        across, up = (np.linspace(self.low[i], self.high[i], count) for i in self.shown)
        return across, up

    def grid(self, count: int) -> Array:
        """Points (up, across, columns) of the plane, with the hidden columns at mid-window."""
        points = np.tile((self.low + self.high) / 2, (count, count, 1))
        points[..., self.shown[0]], points[..., self.shown[1]] = np.meshgrid(*self.ticks(count))
        points[..., list(self.fixed)] = list(self.fixed.values())
        return points

    def shadow(self, margin: Margin, seeds: Array, count: int) -> Array:
        """On the grid, heights that are positive where some hidden values put a point in the set.

        Every sign is attained at some point, so the drawn set is never larger than the true
        projection. `seeds` are points to start the search from.
        """
        points = self.grid(count)
        if not self.hidden:
            return _distances(margin, points)
        best = self.deepest(margin, seeds, _COARSE)[..., self.hidden]
        place = np.linspace(0, _COARSE - 1, count)
        cell = np.minimum(place.astype(int), _COARSE - 2)
        weights = 1 - (place - cell), place - cell
        values, blend = [], np.zeros((count, count, len(self.hidden)))
        for up, across in product((0, 1), repeat=2):
            points[..., self.hidden] = corner = best[np.ix_(cell + up, cell + across)]
            blend += np.outer(weights[up], weights[across])[..., None] * corner
            values.append(_distances(margin, points))
        points[..., self.hidden] = blend
        return np.asarray(np.max([*values, _distances(margin, points)], axis=0))

    def deepest(self, margin: Margin, seeds: Array, count: int) -> Array:
        """The grid, with each point's hidden columns moved to where the margin is greatest."""
        hidden, rng = self.hidden, np.random.default_rng(0)
        low, high = self.low[hidden], self.high[hidden]
        points = self.grid(count)
        if not hidden:
            return points
        best = margin(points)

        def offer(values: Array) -> None:
            trial = points.copy()
            trial[..., hidden] = np.clip(values, low, high)
            found = margin(trial)
            better = found > best
            points[better], best[better] = trial[better], found[better]

        for seed in rng.permutation(seeds)[:_SEEDS]:
            offer(seed[hidden])
        for turn, size in enumerate(np.geomspace(0.3, 0.002, _CLIMBS)):
            now = points[..., hidden]
            offer(now + size * (high - low) * rng.normal(size=now.shape) / len(hidden) ** 0.5)
            # The best point moves smoothly across the plane, so neighbours make good guesses.
            before, after = (np.roll(points[..., hidden], way, turn % 2) for way in (1, -1))
            for guess in (before, after, (before + after) / 2):
                offer(guess)
        return points


def _distances(margin: Margin, grid: Array) -> Array:
    """The margin with each atom divided by its slope, or unlike sizes would give jagged edges."""
    values = margin.values(grid)
    with np.errstate(all="ignore"):
        scaled = values / np.hypot(*np.gradient(values, axis=(0, 1)))
    return margin.of_values(np.where(np.isfinite(scaled) & (scaled != 0), scaled, values))
