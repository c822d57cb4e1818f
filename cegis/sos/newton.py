"""The linearised optimality conditions of an SOS programme, factored an identity at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cegis.kernel.deadline import Deadline
from cegis.numerics.evaluate import Array
from cegis.sos.nodal import Nodal
from cegis.sos.schur import Cholesky, Householder, backward, forward

_REFINEMENTS = 5


@dataclass(frozen=True)
class Step:
    """Matrices are in the scaled space, where X and Z are the same diagonal matrix."""

    x: list[Array]
    z: list[Array]
    y: list[Array]
    u: Array
    price: float = 0.0

    def plus(self, other: Step, times: float = 1.0) -> Step:
        pairs = (self.x, other.x), (self.z, other.z), (self.y, other.y)
        x, z, y = ([a + times * b for a, b in zip(*pair, strict=True)] for pair in pairs)
        return Step(x, z, y, self.u + times * other.u, self.price + times * other.price)


def coupled(parts: Sequence[Nodal], y: Sequence[Array]) -> Array:
    """B'y"""
    return np.asarray(sum(part.coupling.T @ each for part, each in zip(parts, y, strict=True)))


class Newton:
    """Solves A(dX) - B du = primal, B'dy = dual and dZ = A*(dy), for a given dX + dZ."""

    def __init__(self, parts: Sequence[Nodal], accurate: bool, deadline: Deadline) -> None:
        self.parts = parts
        self._factors: list[Cholesky | Householder] = []
        for part in parts:
            deadline.check()
            kind = Householder if accurate and Householder.affordable(part) else Cholesky
            self._factors.append(kind(part))
        self._couplings = [forward(each.root, each.part.coupling) for each in self._factors]
        stacked = np.concatenate(self._couplings)
        # A little damping settles the unknowns that no identity sees.
        damping = np.diag(1e-15 * np.linalg.norm(stacked, axis=0) + 1e-12)
        self._root = np.transpose(np.linalg.qr(np.concatenate([stacked, damping]), mode="r"))

    def solve(self, sums: list[Array], primal: list[Array], dual: Array) -> Step:
        nothing = [np.zeros_like(each) for each in sums]
        start = Step(sums, nothing, [np.zeros_like(y) for y in primal], np.zeros_like(dual))
        return start.plus(self._correction(self._excess(start, primal), dual))

    def refined(
        self, step: Step, primal: list[Array], dual: Array, tolerance: float
    ) -> tuple[Step, float]:
        """The step after at least one correction that keeps dX + dZ, and its primal error."""
        excess, error = self._excess(step, primal), np.inf
        for _ in range(_REFINEMENTS):
            step = step.plus(self._correction(excess, dual - coupled(self.parts, step.y)))
            excess = self._excess(step, primal)
            before, error = error, max(float(abs(each).max(initial=0)) for each in excess)
            if error < tolerance or error > before / 2:
                break
        return step, error

    def _excess(self, step: Step, primal: list[Array]) -> list[Array]:
        stream = iter(step.x)
        return [
            part.apply([next(stream) for _ in part.blocks]) - part.coupling @ step.u - wanted
            for part, wanted in zip(self.parts, primal, strict=True)
        ]

    def _correction(self, excess: list[Array], dual: Array) -> Step:
        """Solve A A* dy + B du = excess and B'dy = dual."""
        halves = [forward(f.root, each) for f, each in zip(self._factors, excess, strict=True)]
        pull = sum(c.T @ half for c, half in zip(self._couplings, halves, strict=True)) - dual
        u = backward(self._root, forward(self._root, pull))
        triples = zip(self._factors, self._couplings, halves, strict=True)
        lifted = [factor.lifted(half - coupling @ u) for factor, coupling, half in triples]
        z = [matrix for _, matrices in lifted for matrix in matrices]
        return Step([-matrix for matrix in z], z, [y for y, _ in lifted], u)
