"""Fits an ellipsoid in which every run falls inwards, so that the runs enter it as soon as may be.

It starts from the Lyapunov function of the linearisation. Each round searches for the nearest
counterexamples, and then solves a convex programme for the next quadratic form near the last.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.formula import closed
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.runs import Runs, simulate
from cegis.numerics.sampling import extreme, far_apart
from cegis.numerics.simulation import Simulation
from cegis.strategies.goal.equilibrium import Equilibrium, axes_of
from cegis.strategies.goal.form import next_form
from cegis.strategies.goal.rays import REACH, Rays, Scan

_ROUNDS, _PATIENCE = 30, 4
_TRUST = 2.5  # By which a round may multiply or divide the form at any point.
_ROOM = 1.1  # The radius of an ellipsoid that holds the starts, over the least that would.
_THRIFT = 0.05  # How much its volume counts against an ellipsoid that is still too small.
_IN_REACH = 8  # Within this radius it grows towards the starts themselves.
_RUNS = 64


class _Aim(NamedTuple):
    #: The decay at the equilibrium, and everywhere, as shares of the slowest mode's.
    linear: float
    least: float
    #: The ellipsoid grows towards where the runs are when they have all come within this radius.
    near: float


#: The bolder aim allows a larger ellipsoid, but gives a later time bound.
_AIMS = (_Aim(0.5, 0.3, 1.5), _Aim(0.12, 0.05, 8))


class Candidate(NamedTuple):
    axes: Array
    #: The root mean square of the times at which runs enter it, and the greatest |z| of a start.
    entry: float
    farthest: float


class _View(NamedTuple):
    """What was seen of an ellipsoid, in its coordinates z."""

    axes: Array
    scan: Scan
    exits: Array
    #: The radii of the largest ball in the target, and of the largest with no counterexample.
    inner: float
    radius: float


class Learner:
    def __init__(
        self, point: Equilibrium, simulation: Simulation, seed: int, deadline: Deadline
    ) -> None:
        self.point, self.deadline, self.rng = point, deadline, np.random.default_rng([seed, 14])
        self.rays, self._aim = Rays(point, point.decay, self.rng), _AIMS[0]
        self._starts = _with_corners(simulation, self.rng) - point.centre
        axes = point.lyapunov_axes(0.7 * point.decay)
        self._first = axes * point.depth(point.target, axes, self.rng)
        self._runs = self._settling()

    def fit(self) -> Candidate | None:
        """None if the runs do not all come to this equilibrium, or no ellipsoid is found."""
        best = None
        for aim in _AIMS if self._runs.arrived.all() else ():
            self._aim, self.rays.rate = aim, aim.least * self.point.decay
            found = self._grown(self._first if best is None else best.axes)
            if found and found.farthest * _ROOM < 1:
                return self._snug(found)
            if best is None or (found and found.entry < 0.8 * best.entry):
                best = found
            if best and best.farthest < 1:
                break
        return best

    def _grown(self, axes: Array) -> Candidate | None:
        best, idle, records = None, 0, np.full(2, np.inf)
        for _ in range(_ROUNDS):
            view = self._view(axes)
            if view.radius > min(view.inner, 0.5):
                found = self._judged(axes * view.radius)
                idle = 0 if (found[1:] < 0.96 * records).any() else idle + 1
                records = np.minimum(records, found[1:])
                best = min(found, best or found, key=lambda each: each[1:])
                if idle >= _PATIENCE or best.farthest * _ROOM < 1:
                    break
            if view.radius == REACH:  # Nothing is in sight yet.
                axes = axes * 2 * REACH
            else:
                axes = self._next(view, view.radius, _TRUST ** (0.7**idle), _THRIFT)
        return best

    def _snug(self, found: Candidate) -> Candidate:
        """It holds the starts, so make it small. The flow is then more nearly linear in it."""
        if found.farthest < 1e-3:  # Every start is the equilibrium, or very near it.
            return found
        found = self._judged(found.axes * _ROOM * found.farthest)
        view = self._view(found.axes)
        for _ in range(_ROUNDS // 3):
            axes = self._next(view, 1, _TRUST, thrift=1)
            view = self._view(axes * _ROOM * self._judged(axes).farthest)
            shrinkage = abs(np.linalg.det(np.linalg.solve(found.axes, view.axes)))
            if view.radius < 1 or shrinkage > 0.95**self.point.size:
                break
            found = self._judged(view.axes)
        return found

    def _view(self, axes: Array) -> _View:
        self.deadline.check()
        point, rng = self.point, self.rng
        inner = point.depth(point.target, axes, rng)
        scan, exits = self.rays.search(axes, 0.9 * inner), point.exits(point.safe, axes, rng)
        radius = min(scan.radii[0], float(np.linalg.norm(exits[0])), REACH)
        return _View(axes, scan, exits, inner, radius)

    def _settling(self) -> Runs:
        """Runs that go on until they are in the first ellipsoid, which lies in the target."""
        point, problem = self.point, self.point.problem
        near = problem.with_sets(target=point.coordinates(self._first).ellipsoid(Fraction(1)))
        starts = self._starts[far_apart(self._starts @ np.linalg.inv(self._first).T, _RUNS)]
        inputs = extreme(problem.disturbances, len(starts), self.rng)
        starts = point.centre + starts
        return simulate(near, starts, disturbances=inputs, tolerance=1e-3, deadline=self.deadline)

    def _judged(self, axes: Array) -> Candidate:
        runs, times = self._runs, np.zeros(len(self._runs.starts))
        outside = _radii(axes, runs.points - self.point.centre) > 1
        np.maximum.at(times, runs.owner[outside], runs.times[outside])
        entry = float(np.sqrt(np.mean(times**2)))
        return Candidate(axes, entry, float(_radii(axes, self._starts).max()))

    def _wanted(self, axes: Array) -> Array:
        """Points z to take in: where the runs are when they have all come near."""
        runs, offsets = self._runs, self._runs.points - self.point.centre
        time = runs.times[_radii(axes, offsets) > self._aim.near].max(initial=0)
        if time and _radii(axes, self._starts).max() > _IN_REACH:
            later = np.flatnonzero(runs.times >= time)
            offsets = offsets[later[np.unique(runs.owner[later], return_index=True)[1]]]
        else:
            offsets = self._starts[np.argsort(-_radii(axes, self._starts))[: 3 * _RUNS]]
        return np.asarray(np.linalg.solve(axes, offsets.T).T)

    def _next(self, view: _View, radius: float, trust: float, thrift: float) -> Array:
        """The axes of V <= 1, for a V near that of this radius, with V > 1 at the exits.

        At a counterexample it has -LV/2 - rate V + m (V - 1) > 0, which gives the decay if V <= 1.
        The multiplier m is such that a move along the ray changes nothing, to first order. Where
        the dynamics are undefined, m is infinite.
        """
        point, scan, axes = self.point, view.scan, view.axes * radius
        z, m, exits = scan.points / radius, scan.slopes / 2, view.exits / radius
        moving = point.velocities(z @ axes.T, scan.disturbances) @ np.linalg.inv(axes).T
        right = (m - self.rays.rate)[:, None] * z - moving
        undefined = ~np.isfinite(right).all(axis=1)
        right[undefined], m[undefined] = z[undefined], 1
        linear = point.linearised(axes) + self._aim.linear * point.decay * np.eye(point.size)
        sides = np.vstack([z, exits]), np.vstack([right, exits]), np.append(m, np.ones(len(exits)))
        return axes @ axes_of(next_form(linear, *sides, self._wanted(axes), trust, thrift))


def _radii(axes: Array, offsets: Array) -> Array:
    return np.asarray(np.linalg.norm(offsets @ np.linalg.inv(axes).T, axis=1))


def _with_corners(simulation: Simulation, rng: np.random.Generator) -> Array:
    """The sampled starts, and corners of their hull that are starts too."""
    problem, (low, high) = simulation.problem, bounds(simulation.hull)
    size = len(low)
    picks = np.arange(2**size) if size <= 10 else rng.integers(2**size, size=2**10)
    corners = np.where(picks[:, None] >> np.arange(size) & 1, high, low)
    inside = Margin(closed(initial_set(problem)), problem.states)(corners) >= 0
    return np.vstack([simulation.starts, corners[inside]])
