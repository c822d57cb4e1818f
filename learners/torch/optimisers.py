"""Ways to train every layer. Each takes weights, and returns ones whose loss is no higher."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import torch
from torch import Tensor

from cegis.deadline import Deadline

from .loss import Loss

Optimiser: TypeAlias = Callable[[Loss, Tensor, Deadline], Tensor]

_GRADIENT_STEPS, _NEWTON_STEPS, _CORRECTIONS = 40, 30, 6
_LENGTHS = [2 ** (-k / 2) for k in range(-1, 22)]
_DAMPING = 1e-13


def gauss_newton(loss: Loss, weights: Tensor, deadline: Deadline) -> Tensor:
    """Gauss-Newton steps, each followed by corrections for the curvature of the network.

    Margins are so small that the loss is a narrow valley. It is straight in the coefficients but
    curved in the weights, so an uncorrected step, like a gradient step, soon runs into its side.
    """
    lengths = loss.network.tensor(_LENGTHS)
    for _ in range(_NEWTON_STEPS):
        deadline.check()
        here, tangent = loss.coefficients(weights), _Tangent(loss, weights)
        value = loss.at(here)
        curvature, downhill = loss.quadratic(here)
        step = tangent.minimise(curvature, downhill)
        values = loss.along(here, step, lengths)
        tries = (
            _follow(loss, tangent, here + lengths[k] * step, (value + 3 * values[k]) / 4)
            for k in range(int(values.argmin()), len(lengths), 3)
            if values[k] < value
        )
        moved = next((each for each in tries if each is not None), None)
        if moved is None:
            break
        weights = moved
        if downhill @ step < 1e-2 * value:
            break
    return weights


class _Tangent:
    """The network, linearised at some weights. There are many more weights than coefficients."""

    def __init__(self, loss: Loss, weights: Tensor) -> None:
        self.weights, self._jacobian = weights, loss.jacobian(weights)
        self._root = torch.linalg.cholesky_ex(_damped(self._jacobian @ self._jacobian.mT)).L

    def minimise(self, curvature: Tensor, downhill: Tensor) -> Tensor:
        """The change of coefficients that a damped Gauss-Newton step in the weights predicts."""
        root = torch.block_diag(*self._root)  # type: ignore[no-untyped-call]
        reduced = root.T @ curvature @ root
        return root @ torch.linalg.solve_ex(reduced, root.T @ downhill).result  # type: ignore[no-any-return]

    def shifted(self, change: Tensor) -> Tensor:
        """The nearest weights that change the coefficients so, to first order."""
        pull = torch.cholesky_solve(change.view(len(self.weights), -1, 1), self._root)
        return self.weights + (self._jacobian.mT @ pull)[..., 0]


def _damped(matrices: Tensor) -> Tensor:
    diagonals = matrices.diagonal(dim1=-2, dim2=-1)
    diagonals += _DAMPING * diagonals.sum(-1, keepdim=True)
    return matrices


def _follow(loss: Loss, tangent: _Tangent, aim: Tensor, enough: Tensor) -> Tensor | None:
    """Weights whose coefficients are so near `aim` that the loss is below `enough`."""
    gap = aim - loss.coefficients(tangent.weights)
    for _ in range(_CORRECTIONS):
        weights = tangent.shifted(gap)
        reached = loss.coefficients(weights)
        if loss.at(reached) < enough:
            return weights
        if not (aim - reached).norm() < gap.norm():
            break
        gap, tangent = aim - reached, _Tangent(loss, weights)
    return None


def adam(loss: Loss, weights: Tensor, deadline: Deadline) -> Tensor:
    trained = weights.clone().requires_grad_()
    optimiser = torch.optim.Adam([trained], lr=3e-3)
    tracker = _Tracker(loss, trained, deadline)
    for _ in range(_GRADIENT_STEPS):
        optimiser.step(tracker)
    return tracker.best


def lbfgs(loss: Loss, weights: Tensor, deadline: Deadline) -> Tensor:
    trained = weights.clone().requires_grad_()
    optimiser = torch.optim.LBFGS(
        [trained], max_iter=_GRADIENT_STEPS, history_size=10, line_search_fn="strong_wolfe"
    )
    tracker = _Tracker(loss, trained, deadline)
    optimiser.step(tracker)  # type: ignore[no-untyped-call]
    return tracker.best


class _Tracker:
    """The closure that torch's optimisers call. It remembers the best weights that it has seen."""

    def __init__(self, loss: Loss, trained: Tensor, deadline: Deadline) -> None:
        self._loss, self._trained, self._deadline = loss, trained, deadline
        self.best, self._least = trained.detach().clone(), float("inf")

    def __call__(self) -> float:
        self._deadline.check()
        value = self._loss(self._trained)
        (self._trained.grad,) = torch.autograd.grad(value, self._trained)
        if value.item() < self._least:
            self.best, self._least = self._trained.detach().clone(), value.item()
        return value.item()


OPTIMISERS: dict[str, Optimiser] = {"gauss-newton": gauss_newton, "adam": adam, "lbfgs": lbfgs}
