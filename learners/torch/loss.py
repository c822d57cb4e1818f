"""The squared hinge loss of `fit.hinge`, as a function of a network's weights."""

from __future__ import annotations

import torch
from torch import Tensor

from ..fit.hinge import Rows
from .network import ProductNetwork


class Loss:
    """Each function is the network's times its `scale`, which keeps the weights near 1."""

    def __init__(self, network: ProductNetwork, scale: Tensor, rows: Rows, ridge: float) -> None:
        self.network, self.scale, self.ridge = network, scale, ridge
        self._matrix, self._offset = network.tensor(rows.matrix), network.tensor(rows.offset)

    def __call__(self, weights: Tensor) -> Tensor:
        return self.at(self.coefficients(weights))

    def coefficients(self, weights: Tensor) -> Tensor:
        return (self.scale[:, None] * self.network.coefficients(weights)).flatten()

    def jacobian(self, weights: Tensor) -> Tensor:
        return self.scale[:, None, None] * self.network.jacobian(weights)

    def at(self, coefficients: Tensor) -> Tensor:
        return self._total(self._goals(coefficients), coefficients)

    def along(self, coefficients: Tensor, step: Tensor, lengths: Tensor) -> Tensor:
        """The loss at `coefficients + length * step`, for each length."""
        goals = self._goals(coefficients) + lengths[:, None, None] * (self._matrix @ step)
        return self._total(goals, coefficients + lengths[:, None] * step)

    def quadratic(self, coefficients: Tensor) -> tuple[Tensor, Tensor]:
        """Half the Hessian and minus half the gradient, with respect to the coefficients."""
        goals = self._goals(coefficients)
        short = _shortfall(goals)
        active = short.nonzero()[:, 0]
        counts = goals[:, active] > 0
        counts[0] = True
        slopes = (self._matrix[:, active] * counts[..., None]).sum(0)
        curvature = slopes.T @ slopes
        curvature.diagonal().add_(self.ridge)
        return curvature, short[active] @ slopes - self.ridge * coefficients

    def _goals(self, coefficients: Tensor) -> Tensor:
        return self._matrix @ coefficients + self._offset

    def _total(self, goals: Tensor, coefficients: Tensor) -> Tensor:
        return _shortfall(goals).square().sum(-1) + self.ridge * coefficients.square().sum(-1)


def _shortfall(goals: Tensor) -> Tensor:
    return torch.relu(1 - goals[..., 0, :] - goals[..., 1:, :].relu().sum(-2))
