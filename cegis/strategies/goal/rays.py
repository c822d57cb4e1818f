"""The search for counterexamples: rays from the equilibrium on which the decay fails soonest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cegis.numerics.evaluate import Array
from cegis.numerics.sampling import extreme
from cegis.strategies.goal.equilibrium import Equilibrium, unit

_FRESH, _PARENTS, _CHILDREN, _KEPT = 200, 16, 8, 160
_STEPS = (0.5, 0.3, 0.15, 0.07, 0.03)
#: Rays are looked at from the target's edge to this radius, where the ellipsoid's is 1.
REACH = 1.7


class Scan(NamedTuple):
    """A row for each ray, the worst first."""

    #: The first point z where the decay is too slow, or else the one where it is slowest.
    points: Array
    disturbances: Array
    #: The radius of the first failure. Beyond REACH it only ranks the rays.
    radii: Array
    #: How fast the decay falls short as log |z| rises through that failure, or else 0.
    slopes: Array


class Rays:
    """It remembers the worst rays, which are likely to be bad for the next ellipsoid too."""

    def __init__(self, point: Equilibrium, rate: float, rng: np.random.Generator) -> None:
        self.point, self.rate, self.rng = point, rate, rng
        self._offsets = np.empty((0, point.size))
        self._inputs = np.empty((0, len(point.problem.disturbances)))

    def add(self, offset: Array, disturbances: Array) -> None:
        self._offsets = np.vstack([self._offsets, offset])
        self._inputs = np.vstack([self._inputs, disturbances])

    def search(self, axes: Array, inner: float) -> Scan:
        """Random steps are longest in the directions of slow decay, where failures lie."""
        point, rng, box = self.point, self.rng, self.point.problem.disturbances
        linear = point.linearised(axes)
        rates, modes = np.linalg.eigh(-(linear + linear.T) / 2)
        spread = (modes / np.sqrt(np.maximum(rates, self.rate))).T
        fresh = rng.normal(size=(_FRESH, point.size))
        fresh[::2] = fresh[::2] @ spread
        rays = np.vstack([np.linalg.solve(axes, self._offsets.T).T, fresh])
        inputs = np.vstack([self._inputs, extreme(box, _FRESH, rng)])
        first = self._scan(axes, rays, inputs, inner)
        best = _distinct(first, _PARENTS, spread)
        for step in _STEPS:
            rays = unit(best.points @ np.linalg.inv(spread)).repeat(_CHILDREN, axis=0)
            rays = (rays + step / np.sqrt(point.size) * rng.normal(size=rays.shape)) @ spread
            inputs = best.disturbances.repeat(_CHILDREN, axis=0)
            inputs[::4] = extreme(box, len(inputs[::4]), rng)
            found = self._scan(axes, rays, inputs, inner)
            rows = found.radii.reshape(-1, _CHILDREN).argmin(axis=1)
            rows += _CHILDREN * np.arange(len(rows))
            better = found.radii[rows] < best.radii
            for old, new in zip(best, found, strict=True):
                old[better] = new[rows[better]]
        kept = _distinct(
            Scan(*map(np.concatenate, zip(best, first, strict=True))), _KEPT, spread, 0.998
        )
        self._offsets, self._inputs = kept.points @ axes.T, kept.disturbances
        return kept

    def slowest(self, axes: Array, outer: float, inner: float) -> float:
        """About the least rate of decay between two radii."""
        point, linear = self.point, self.point.linearised(axes)
        modes = np.linalg.eigh(linear + linear.T)[1].T
        rays = unit(np.vstack([np.linalg.solve(axes, self._offsets.T).T, modes, -modes]))
        inputs = np.vstack(
            [self._inputs, extreme(point.problem.disturbances, 2 * point.size, self.rng)]
        )
        points = rays[:, None] * np.linspace(inner, outer, 4)[:, None]
        return float(point.decays(axes, points, inputs[:, None]).min())

    def _scan(self, axes: Array, rays: Array, inputs: Array, inner: float) -> Scan:
        rays, rows = unit(rays), np.arange(len(rays))
        radii = np.array([0, 0.03, 0.12, 0.3, 0.5, 0.7, 0.85, 1, 1.15, 1.4, REACH])
        radii = np.unique(np.maximum(radii, min(inner, 0.5)))
        spare = self.point.decays(axes, rays[:, None] * radii[:, None], inputs[:, None]) - self.rate
        fails, first = (spare < 0).any(axis=1), (spare < 0).argmax(axis=1)
        last = np.maximum(first - 1, 0)
        before, after = spare[rows, last], spare[rows, first]
        crossing, width = fails & (first > 0), radii[first] - radii[last]
        drop = np.where(crossing, before - after, 1)
        radius = radii[last] + width * before / drop
        slopes = np.where(crossing, radius * drop / np.where(crossing, width, 1), 0)
        rank = np.where(fails, radius, REACH + spare.min(axis=1) / self.point.speed)
        radius = np.where(fails, radius, radii[spare.argmin(axis=1)])
        return Scan(rays * radius[:, None], inputs, rank, slopes)


def _distinct(scan: Scan, count: int, spread: Array, alike: float = 0.9) -> Scan:
    """The worst rays, without those that lie close to a worse one."""
    order = scan.radii.argsort()
    rays = unit(scan.points[order] @ np.linalg.inv(spread))
    close, free, chosen = rays @ rays.T > alike, np.ones(len(rays), dtype=bool), list[int]()
    for row in range(len(rays)):
        if free[row] and len(chosen) < count:
            chosen.append(order[row])
            free &= ~close[row]
    return Scan(*(each[chosen] for each in scan))
