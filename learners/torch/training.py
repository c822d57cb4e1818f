"""A network's weights, kept from one call to the next as a warm start."""

from __future__ import annotations

import numpy as np
import torch

from cegis.deadline import Deadline
from cegis.numerics.evaluate import Array

from ..fit import hinge
from .loss import Loss
from .network import ProductNetwork
from .optimisers import Optimiser


class Training:
    def __init__(
        self, network: ProductNetwork, functions: int, optimiser: Optimiser, seed: int
    ) -> None:
        self.network, self._optimiser = network, optimiser
        self.weights = network.initial(functions, np.random.default_rng([seed, 4]))
        self.scale = network.tensor(np.ones(functions))

    def descend(
        self, rows: hinge.Rows, start: Array, ridge: float, deadline: Deadline
    ) -> hinge.Fit:
        """Like `hinge.descend`, but it starts from the weights that the last call left."""
        self._rescale()
        loss = Loss(self.network, self.scale, rows, ridge)
        self.weights = self._optimiser(loss, self.weights, deadline)
        fit = self._refit(rows, loss.coefficients(self.weights).cpu().numpy(), ridge, deadline)
        return hinge.Fit(loss.coefficients(self.weights).cpu().numpy(), ridge, fit.loss, fit.met)

    def _rescale(self) -> None:
        """Move each function's size out of its last layer. The function stays the same."""
        scale = (self.scale * self.network.coefficients(self.weights).norm(dim=1)).clamp(min=1)
        self.network.output(self.weights).mul_((self.scale / scale)[:, None])
        self.scale = scale

    def _refit(self, rows: hinge.Rows, start: Array, ridge: float, deadline: Deadline) -> hinge.Fit:
        """Fit the last layer alone, which is convex, in an orthonormal basis of the units' span."""
        blocks = self.scale[:, None, None] * self.network.features(self.weights)
        units = torch.block_diag(*blocks).cpu().numpy()  # type: ignore[no-untyped-call]
        span, sizes, back = np.linalg.svd(units, full_matrices=False)
        rank = int((sizes > 1e-13 * sizes[0]).sum())
        span, sizes, back = span[:, :rank], sizes[:rank], back[:rank]
        narrowed = hinge.Rows(rows.matrix @ span, rows.offset)
        fit = hinge.descend(narrowed, start @ span, ridge, deadline)
        change = (fit.c - start @ span) / sizes @ back
        self.network.output(self.weights).add_(self.network.tensor(change).view(len(blocks), -1))
        return fit
