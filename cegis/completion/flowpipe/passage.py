"""What a flowpipe is to show, and what simulation says about it."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from cegis.kernel.deadline import NEVER, Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import FALSE, Formula
from cegis.numerics.evaluate import Array, Evaluator, Margin, bounds, midpoint
from cegis.numerics.runs import Fate, Runs, simulate
from cegis.numerics.sampling import far_apart, sample

_RUNS = 64
_LINEARISED = 4  # Of the runs; and the points along each.
_POINTS = 120
_STEPS = 5000


class Uncovered(Exception):
    """No flowpipe was found, for the reason given."""


class Passage(NamedTuple):
    """Each run from `start` is in `goal` at some time, and in `within` until then."""

    field: Mapping[str, Expr]
    disturbances: Box
    start: Formula
    within: Formula
    goal: Formula
    #: The latest time of arrival that is of use.
    horizon: Fraction | None = None
    #: Whether a start may count as arrived at time 0. If not, there must be a horizon.
    at_once: bool = True

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.field)


class Forecast(NamedTuple):
    """About the runs from one box of starts."""

    starts: Array
    #: How the runs end, and how long the slowest takes.
    fates: set[Fate]
    duration: float
    first_step: float
    #: The size of the box in the metric, and about how much the flow magnifies its errors.
    width: float
    gain: float
    #: How much an error matters, now and later on. The runs' extent has a size of about 1.
    metric: Array
    #: Rows: the directions, in the box's own coordinates, along which the runs part most.
    frame: list[list[Fraction]] | None


def forecast(passage: Passage, piece: Formula, box: Box, deadline: Deadline) -> Forecast:
    starts = sample(piece, box, _RUNS, np.random.default_rng(0))
    if not len(starts):
        starts = midpoint(box)[None]
    runs = _simulated(passage, starts, deadline)
    extent = scales(np.vstack([runs.points, *bounds(box)]))
    field = Evaluator([*passage.field.values()], passage.names + passage.disturbances.names)
    metric, spread = np.zeros((2, len(box), len(box)))
    chosen = far_apart(starts / extent, _LINEARISED)
    for run in chosen:
        points, times = runs.path(run), runs.times[runs.owner == run]
        rows = np.unique(np.linspace(0, len(times) - 1, _POINTS).astype(int))
        inputs = np.column_stack([points[rows], runs.disturbances[[run] * len(rows)]])
        later, first = _gramians(field, inputs, times[rows], extent)
        metric, spread = metric + later / len(chosen), spread + first
    radii = np.ptp(bounds(box), axis=0) / 2 / extent
    wide = np.array([radius > 0 for radius in box.radii])
    frame = _frame((spread * radii * radii[:, None])[wide][:, wide])
    duration = float(runs.time.max()) or 1.0
    first = field.jacobian(np.column_stack([starts, runs.disturbances]), 1e-6 * extent)[1]
    pace = np.abs(np.linalg.eigvals(np.nan_to_num(first, posinf=0, neginf=0))).max()
    step = min(duration / 50, 0.3 / (pace or 1e-300))
    fates = set(map(Fate, runs.fate))
    width = float(radii @ np.sqrt(np.diagonal(metric)))
    gain = max(float(np.trace(spread) / len(chosen) / len(box)) ** 0.5, 1)
    metric = np.vectorize(lambda x: float(f"{x:.5g}"))(metric / extent / extent[:, None])
    return Forecast(starts, fates, duration, step, width, gain, metric, frame)


def settles(passage: Passage, seen: Forecast) -> bool:
    """Whether the runs seem to be in the goal together if they are left to go on."""
    horizon = passage.horizon or Fraction(2 * seen.duration)
    runs = _simulated(passage._replace(at_once=False, horizon=horizon), seen.starts, NEVER)
    there = Margin(passage.goal, passage.names)(runs.end) > 0
    return bool((there & (runs.fate == Fate.LINGERS)).all())


def scales(points: Array) -> Array:
    """A typical size for each state."""
    points = np.clip(np.nan_to_num(points), -1e40, 1e40)
    width = np.maximum(np.ptp(points, axis=0), 1e-4 * np.abs(points).max(axis=0))
    return np.asarray(np.maximum(np.where(width > 0, width, width.max() or 1), 1e-40))


def _simulated(passage: Passage, starts: Array, deadline: Deadline) -> Runs:
    system: Any = SimpleNamespace(
        states=passage.names,
        variables=passage.names + passage.disturbances.names,
        dynamics=tuple(passage.field.values()),
        disturbances=passage.disturbances,
        safe=passage.within,
        target=passage.goal if passage.at_once else FALSE,
    )
    horizon = float(passage.horizon or np.inf)
    for tolerance in (1e-4, 1e-8):  # A rough run may fail where the true one has little room.
        runs = simulate(
            system, starts, horizon=horizon, steps=_STEPS, tolerance=tolerance, deadline=deadline
        )
        if runs.arrived.all() or not passage.at_once:
            break
    return runs


def _gramians(field: Evaluator, inputs: Array, times: Array, extent: Array) -> tuple[Array, Array]:
    """The mean square of an error's later sizes: its usual shape, and the one at the start."""
    n = len(extent)
    identity = np.eye(n)
    if len(times) < 2 or not times[-1] > 0:
        return identity, identity
    slopes = np.nan_to_num(field.jacobian(inputs, 1e-6 * extent)[1], posinf=0, neginf=0)
    lengths = np.diff(times)
    slopes = (slopes[1:] + slopes[:-1]) / 2 * extent / extent[:, None] * lengths[:, None, None]
    flows = np.linalg.matrix_power(np.linalg.pinv(identity - slopes / 2**10), 2**10)
    gramian, mean = identity / 10, np.zeros((n, n))
    for flow, share in zip(flows[::-1], lengths[::-1] / times[-1], strict=True):
        gramian = flow.T @ gramian @ flow + share * identity
        mean += share * gramian / max(np.trace(gramian) / n, 1)
    if not (np.isfinite(mean).all() and np.isfinite(gramian).all()):
        return identity, identity
    return mean / np.trace(mean) * n + identity / 1000, gramian


def _frame(spread: Array) -> list[list[Fraction]] | None:
    """Keep the box's axes, but for one that gives way to the direction that matters most."""
    if len(spread) < 2:
        return None
    values, vectors = np.linalg.eigh(spread)
    axis = int(np.abs(vectors[:, -1]).argmax())
    row = np.round(vectors[:, -1] / vectors[axis, -1], 3)
    if not values[-1] > 50 * values[-2] or np.abs(row).sum() < 1.2:
        return None
    frame = np.eye(len(spread))
    frame[axis] = row
    return [[Fraction(str(x)) for x in row] for row in frame.tolist()]
