"""Floating-point runs. They guide the search, and prove nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cegis.kernel.deadline import NEVER, Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import all_of
from cegis.kernel.linear.affine import affine
from cegis.numerics import steppers
from cegis.numerics.evaluate import Array, Evaluator, Margin, Mask, midpoint
from cegis.numerics.linear import LinearFlow
from cegis.problem import Problem

_PARTS = 4  # Points of each step at which the sets are looked at.
_S = np.arange(_PARTS + 1) / _PARTS
#: Cubic Hermite weights of the start, the end and their velocities.
_CUBIC = np.array([1 - _S**2 * (3 - 2 * _S), _S**2 * (3 - 2 * _S), _S * (1 - _S) ** 2]).T
_CUBIC = np.column_stack([_CUBIC, _S**2 * (_S - 1)])
_LINEAR = np.column_stack([1 - _S, _S, 0 * _S, 0 * _S])
_LARGE = 12  # From this many states, a stiff step costs more than a matrix exponential.
_REVIEW = 12  # Steps between looks at stiffness and at runs that have come to rest.


class Fate(IntEnum):
    ARRIVED = 0
    LEFT = 1
    LINGERS = 2  # Neither, when it came to rest, or the horizon or the steps ran out.
    UNDEFINED = 3


@dataclass(frozen=True)
class Runs:
    """A row for each run, and their paths. The points of each path come in order of time."""

    starts: Array
    disturbances: Array
    fate: NDArray[np.int64]
    time: Array
    end: Array
    #: The least margin of the safe set along the run, in the units of its expressions.
    clearance: Array
    points: Array
    times: Array
    owner: NDArray[np.int64]

    @property
    def arrived(self) -> Mask:
        return np.asarray(self.fate == Fate.ARRIVED)

    def path(self, run: int) -> Array:
        return np.asarray(self.points[self.owner == run])


def simulate(
    problem: Problem,
    starts: Array,
    *,
    horizon: float = np.inf,
    steps: int = 600,
    disturbances: Array | None = None,
    box: Box | None = None,
    tolerance: float = 1e-5,
    deadline: Deadline = NEVER,
) -> Runs:
    """Follow each start until it arrives or leaves the safe set, cut down to `box` if given.

    Each run has a constant disturbance: its row of `disturbances`, or else the middle one.
    """
    if disturbances is None:
        disturbances = np.tile(midpoint(problem.disturbances), (len(starts), 1))
    with np.errstate(all="ignore"):
        kind = _LinearBatch if large_and_linear(problem) else _Batch
        batch = kind(problem, starts, disturbances, box, tolerance, horizon)
        for step in range(1, steps + 1):
            if not len(batch.active):
                break
            deadline.check()
            batch.advance(review=step % _REVIEW == 0)
    points, times, owner = (np.concatenate(part) for part in zip(*batch.paths, strict=True))
    ends = batch.fate, batch.time, batch.end.T, batch.clearance
    return Runs(starts, disturbances, *ends, points, times, owner)


def large_and_linear(problem: Problem) -> bool:
    """Whether its runs are followed with matrix exponentials."""
    return len(problem.states) >= _LARGE and all(map(affine, problem.dynamics))


def succeeded(problem: Problem, runs: Runs) -> Mask:
    """Which runs of `watched(problem)` seem to do what the problem asks."""
    if problem.question == "reach-avoid":
        return runs.arrived
    safe = runs.arrived | (runs.fate == Fate.LINGERS)
    if problem.question in ("reach-at", "reach-stay"):
        safe &= Margin(problem.target, problem.states)(runs.end) >= 0
    if problem.question == "stable" and len(runs.starts):
        size, centre = len(problem.equilibrium), stated_equilibrium(problem)
        first, last = (np.abs(x - centre)[:, :size].max(axis=1) for x in (runs.starts, runs.end))
        safe &= last <= 0.1 * first.max()
    return np.asarray(safe)


def stated_equilibrium(problem: Problem) -> Array:
    """A value for each state. That of a clock is 0."""
    values = Evaluator([*problem.equilibrium.values()], ())(np.empty((1, 0)))[0]
    return np.append(values, [0.0] * bool(problem.clock))


class _Batch:
    def __init__(
        self,
        problem: Problem,
        starts: Array,
        disturbances: Array,
        box: Box | None,
        tolerance: float,
        horizon: float,
    ) -> None:
        count = len(starts)
        safe = all_of([problem.safe, box.formula()]) if box else problem.safe
        self.safe, self.target = (Margin(s, problem.states) for s in (safe, problem.target))
        self.problem = problem
        self.dynamics = Evaluator(problem.dynamics, problem.variables)
        self.disturbances, self.tolerance, self.horizon = disturbances.T, tolerance, horizon
        self.stepper = steppers.explicit
        self.fate, self.time = np.full(count, Fate.LINGERS), np.zeros(count)
        self.end, self.clearance = starts.T.copy(), self.safe(starts)
        self.first, self.active = starts.T, np.arange(count)
        self.paths = [(starts, self.time.copy(), self.active)]
        self.velocity, self.reviewed = self.field(self.end), self.end.copy()
        width = np.ptp(starts, axis=0) if count else np.ones(len(problem.states))
        size = np.abs(starts).max(axis=0, initial=0) / 100
        size = np.where(width > 1e-9 * size, np.maximum(width, np.minimum(size, 10 * width)), size)
        self.scale = np.maximum(size, size.max() / 100 or 0.01)[:, None]
        self.h = 0.1 / np.fmax((np.abs(self.velocity) / self.scale).max(axis=0), 1e-30)
        self.fate[~np.isfinite(self.velocity).all(axis=0)] = Fate.UNDEFINED
        self.fate[self.target(starts) > 0] = Fate.ARRIVED
        self.fate[self.clearance < 0] = Fate.LEFT
        self.keep(self.fate == Fate.LINGERS)

    def field(self, x: Array) -> Array:
        inputs = np.vstack([x, self.disturbances]) if len(self.disturbances) else x
        return self.dynamics.rows(inputs)

    def keep(self, going: Mask) -> None:
        if not going.all():
            self.active, self.h = self.active[going], self.h[going]
            self.velocity, self.disturbances = self.velocity[:, going], self.disturbances[:, going]

    def advance(self, review: bool) -> None:
        runs = self.active
        x, now = self.end[:, runs], self.time[runs]
        h = np.minimum(self.h, self.horizon - now)
        scale = np.maximum(self.scale, np.abs(x - self.first[:, runs]) / 100)
        step = self.stepper(self.field, x, self.velocity, h, scale)
        smooth = self.stepper is steppers.explicit
        error = (np.abs(step.error) / scale).max(axis=0) / (self.tolerance * (1 if smooth else 10))
        taken = error <= 1
        self.h = h * np.fmin(np.fmax(0.85 * error ** (-1 / 5 if smooth else -1 / 3), 0.2), 4)
        knots = np.array([x, step.end, h * self.velocity, h * step.velocity]).reshape(4, -1)
        path = ((_CUBIC if smooth else _LINEAR) @ knots).reshape(-1, *x.shape).transpose(0, 2, 1)
        self.velocity = np.where(taken, step.velocity, self.velocity)
        going = np.ones(len(runs), dtype=bool)
        if not taken.all():
            stuck = ~np.isfinite(error) & (h < 1e-10 * now)
            self.fate[runs[stuck]] = Fate.UNDEFINED
            going, path = ~stuck, path[:, taken]
        going[taken] = self._record(taken, path, h[taken])
        going &= (self.time[runs] < self.horizon) & (self.h < 1e100)
        if review:
            x = self.end[:, runs]
            moved = (np.abs(x - self.reviewed[:, runs]) / self.scale).max(axis=0)
            stiff = smooth & (step.stiffness > 2)
            going &= (moved > self.tolerance / 10) | stiff | ~taken
            going &= np.abs((x - self.first[:, runs]) / self.scale).max(axis=0) < 1e12
            self.reviewed[:, runs] = x
            if stiff.mean() > 0.5:
                self.stepper = steppers.implicit
        self.keep(going)

    def _record(self, taken: Mask, path: Array, h: Array) -> Mask:
        """Store the steps (parts, runs, states) up to their first event. True where none came."""
        runs = self.active[taken]
        margins = np.array([self.safe(path), -self.target(path)])
        crossed = margins[:, 1:] < 0
        going = np.asarray(~crossed.any(axis=(0, 1)))
        points, times = path[1:], self.time[runs] + h * _S[1:, None]
        least, seen = margins[0, 1:].min(axis=0), np.ones(times.shape, dtype=bool)
        if not going.all():
            over = (~going).nonzero()[0]
            part = crossed[:, :, over].any(axis=0).argmax(axis=0)
            before, after = margins[:, part, over], margins[:, part + 1, over]
            within = np.where(after < 0, np.fmax(np.fmin(before / (before - after), 1), 0), 2)
            arrived, first = within[1] < within[0], within.min(axis=0)
            self.fate[runs[over]] = np.where(arrived, Fate.ARRIVED.value, Fate.LEFT.value)
            last, share, safe = path[part, over], (part + first) / _PARTS, margins[0][:, over]
            end = last + first[:, None] * (path[part + 1, over] - last)
            safest = np.where(_S[1:, None] <= share, safe[1:], np.inf).min(axis=0)
            least[over] = np.where(arrived, safest, np.minimum(safe.min(axis=0), 0))
            points[:, over] = np.where((_S[1:, None] < share)[..., None], points[:, over], end)
            times[:, over] = self.time[runs[over]] + h[over] * np.minimum(_S[1:, None], share)
            seen[:, over] = _S[1:, None] < share + 1 / _PARTS
        self.clearance[runs] = np.minimum(self.clearance[runs], least)
        self.paths.append((points[seen], times[seen], runs[seen.nonzero()[1]]))
        self.time[runs], self.end[:, runs] = times[-1], points[-1].T
        # Slow down on the way to a boundary, so that no step jumps over a small set.
        closing = (margins[:, -2] - margins[:, -1]) * _PARTS / h
        limit = np.where(closing > 0, 1.7 * margins[:, -1] / closing, np.inf).min(axis=0)
        self.h[taken] = np.fmin(self.h[taken], np.maximum(limit, h / 8))
        return going


class _LinearBatch(_Batch):
    """All runs take the same exact steps, which need only be short enough to show the path."""

    level: int | None = None

    @cached_property
    def flow(self) -> LinearFlow:
        return LinearFlow(self.problem)

    def advance(self, review: bool) -> None:
        runs, now = self.active, float(self.time[self.active[0]])
        level = self.flow.fine + 2 if self.level is None else self.level
        level = min(level, math.frexp(min(self.horizon - now, 1e100))[1] - 1)
        x = self.end[:, runs].T
        path = self.flow.path(x, self.disturbances.T, 2.0**level / _PARTS, _PARTS)
        self.scale = np.fmax(self.scale, np.abs(path[-1] - self.first.T[runs]).max(axis=0)[:, None])
        bend = np.max(np.abs(np.diff(path, 2, axis=0)) / self.scale.T)
        self.level = level + int(bend < 0.02) - int(bend > 0.2)
        if 2.0**self.level < now / 64:  # A fast oscillation must not use up all of the steps.
            self.level += 1
        going = self._record(np.ones(len(runs), dtype=bool), path, np.full(len(runs), 2.0**level))
        going &= (self.time[runs] < self.horizon) & (np.abs(path[-1]).max(axis=1) < 1e100)
        if review and now:
            moved = np.abs(self.end[:, runs] - self.reviewed[:, runs]) / self.scale
            going &= moved.max(axis=0) > 1e-9
            self.reviewed[:, runs] = self.end[:, runs]
        self.keep(going)
