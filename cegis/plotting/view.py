"""A plane through the state space, and what a set looks like from it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from cegis.kernel.language.formula import Atom
from cegis.numerics.evaluate import Array, Evaluator, Margin, combine

_COARSE, _SEEDS, _CLIMBS = 41, 24, 60
_MANY = 100  # With more hidden states than this, edges are not smoothed.
_HELD = 10_000_000  # Floats, for the values of all atoms on a grid.
_FEW = 24  # With more hidden states than this, grids are coarser and searches shorter.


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

    def affordable(self, count: int) -> int:
        """The side of a grid that costs no more than one of `count` does with few hidden states."""
        return round(count * math.sqrt(_FEW / max(len(self.hidden), _FEW)))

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
        count, coarse = self.affordable(count), self.affordable(_COARSE)
        points = self.grid(count)
        if not self.hidden:
            return _distances(margin, points)
        if len(self.hidden) > _MANY:  # Take the hidden values of the nearest coarse point.
            nearest = np.linspace(0, coarse - 1, count).round().astype(int)
            best = self.deepest(margin, seeds, coarse)[np.ix_(nearest, nearest)]
            best[..., self.shown] = points[..., self.shown]
            return _distances(margin, best)
        best = self.deepest(margin, seeds, coarse)[..., self.hidden]
        place = np.linspace(0, coarse - 1, count)
        cell = np.minimum(place.astype(int), coarse - 2)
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

        effort = min(1, _FEW / len(hidden))
        for seed in seeds[rng.permutation(len(seeds))[: max(3, int(_SEEDS * effort))]]:
            offer(seed[hidden])
        climbs = int(_CLIMBS * effort)
        for turn, size in enumerate(np.geomspace(0.3, 0.002, climbs)):
            now = points[..., hidden]
            offer(now + size * (high - low) * rng.normal(size=now.shape) / len(hidden) ** 0.5)
            # The best point moves smoothly across the plane, so neighbours make good guesses.
            before, after = (np.roll(points[..., hidden], way, turn % 2) for way in (1, -1))
            for guess in (before, after, (before + after) / 2):
                offer(guess)
        return points


def _distances(margin: Margin, grid: Array) -> Array:
    """The margin with each atom divided by its slope, or unlike sizes would give jagged edges."""
    columns = np.ascontiguousarray(np.moveaxis(grid, -1, 0))

    def distance(atom: Atom) -> Array:
        names = sorted(atom.expr.variables)
        own = columns[[margin.names.index(name) for name in names]]
        return _over_slope(Evaluator([atom.expr], names).rows(own)[0])

    with np.errstate(all="ignore"):
        if margin.values.width * columns[0].size > _HELD:  # Then one atom at a time.
            return np.broadcast_to(combine(margin.formula, distance), grid.shape[:2])
        values = margin.values.rows(columns)
        inside = values >= 0
        heights = np.where(inside, np.inf, -np.inf)
        for row in np.flatnonzero(inside.any(axis=(1, 2)) & ~inside.all(axis=(1, 2))):
            heights[row] = _over_slope(values[row])
        return margin.of_rows(heights)


def _over_slope(values: Array) -> Array:
    """Divided by their slope round where the sign changes. Elsewhere only the sign is kept."""
    inside = values >= 0
    heights = np.where(inside, np.inf, -np.inf)
    rare = inside if 2 * np.count_nonzero(inside) < inside.size else ~inside
    if rare.any():
        spans = (np.flatnonzero(rare.any(axis=axis)) for axis in (1, 0))
        near = tuple(slice(max(span[0] - 2, 0), span[-1] + 3) for span in spans)
        scaled = values[near] / np.hypot(*np.gradient(values[near]))
        usable = np.isfinite(scaled) & (scaled != 0)
        heights[near] = np.fmax(np.where(usable, scaled, values[near]), -np.inf)
    return heights
