"""Two factorisations A A* = L L' of one identity's scaled constraints: a quick and an accurate."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cegis.numerics.evaluate import Array
from cegis.sos.nodal import Block, Nodal

#: The most numbers that the accurate factorisation may hold.
_ACCURATE_LIMIT = 3e7
#: Up to this size, a block's products are cheaper to list than to square elementwise.
_SMALL_BLOCK = 12


def forward(lower: Array, right: Array) -> Any:
    return linalg.solve_triangular(lower, right, lower=True, check_finite=False)


def backward(lower: Array, right: Array) -> Any:
    return linalg.solve_triangular(lower, right, lower=True, trans="T", check_finite=False)


class Cholesky:
    """Of A A* itself, which squares the condition number."""

    def __init__(self, part: Nodal) -> None:
        self.part = part
        small = _columns([b for b in part.blocks if len(b.spectrum) <= _SMALL_BLOCK], part.count)
        schur = small @ small.T
        for block in part.blocks:
            if len(block.spectrum) > _SMALL_BLOCK:
                kernel = block.values @ block.values.T
                kernel *= kernel
                kernel *= block.weights
                kernel *= block.weights[:, None]
                schur += kernel
        schur = part.project(part.project(schur).T)
        diagonal = np.diag(schur).copy()
        for shift in (0.0, 1e-14, 1e-12, 1e-9):
            np.fill_diagonal(schur, diagonal + shift * (diagonal + (diagonal.mean() or 1)))
            self.root, failed = lapack.dpotrf(schur.T, lower=True)
            if not failed:
                return
        raise linalg.LinAlgError

    def lifted(self, half: Array) -> tuple[Array, list[Array]]:
        """y with L'y = half, and A*(y)."""
        y = backward(self.root, half)
        return y, self.part.adjoint(y)


class Householder:
    """A* = Q L'. Taking A*(y) from Q keeps the primal equations accurate to the last digits."""

    def __init__(self, part: Nodal) -> None:
        self.part = part
        operator = part.project(_columns(part.blocks, part.count))
        size = len(operator)
        floor = np.eye(size) * (1e-16 * abs(operator).max(initial=0) or 1e-8)
        tall = np.hstack([operator, floor]).T
        self._vectors, self._blocks, _ = lapack.dgeqrt(min(32, size), tall, overwrite_a=True)
        self.root = np.triu(self._vectors[:size]).T

    @staticmethod
    def affordable(part: Nodal) -> bool:
        entries = sum(len(block.spectrum) ** 2 for block in part.blocks) / 2
        return entries * part.count < _ACCURATE_LIMIT

    def lifted(self, half: Array) -> tuple[Array, list[Array]]:
        """y with L'y = half, and A*(y)."""
        padded = np.pad(half, (0, len(self._vectors) - len(half)))[:, None]
        packed = lapack.dgemqrt(self._vectors, self._blocks, padded)[0][:, 0]
        matrices = []
        for block in self.part.blocks:
            i, j, weights = block.triangle
            matrix = np.empty_like(block.metric)
            matrix[i, j] = matrix[j, i] = packed[: len(i)] / weights
            matrices.append(matrix)
            packed = packed[len(i) :]
        return backward(self.root, half), matrices


def _columns(blocks: list[Block], count: int) -> Array:
    """A as a matrix, with a column for each entry of each block's upper triangle."""
    rows = [np.zeros((0, count))]
    for block in blocks:
        i, j, weights = block.triangle
        values = np.ascontiguousarray(block.values.T)
        products = (values * block.weights)[i]
        products *= values[j]
        products *= weights[:, None]
        rows.append(products)
    return np.vstack(rows).T
