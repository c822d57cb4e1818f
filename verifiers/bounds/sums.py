"""Closing cells by positive sums of two atoms, whose error falls with the square of the width."""

from __future__ import annotations

import numpy as np

from cegis.numerics.evaluate import Array, Mask

from .batch import Batch
from .logic import Gate, Indices

_FEW = 8  # Sums are tried on cells with no more open atoms than this.


def closing_sums(
    batch: Batch, values: Array, gate: Gate, cells: Mask
) -> tuple[Mask, Indices, Array]:
    """Which of the cells close, and by what sums: a (cell, first, second) and a weight for each.

    If first + weight * second > 0 and `first` alone would settle the cell, `second` may be assumed.
    """
    first, second = _pairs(batch, cells)
    if len(first):  # A few points rule most pairs out.
        possible = np.less(*_weights(values[first], values[second]))
        first, second = first[possible], second[possible]
    if len(first):
        trial = batch.states[:, batch.cell[first]]
        trial[batch.atom[first], np.arange(len(first))] = 1
        decisive = gate.value(trial) > 0
        first, second = first[decisive], second[decisive]
    if not len(first):
        return np.zeros(len(batch), dtype=bool), np.empty((0, 3), dtype=np.intp), np.empty(0)
    low, high = _weights(batch.rows[first], batch.rows[second])
    weights = np.minimum(2 * low, (low + high) / 2)
    good = np.flatnonzero((1.00002 * low < weights) & (weights < 1e300))  # Room for six digits.
    states = batch.states.copy()
    states[batch.atom[second[good]], batch.cell[second[good]]] = 1
    closed = gate.value(states) > 0
    good = good[closed[batch.cell[first[good]]]]
    first, second = first[good], second[good]
    sums = np.array([batch.cell[first], batch.atom[first], batch.atom[second]]).T
    return closed, sums, weights[good]


def _pairs(batch: Batch, cells: Mask) -> tuple[Indices, Indices]:
    """Every ordered pair of different rows of one cell."""
    counts = np.bincount(batch.cell, minlength=len(batch))
    tried = cells & (counts > 1) & (counts <= _FEW)
    rows = (tried[batch.cell] & (batch.gaps < np.inf)).nonzero()[0]
    rows = rows[batch.cell[rows].argsort(kind="stable")]
    owner = batch.cell[rows]
    firsts, seconds = [rows[:0]], [rows[:0]]
    for step in range(1, counts[tried].max(initial=0)):
        same = (owner[step:] == owner[:-step]).nonzero()[0]
        firsts.append(rows[same])
        seconds.append(rows[same + step])
    return np.concatenate(firsts + seconds), np.concatenate(seconds + firsts)


def _weights(a: Array, b: Array) -> tuple[Array, Array]:
    """For each row, a + w b > 0 in every column if low < w < high."""
    ratios, rising = a / np.abs(b), b > 0
    low = -np.where(rising, ratios, 0.0).min(axis=1, initial=0.0)
    return low, np.where(rising, np.inf, ratios).min(axis=1)
