"""Estimates of how a step's runs stand to a set, from a few of its starts and times."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cegis.kernel.arithmetic.arrays import Array, Mask
from cegis.kernel.flowpipe.basis import Basis
from cegis.numerics.evaluate import Margin

TIMES = np.linspace(-1, 1, 9)
_ZOOMS = 5


@lru_cache(maxsize=64)
def probes(basis: Basis) -> Array:
    """The monomials (columns, points) at a cell's centre, its faces' centres and some corners."""
    m = basis.axes
    if m <= 4:
        corners = 1 - 2.0 * (np.arange(2**m)[:, None] >> np.arange(m) & 1)
    else:
        corners = np.random.default_rng(0).choice([-1.0, 1.0], (12, m))
        corners = np.vstack([corners, -corners])
    points = np.vstack([np.zeros(m), np.eye(m), -np.eye(m), corners])
    monomials = basis.columns[: basis.exact]
    return np.array([points[:, [v - 1 for v in each]].prod(axis=1) for each in monomials])


class Stretch(NamedTuple):
    """One cell's step."""

    basis: Basis
    curve: Array
    end: Array

    def margins(self, margin: Margin, times: Array) -> tuple[Array, Array]:
        """The margins (times, probes), and what the errors may take from each time's least."""
        basis, rows = self.basis, np.arange(len(times))
        states = np.tensordot(times[:, None] ** np.arange(len(self.curve)), self.curve, 1)
        points = (states[:, :, : basis.exact] @ probes(basis)).swapaxes(1, 2)
        values = np.clip(margin(points), -1e100, 1e100)
        worst = values.argmin(axis=1)
        shifts = self.end[:, basis.exact : basis.exact + basis.states].T
        nearby = margin(points[rows, worst][:, None] + np.vstack([shifts, -shifts]))
        losses = np.clip(values[rows, worst][:, None] - nearby, 0, 1e100)
        return values, np.linalg.norm(losses.reshape(len(times), 2, -1).max(axis=1), axis=1)


class Outlook(NamedTuple):
    #: Shares of the step at which the whole cell seems to be in the goal, early and most surely.
    early: float | None
    surest: float | None
    #: Whether it seems to be there at the end.
    ends_there: bool
    #: The probes that are in the goal at some time of the step, and at its end.
    seen: Mask
    last: Mask


def outlook(stretch: Stretch, goal: Margin, care: float) -> Outlook:
    """`care` is the share of the margin's spread over the cell to keep in hand."""
    times = TIMES
    values, losses = stretch.margins(goal, times)
    seen, last = np.asarray((values > 0).any(axis=0)), values[-1] > 0
    ends_there = bool(values[-1].min() > losses[-1] / 2)
    for zoom in range(_ZOOMS):
        depth = values.min(axis=1) - 1.2 * losses - care * np.ptp(values, axis=1)
        good = (depth > 0) & (times > -1)
        if good.any():
            shares = (times + 1) / 2
            surest = shares[np.where(good, depth, -1).argmax()]
            return Outlook(shares[good.argmax()], surest, ends_there, seen, last)
        best = int(depth.argmax())
        round_ = slice(max(best - 1, 0), best + 2)
        if depth[best] + 2 * np.ptp(depth[round_]) < 0 or (zoom == 1 and times[best] == 1):
            break
        times = np.linspace(times[round_][0], times[round_][-1], len(TIMES))
        values, losses = stretch.margins(goal, times)
        seen = seen | (values > 0).any(axis=0)
    return Outlook(None, None, ends_there, seen, last)
