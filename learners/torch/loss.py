"""The objective of `sampled.hinge`, as a function of a network's weights."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from cegis.kernel.deadline import Deadline
from cegis.numerics.evaluate import Array

from ..sampled.hinge import Fit, Objective, Rows, separate
from .network import ProductNetwork

_RANK = 1e-12  # Directions that are shorter than this share of the longest are rounding errors.


class Loss:
    """A network's functions are given by their values at its nodes, as (function, node)."""

    def __init__(self, network: ProductNetwork, objective: Objective) -> None:
        self.network, self.objective = network, objective
        rows, frame = objective.rows, objective.frame
        self._matrix, self._offset = network.tensor(rows.matrix), network.tensor(rows.offset)
        self._frame = None if frame is None else network.tensor(frame)

    def __call__(self, weights: Tensor, ridge: float) -> Tensor:
        c = self.unknowns(self.network.values(weights))
        goals = self._matrix @ c + self._offset
        short = torch.relu(1 - goals[0] - goals[1:].relu().sum(0))
        return short.square().sum() + ridge * c.square().sum()

    def unknowns(self, values: Tensor) -> Tensor:
        """The objective's unknowns for these functions."""
        return self._framed((values @ self.network.interpolation.T).reshape(-1, 1))[:, 0]

    def values(self, unknowns: Array) -> Tensor:
        """The functions for these unknowns."""
        c, table = self.network.tensor(unknowns), self.network.table
        return (c if self._frame is None else self._frame @ c).view(-1, len(table)) @ table.T

    def fit(self, weights: Tensor, like: Fit) -> Fit:
        """How well the network itself does, at the ridge that another fit ended with."""
        c = self._at(weights)
        return replace(Fit.of(c, like.ridge, self.objective.rows.scores(c)), stalled=like.stalled)

    def minimum(self, weights: Tensor, directions: Tensor | None, deadline: Deadline) -> Fit:
        """The best combination of some directions (function, node, direction), or else of all.

        This is the convex step. The network's own functions, where it begins, are in their span.
        """
        start, rows = self._at(weights), self.objective.rows
        if directions is None:
            return separate(self.objective, start, deadline)
        spans = (self.network.interpolation @ _span(each) for each in directions)
        framed = self._framed(torch.block_diag(*spans))  # type: ignore[no-untyped-call]
        span = np.linalg.qr(framed.cpu().numpy())[0]
        narrowed = replace(self.objective, rows=Rows(rows.matrix @ span, rows.offset))
        fit = separate(narrowed, start @ span, deadline)
        return replace(fit, c=span @ fit.c)

    def _at(self, weights: Tensor) -> Array:
        return self.unknowns(self.network.values(weights)).cpu().numpy()

    def _framed(self, coefficients: Tensor) -> Tensor:
        if self._frame is None:
            return coefficients
        return torch.linalg.solve_triangular(self._frame, coefficients, upper=True)  # type: ignore[no-any-return]


def _span(columns: Tensor) -> Tensor:
    """An orthonormal basis of the columns' span."""
    left, sizes, _ = torch.linalg.svd(columns, full_matrices=False)
    return left[:, sizes > _RANK * sizes[0]]  # type: ignore[no-any-return]
