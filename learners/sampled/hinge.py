"""The convex step: a squared hinge loss, minimised by Newton's method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from cegis.kernel.deadline import Deadline
from cegis.numerics.evaluate import Array

ENOUGH = 0.5  # A row is met once it falls short of its margin by less than this.
TOLERANCE = 1e-2
_STEPS = 30  # For each weight of the ridge.


@dataclass(frozen=True)
class Rows:
    """Goals at points, as `matrix @ c + offset` with the axes (goal, point, coefficient).

    A point's score is its first goal plus the positive parts of the others, and should reach 1.
    Then one of its goals is positive.
    """

    matrix: Array
    offset: Array

    @staticmethod
    def stacked(parts: list[Rows]) -> Rows:
        matrices, offsets = [part.matrix for part in parts], [part.offset for part in parts]
        return Rows(np.concatenate(matrices, axis=1), np.concatenate(offsets, axis=1))

    @staticmethod
    def joined(parts: list[tuple[Array, Array]]) -> Rows:
        """Rows with one goal, from matrices and their offsets."""
        return Rows(*(np.concatenate(each)[None] for each in zip(*parts, strict=True)))

    def __len__(self) -> int:
        return int(self.offset.shape[1])

    def goals(self, coefficients: Array) -> Array:
        return self.matrix @ coefficients + self.offset

    def scores(self, coefficients: Array) -> Array:
        return scores_of(self.goals(coefficients))


def scores_of(goals: Array) -> Array:
    return np.asarray(goals[0] + np.maximum(goals[1:], 0).sum(axis=0))


@dataclass(frozen=True)
class Objective:
    """The sum of (1 - score)^2 over the rows that fall short, plus a ridge times |c|^2."""

    rows: Rows
    #: The ridge to begin with, and the lowest to go to.
    ridge: float
    least_ridge: float
    #: An upper triangular matrix that maps c to the functions' coefficients, if it is not those.
    frame: Array | None = None
    #: The steps for one ridge end once they promise less than this share of the objective.
    tolerance: float = TOLERANCE


@dataclass(frozen=True)
class Fit:
    c: Array
    ridge: float
    loss: float
    #: Whether every row is met.
    met: bool
    #: Whether a lower ridge was seen not to help.
    stalled: bool = False

    @staticmethod
    def of(c: Array, ridge: float, scores: Array) -> Fit:
        short = np.maximum(1 - scores, 0)
        return Fit(c, ridge, float(short @ short), bool(short.max(initial=0) < ENOUGH))


#: From an objective and the last c.
Minimiser: TypeAlias = Callable[[Objective, Array, Deadline], Fit]


def descend(
    rows: Rows, start: Array, ridge: float, deadline: Deadline, tolerance: float = TOLERANCE
) -> Fit:
    """Minimise the objective for one ridge.

    Each step holds fixed which goals count. That can only lower a score, so the step minimises a
    convex bound on the loss, and the loss never rises.
    """
    c, goals = start, rows.goals(start)
    for _ in range(_STEPS):
        deadline.check()
        counts = goals > 0
        counts[0] = True
        short = 1 - (goals * counts).sum(axis=0)
        (active,) = (short > 0).nonzero()
        slopes, gaps = rows.matrix[0].take(active, axis=0), short[active]
        for goal in range(1, len(goals)):
            (excused,) = counts[goal][active].nonzero()
            slopes[excused] += rows.matrix[goal].take(active[excused], axis=0)
        curvature = slopes.T @ slopes
        curvature.flat[:: len(c) + 1] += ridge
        downhill = gaps @ slopes - ridge * c
        step = np.linalg.solve(curvature, downhill)
        change = rows.matrix @ step
        length = _line_search(short, (change * counts).sum(axis=0), c, step, ridge)
        c, goals = c + length * step, goals + length * change
        if downhill @ step < tolerance * (gaps @ gaps + ridge * (c @ c)):
            break
    return Fit.of(c, ridge, scores_of(goals))


def _line_search(short: Array, rise: Array, c: Array, step: Array, ridge: float) -> float:
    """The best length up to 2, exactly, as an estimate may overshoot and raise the loss.

    Half the loss's derivative is `slope * length - fall`, between the lengths at which a row
    begins or ceases to fall short.
    """
    active = short > 0
    weights = rise * active
    stiffness = ridge * (step @ step) + 1e-300
    (turning,) = (active != (short > 2 * rise)).nonzero()
    turning = turning[(short[turning] / rise[turning]).argsort()]
    gaps, rises = short[turning], rise[turning]
    changes = -np.abs(rises)  # A row that rises leaves the sums, and one that falls joins them.
    fall = np.concatenate([[weights @ short - ridge * (c @ step)], changes * gaps]).cumsum()
    slope = np.concatenate([[weights @ rise], changes * rises]).cumsum().clip(0) + stiffness
    ends = np.concatenate([[0], gaps / rises, [2]])
    piece = np.count_nonzero(slope[:-1] * ends[1:-1] < fall[:-1])
    return float(min(max(fall[piece] / slope[piece], ends[piece]), ends[piece + 1]))


def separate(objective: Objective, start: Array, deadline: Deadline) -> Fit:
    """Lower the ridge until every row is met, or until that no longer helps.

    The largest ridge that does it gives the widest margin, and the fewest failures between points.
    """
    rows = objective.rows
    fit = descend(rows, start, objective.ridge, deadline, objective.tolerance)
    while not fit.met and fit.ridge > 2 * objective.least_ridge:
        before, fit = fit, descend(rows, fit.c, fit.ridge / 10, deadline, objective.tolerance)
        size = fit.ridge * fit.c @ fit.c
        if fit.loss > 0.95 * before.loss and size < 2e-3 * fit.loss:
            return replace(fit, stalled=True)
    return fit
