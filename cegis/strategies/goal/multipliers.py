"""Weights that make a sum of matrices positive definite, for many cells at once.

For each cell it maximises s such that Z = sum(w_k A_k) - s I is positive semidefinite, over weights
w >= 0 that add up to 1. The dual minimises a bound b on <A_k, X> over X >= 0 with trace 1. This is
the primal-dual method of Helmberg, Rendl, Vanderbei and Wolkowicz. A cell is done as soon as s > 0,
or b < 0 shows that no weights will do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cegis.numerics.evaluate import Array

_STEPS = 25
_CENTRING = 0.15  # The share of the duality gap that a step aims to leave.


class _Iterate(NamedTuple):
    #: The matrices A_k, and then -I. The unknowns are w, and then s.
    terms: Array
    unknowns: Array
    dual: Array
    bound: Array


def multipliers(matrices: Array) -> Array:
    """From (cells, terms, size, size) to (cells, terms). A matrix that is not finite gets 0."""
    cells, count, size, _ = matrices.shape
    scales = np.abs(matrices).max(axis=(2, 3))
    usable = np.isfinite(scales) & (scales > 0)
    scales, eyes = np.where(usable, scales, 1), np.tile(np.eye(size), (cells, 1, 1, 1))
    scaled = np.where(usable[:, :, None, None], matrices / scales[:, :, None, None], -eyes)
    least = np.linalg.eigvalsh(scaled.mean(axis=1))[:, :1]
    unknowns = np.hstack([np.full((cells, count), 1 / count), least - 0.2])
    bound = np.trace(scaled, axis1=2, axis2=3).max(axis=1) / size + 0.2
    now = _Iterate(np.concatenate([scaled, -eyes], axis=1), unknowns, eyes[:, 0] / size, bound)
    rows = np.arange(cells)
    for _ in range(_STEPS):
        going = (now.bound > 1e-8) & (now.unknowns[:, -1] < 0.2 * now.bound)
        if not going.any():
            break
        rows, now = rows[going], _step(_Iterate(*(each[going] for each in now)))
        unknowns[rows] = now.unknowns
    return np.asarray(unknowns[:, :-1] * usable / scales)


def _step(now: _Iterate) -> _Iterate:
    terms, unknowns, dual, bound = now
    cells, count, size, _ = terms.shape
    flat, weights, inner = terms.reshape(cells, count, -1), unknowns[:, :-1], np.arange(count - 1)

    def combined(factors: Array) -> Array:
        return np.asarray(factors[:, None] @ flat).reshape(dual.shape)

    def products(matrix: Array) -> Array:
        return np.asarray(flat @ matrix.reshape(cells, -1, 1))[:, :, 0]

    roots = np.linalg.inv(np.linalg.cholesky(np.stack([combined(unknowns), dual])))
    inverse, slacks = roots[0].swapaxes(1, 2) @ roots[0], bound[:, None] - products(dual)[:, :-1]
    aim = _CENTRING * (bound - unknowns[:, -1])[:, None] / (size + count - 1)
    system, right = np.zeros((cells, count + 1, count + 1)), np.zeros((cells, count + 1))
    turned = (terms.reshape(cells, -1, size) @ inverse).reshape(terms.shape)
    system[:, :-1, :-1] = (dual[:, None] @ turned).reshape(flat.shape) @ flat.swapaxes(1, 2)
    system[:, inner, inner] += slacks / weights
    system[:, inner, -1] = system[:, -1, inner] = 1
    right[:, :-1] = aim * products(inverse) + np.hstack([aim / weights, np.ones_like(aim)])
    solution = np.linalg.solve(system, right[:, :, None])[:, :, 0]
    change, rise = solution[:, :-1], solution[:, -1] - bound
    shift = aim[:, :, None] * inverse - dual - dual @ combined(change) @ inverse
    shift = (shift + shift.swapaxes(1, 2)) / 2

    falls = np.linalg.eigvalsh(roots @ np.stack([combined(change), shift]) @ roots.swapaxes(2, 3))
    ratios = np.stack(
        [change[:, :-1] / weights, (rise[:, None] - products(shift)[:, :-1]) / slacks]
    )
    own, other = 0.9 / np.maximum(-np.minimum(falls[:, :, 0], ratios.min(axis=2)), 0.9)
    moved = unknowns + own[:, None] * change
    return _Iterate(terms, moved, dual + other[:, None, None] * shift, bound + other * rise)
