"""An SOS identity imposed at points, as the interior-point method sees it.

Two polynomials that agree at a unisolvent set of points are equal, and at a point a Gram matrix
meets a constraint of rank one. So the Schur complement is an elementwise square (Lofberg and
Parrilo, "From coefficients to samples", CDC 2004), where a general solver needs a product of
matrices for each coefficient.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import linalg

from cegis.numerics.evaluate import Array
from cegis.sos.polynomial import vandermonde
from cegis.sos.programme import Identity, Multiplier, Multipliers


class Block:
    """A Gram matrix X = G V G' and its dual Z = G^-T V G^-1, where V is diagonal."""

    def __init__(self, multiplier: Multiplier, points: Array) -> None:
        self.weights = multiplier.factor(points)[:, 0]
        self.basis = vandermonde(multiplier.basis, points)
        i, j = np.triu_indices(len(multiplier.basis))
        #: The upper triangle's places, and the weights that make its norm the matrix's.
        self.triangle = i, j, np.where(i == j, 1, np.sqrt(2))
        self.restart(1.0)

    def restart(self, size: float) -> None:
        """X = size * I and Z = I."""
        count = self.basis.shape[1]
        self._scale(np.eye(count) * size**0.25, np.full(count, size**0.5))

    def _scale(self, scaling: Array, spectrum: Array) -> None:
        self.scaling, self.spectrum = scaling, spectrum
        self.values, self.metric = self.basis @ scaling, scaling.T @ scaling

    def move(self, x: Array, z: Array) -> None:
        """Take a step, and find the Nesterov-Todd scaling of the new pair."""
        primal, dual = (np.linalg.cholesky(np.diag(self.spectrum) + step) for step in (x, z))
        _, spectrum, turn = np.linalg.svd(dual.T @ primal)
        self._scale(self.scaling @ (primal @ turn.T / np.sqrt(spectrum)), spectrum)

    def reach(self, step: Array) -> float:
        """How many times the step can be taken before V leaves the cone."""
        root = np.sqrt(self.spectrum)
        return -1 / min(float(np.linalg.eigvalsh(step / root / root[:, None])[0]), -1e-9)


class Nodal:
    """A(X) - coupling @ u = constant, with the free multipliers projected out."""

    def __init__(self, identity: Identity, width: int) -> None:
        support = identity.support
        points = _nodes(support.tobytes(), support.shape[1])
        self.count = len(points)
        self.blocks = [Block(each, points) for each in identity.squares]
        self._target = np.zeros((len(points), width))
        self._target[:, : identity.target.weights.shape[1]] = identity.target(points)
        self._free = [
            each.factor(points) * vandermonde(each.basis, points) for each in identity.free
        ]
        self._kept = None
        if self._free:
            columns = np.hstack(self._free)
            left, sizes, right = np.linalg.svd(columns)
            rank = int((sizes > 1e-11 * sizes[0]).sum())
            self._kept = left[:, rank:]
            self._inverse = right[:rank].T / sizes[:rank] @ left[:, :rank].T
        projected = self.project(self._target)
        self.constant, self.coupling = projected[:, 0], projected[:, 1:]

    def project(self, values: Array) -> Array:
        return values if self._kept is None else self._kept.T @ values

    def _shortfall(self, u: Array) -> Array:
        left = self._target[:, 0] + self._target[:, 1:] @ u
        return left - sum(b.weights * (b.values**2 @ b.spectrum) for b in self.blocks)

    def residual(self, u: Array) -> Array:
        return self.project(self._shortfall(u))

    def multipliers(self, u: Array) -> Multipliers:
        grams = [block.scaling * block.spectrum @ block.scaling.T for block in self.blocks]
        if not self._free:
            return Multipliers(grams, [])
        cuts = np.cumsum([each.shape[1] for each in self._free])[:-1]
        return Multipliers(grams, np.split(self._inverse @ self._shortfall(u), cuts))

    def apply(self, matrices: list[Array]) -> Array:
        total = np.zeros(self.count)
        for block, matrix in zip(self.blocks, matrices, strict=True):
            total += block.weights * np.einsum("ij,ij->i", block.values @ matrix, block.values)
        return self.project(total)

    def adjoint(self, y: Array) -> list[Array]:
        spread = y if self._kept is None else self._kept @ y
        return [b.values.T * (b.weights * spread) @ b.values for b in self.blocks]


@lru_cache(maxsize=32)
def _nodes(packed: bytes, count: int) -> Array:
    """Well-conditioned points for a support: those that Gaussian elimination picks (Leja)."""
    support = np.frombuffer(packed, dtype=np.int16).reshape(-1, count)
    size = len(support)
    angles = np.random.default_rng(0).uniform(0, np.pi, (size + min(3 * size, 1000) + 8, count))
    points = np.cos(angles)
    support = support[np.argsort(support.sum(axis=1), kind="stable")]
    swaps = linalg.lapack.dgetrf(vandermonde(support, points), overwrite_a=True)[1]
    for row, other in enumerate(swaps):
        points[[row, other]] = points[[other, row]]
    return points[:size]
