"""Estimates, in floating point, of how large a cell's errors are and where they come from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cegis.kernel.arithmetic.arrays import FLOOR, Array, Balls
from cegis.kernel.flowpipe import cells, predictor
from cegis.kernel.flowpipe.basis import Basis, Dynamics
from cegis.kernel.flowpipe.cells import Cell


class Standing(NamedTuple):
    """The rates at which errors would grow even with very short steps."""

    #: From truncation, and from the kinks' relaxations.
    bends: Array
    #: From the Jacobian's variation across the cell, acting on the old errors.
    sway: Array
    disturbances: Array
    #: The part of the first that there would be without old errors, and which cuts reduce.
    truncation: Array


def norms(columns: Array, metric: Array) -> Array:
    """Of each column of (cells, states, columns)."""
    return np.asarray(np.sqrt(np.abs((columns * (metric @ columns)).sum(axis=1))))


def error(basis: Basis, states: Array, metric: Array) -> Array:
    return np.asarray(np.linalg.norm(norms(states[:, :, basis.exact :], metric), axis=1))


def width(basis: Basis, states: Array, metric: Array) -> Array:
    return np.asarray(norms(states[:, :, 1 : basis.exact], metric).sum(axis=1))


def standing(dynamics: Dynamics, basis: Basis, states: Array, ranges: Balls) -> Standing:
    still = dynamics.basis(basis.axes, basis.order._replace(time=0))
    n, metric, split = basis.states, dynamics.metric, len(dynamics.disturbances)
    count, both = len(states), np.concatenate([states, states])
    both[count:, :, basis.exact :] = 0
    rates = dynamics.rates(still, both[:, None], np.full(both.shape[:2], FLOOR), ranges)
    pushes = norms(rates.gains[:, :, n:], metric)
    swaying = norms(rates.curves[:count, 0, :, basis.exact + n :], metric) ** 2
    bends = predictor.norm(rates.remainder, metric) + pushes[:, split:].sum(axis=1)
    sway = np.sqrt(swaying.reshape(count, -1, n).sum(axis=2)).sum(axis=1)
    return Standing(bends[:count], sway, pushes[:count, :split].sum(axis=1), bends[count:])


def best_axes(dynamics: Dynamics, batch: Sequence[Cell], ranges: Balls) -> list[int]:
    """For each cell, the axis whose halves would gather errors most slowly."""
    basis, metric = batch[0].basis, dynamics.metric
    parts = [half for cell in batch for i in range(basis.axes) for half in cells.halves(cell, i)]
    states = np.array([part.state.mid for part in parts])
    rates = standing(dynamics, basis, states, ranges)
    scores = np.fmin(rates.truncation, 1e100).reshape(len(batch), -1, 2).sum(axis=2)
    widths = width(basis, states, metric).reshape(len(batch), -1, 2).sum(axis=2)
    return list(map(int, (scores * widths**0.2).argmin(axis=1)))
