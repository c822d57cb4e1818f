"""A programme as sparse matrices, coefficient by coefficient, for general solvers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from cegis.numerics.evaluate import Array
from cegis.sos.polynomial import Exponents, Polynomial, distinct, products, widened
from cegis.sos.programme import Identity, Multipliers, Programme, Solution, Status


class Conic:
    """Maximise cost @ u, with free @ u + sum of grams[k] @ vec(X_k) = constant and X_k >= 0.

    `u` holds the programme's unknowns, and then the coefficients of the free multipliers.
    """

    def __init__(self, programme: Programme, bounded: bool | None = None) -> None:
        self.programme = programme
        bounded = programme.fixed_margin is None if bounded is None else bounded
        parts = [_matrices(each, programme.width) for each in programme.identities]
        target = sparse.vstack([part[0] for part in parts], format="csc")
        free = sparse.hstack([-target[:, 1:], sparse.block_diag([part[1] for part in parts])])
        grams = sparse.block_diag([part[2] for part in parts])
        self.constant = target[:, [0]].toarray()[:, 0]
        self.sizes = [len(m.basis) for each in programme.identities for m in each.squares]
        if bounded:
            trace = np.concatenate([np.eye(size).ravel() for size in self.sizes])
            free = sparse.vstack([free, sparse.csr_array((1, free.shape[1]))])
            grams = sparse.vstack([grams, sparse.csr_array(trace[None])])
            self.constant = np.append(self.constant, 1.0)
        self.free, self.grams = sparse.csc_array(free), sparse.csc_array(grams)
        self.cost = np.eye(1, free.shape[1])[0] * bounded

    def solution(
        self, status: Status, u: Array, grams: Array, message: str, accuracy: float
    ) -> Solution:
        """`grams` holds every matrix in full, one after another."""
        if not (np.isfinite(u).all() and np.isfinite(grams).all()):
            return Solution(Status.FAILED, message=message)
        identities = self.programme.identities
        counts = [self.programme.width - 1, *(len(m.basis) for i in identities for m in i.free)]
        values, *rest = _cut(u, counts)
        free, flat = iter(rest), _cut(grams, [size**2 for size in self.sizes])
        squares = (each.reshape(math.isqrt(len(each)), -1) for each in flat)
        multipliers = [
            Multipliers([next(squares) for _ in each.squares], [next(free) for _ in each.free])
            for each in identities
        ]
        return Solution(status, np.concatenate([[1.0], values]), multipliers, message, accuracy)

    def triangles(self) -> Any:
        """The isometry from upper triangles, column by column, to the full matrices."""
        blocks = []
        for size in self.sizes:
            i, j = np.tril_indices(size)
            weight = np.tile(np.where(i == j, 0.5, np.sqrt(0.5)), 2)
            places = np.concatenate([i * size + j, j * size + i]), np.tile(np.arange(len(i)), 2)
            blocks.append(sparse.csr_array((weight, places), (size**2, len(i))))
        return sparse.block_diag(blocks, format="csc")


def _cut(vector: Array, counts: Sequence[int]) -> list[Array]:
    return np.split(vector, np.cumsum(counts)[:-1])


def _square(basis: Exponents) -> Polynomial:
    """basis' X basis, with a weight for each entry of X."""
    powers, pair, weight = products(basis, basis)
    merged, places = distinct(powers)
    shape = len(merged), len(basis) ** 2 + 1
    return Polynomial(merged, sparse.csr_array((weight, (places, pair + 1)), shape))


def _linear(basis: Exponents) -> Polynomial:
    return Polynomial(basis, sparse.eye_array(len(basis), len(basis) + 1, k=1, format="csr"))


def _matrices(identity: Identity, width: int) -> tuple[Any, Any, Any]:
    """The target's, the free multipliers' and the Gram matrices' columns, on common rows."""
    free = [_linear(each.basis) * each.factor for each in identity.free]
    squares = [_square(each.basis) * each.factor for each in identity.squares]
    everything = [identity.target, *free, *squares]
    support, places = distinct(np.concatenate([each.powers for each in everything]))
    rows = np.split(places, np.cumsum([len(each.powers) for each in everything])[:-1])
    target, *rest = (
        sparse.eye_array(len(support), format="csc")[:, where] @ each.weights
        for where, each in zip(rows, everything, strict=True)
    )
    nothing = sparse.csc_array((len(support), 0))
    sides = rest[: len(free)], rest[len(free) :]
    left, right = (sparse.hstack([nothing, *(m[:, 1:] for m in side)]) for side in sides)
    return widened(sparse.csr_array(target), width), left, right
