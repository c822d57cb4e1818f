"""How well many laws do from a few starts: a cost for the search, which proves nothing.

Unlike `simulate`, runs here go on through obstacles, so that the cost tells a graze from a hit.
"""

from __future__ import annotations

import numpy as np

from cegis.numerics.evaluate import Array
from cegis.numerics.sampling import extreme, far_apart
from cegis.strategies.control.laws import monomials
from cegis.strategies.control.plant import Plant

_DEEP = 0.35  # A run has done its job this far from the goal, where the target's edge is at 1.
_BERTH = 0.2  # The clearance that is wanted, in the plant's units.
_FAR = 30
_WAY = 4  # The longest path that fits into the steps, in the same units.


class Rollouts:
    def __init__(self, plant: Plant, steps: int, rng: np.random.Generator) -> None:
        self.plant, self.steps, problem = plant, steps, plant.problem
        starts = _spread(plant.simulation.starts, plant.scale, min(6 + 3 * len(plant.goal), 24))
        starts = np.tile(starts, (2 if problem.disturbances else 1, 1))
        #: A row for each run: its start, and its constant disturbance.
        self.cases = np.hstack([starts, extreme(problem.disturbances, 4 * len(starts), rng)[::4]])
        #: The weight of leaving the safe set. A low one lets the search find the target first.
        self.fear = 5.0
        self._berth = float(np.clip(plant.clearance(plant.goal[None])[0], _BERTH / 10, _BERTH))

    def add(self, cases: Array) -> None:
        """Take in starts from which a law was seen to fail."""
        units = np.append(self.plant.scale, np.full(cases.shape[1] - len(self.plant.scale), np.inf))
        self.cases = np.vstack([self.cases, _spread(cases, units, 3)])

    def costs(self, degree: int, gains: Array, horizons: Array) -> Array:
        """For gains (laws, controls, monomials). Below 0, most likely every run succeeds.

        A proof needs room, so a law also pays for small clearances, sharp turns, large gains,
        saturation, and for not staying in the target.
        """
        plant = self.plant
        path, jerks = self._paths(degree, gains, horizons)
        remoteness = np.log(np.clip(1 - plant.depth(path) / plant.radius, _DEEP, 1e12))
        nearest = np.minimum.accumulate(remoteness)
        travelling = np.vstack([np.ones_like(nearest[:1]), nearest[:-1] > np.log(0.6)])
        crowding = np.clip(1 - plant.clearance(path) / self._berth, 0, _FAR) * travelling
        hit = np.maximum(crowding.max(axis=0) - 1, 0)
        danger = np.log1p(
            3 * crowding.mean(axis=0) + crowding.max(axis=0) ** 2 / 2 + self.fear * hit
        )
        rough = np.log1p((np.minimum(jerks, _FAR) ** 2 * travelling[1:]).sum(axis=0) * 10)
        efforts = self._efforts(degree, gains, path[::4].transpose(2, 1, 0))
        strain = np.nan_to_num(np.abs(efforts).max(axis=(0, 2)), nan=1)
        missed = np.clip(2 * nearest[-1] + 1, 0, 1)
        each = nearest[-1] + 0.1 * nearest.mean(axis=0) + missed + danger + rough / 2
        strayed = np.minimum(remoteness[-1] - np.log(_DEEP), 2)
        each += 0.25 * strayed + 0.4 * np.clip(strain - 0.9, 0, 0.5)
        each = each.reshape(len(gains), -1)
        size = 0.02 * np.sqrt(1 + (gains**2).sum(axis=(1, 2)))
        size += 0.05 * np.log1p(horizons / plant.pace)
        return np.asarray((each.mean(axis=1) + each.max(axis=1)) / 2 + size)

    def _efforts(self, degree: int, gains: Array, states: Array) -> Array:
        """From (states, runs, ...) to (controls, runs, ...). Each law's runs are adjacent."""
        shifted = (states.reshape(len(states), -1).T - self.plant.goal) / self.plant.scale
        features = monomials(shifted.T, degree).reshape(gains.shape[2], len(gains), -1)
        efforts = (gains @ features.swapaxes(0, 1)).swapaxes(0, 1)
        return np.asarray(efforts.reshape(-1, *states.shape[1:]))

    def _paths(self, degree: int, gains: Array, horizons: Array) -> tuple[Array, Array]:
        """States (steps + 1, runs, states) by Kutta's rule of order 3, and each step's bend."""
        plant, count = self.plant, len(self.cases)
        goal, scale = plant.goal[:, None], plant.scale[:, None]
        x, noise = np.vsplit(np.tile(self.cases.T, len(gains)), [len(goal)])
        longest, stride = np.repeat(horizons / self.steps, count), _WAY / self.steps

        def rate(x: Array) -> Array:
            return plant.velocities(x, noise, self._efforts(degree, gains, x))

        path, bends = [x], []
        for _ in range(self.steps):
            velocity = rate(x)  # A fast run takes short steps, so that it jumps no obstacle.
            h = np.fmin(longest, stride / np.abs(velocity / scale).max(axis=0))
            first = h * velocity
            second = h * rate(x + first / 2)
            third = h * rate(x - first + 2 * second)
            x = np.clip(
                x + (first + 4 * second + third) / 6, goal - _FAR * scale, goal + _FAR * scale
            )
            path.append(x)
            bends.append(third - first)
        jerks = np.nan_to_num(np.abs(np.array(bends) / scale).max(axis=1), nan=_FAR)
        return np.array(path).swapaxes(1, 2), jerks


def _spread(points: Array, units: Array, count: int) -> Array:
    """Points that lie far apart, so the outermost are among them."""
    return points[sorted(far_apart(points / units, count))]
