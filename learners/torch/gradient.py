"""Training by torch's own optimisers, with a convex refit of the last layer."""

from __future__ import annotations

import torch
from torch import Tensor

from cegis.kernel.deadline import Deadline

from ..sampled.hinge import Fit
from .loss import Loss

_STEPS = 40


def adam(loss: Loss, weights: Tensor, deadline: Deadline) -> tuple[Tensor, Fit]:
    tracker = _Tracker(loss, weights, deadline)
    optimiser = torch.optim.Adam([tracker.trained], lr=3e-3)
    for _ in range(_STEPS):
        optimiser.step(tracker)
    return refit_last_layer(loss, tracker.best, deadline)


def lbfgs(loss: Loss, weights: Tensor, deadline: Deadline) -> tuple[Tensor, Fit]:
    tracker = _Tracker(loss, weights, deadline)
    optimiser = torch.optim.LBFGS(
        [tracker.trained], max_iter=_STEPS, history_size=10, line_search_fn="strong_wolfe"
    )
    optimiser.step(tracker)  # type: ignore[no-untyped-call]
    return refit_last_layer(loss, tracker.best, deadline)


def refit_last_layer(loss: Loss, weights: Tensor, deadline: Deadline) -> tuple[Tensor, Fit]:
    """The best weights that have the same hidden layers."""
    network, units = loss.network, loss.network.units(weights)
    aim = loss.minimum(weights, units, deadline)
    inverse, weights = torch.linalg.pinv(units, rtol=1e-13), weights.clone()
    for _ in range(2):  # The second pass removes the rounding errors of the first.
        gap = loss.values(aim.c) - network.values(weights)
        network.output(weights).add_((inverse @ gap[..., None])[..., 0])
    return weights, loss.fit(weights, aim)


class _Tracker:
    """The closure that torch's optimisers call. It remembers the best weights that it has seen.

    What they train is a network of about unit size, so that one step length suits every layer.
    """

    def __init__(self, loss: Loss, weights: Tensor, deadline: Deadline) -> None:
        self._loss, self._deadline = loss, deadline
        self._sizes = loss.network.values(weights).abs().amax(1).clamp(min=1)
        self.trained = loss.network.scaled(weights, 1 / self._sizes).requires_grad_()
        self.best, self._least = weights, float("inf")

    def __call__(self) -> float:
        self._deadline.check()
        weights = self._loss.network.scaled(self.trained, self._sizes)
        value = self._loss(weights, self._loss.objective.ridge)
        (self.trained.grad,) = torch.autograd.grad(value, self.trained)
        if value.item() < self._least:
            self.best, self._least = weights.detach(), value.item()
        return value.item()
