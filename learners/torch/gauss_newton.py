"""Training by generalised Gauss-Newton steps, with corrections for the network's curvature.

Margins are so small that the loss is a narrow valley. It is straight in the functions but curved in
the weights, so a gradient step, or an uncorrected Gauss-Newton step, soon runs into its side.
"""

from __future__ import annotations

import torch
from torch import Tensor

from cegis.kernel.deadline import Deadline

from ..sampled.hinge import Fit
from .gradient import refit_last_layer
from .loss import Loss

_STEPS, _CORRECTIONS = 12, 60
_LENGTHS = 1, 1 / 4, 1 / 16
#: A gap in the objective's unknowns that changes no score by much.
_CLOSE = 3e-3
#: A gap in functions of unit size that double precision cannot close.
_ROUNDING = 3e-13
_LEAST_DAMPING, _MOST_DAMPING = 1e-14, 1.0


def gauss_newton(loss: Loss, weights: Tensor, deadline: Deadline) -> tuple[Tensor, Fit]:
    """Each step minimises the loss of the linearised network, and moves every layer to match.

    The first step takes it that the linearised network can be any polynomial, as a wide one can.
    """
    network = loss.network
    for step in range(_STEPS):
        aim = loss.minimum(weights, network.jacobian(weights) if step else None, deadline)
        here, there = network.values(weights), loss.values(aim.c)
        before = loss(weights, aim.ridge)
        for length in _LENGTHS:
            moved, arrived = _correct(loss, weights, torch.lerp(here, there, length), deadline)
            if arrived and length == 1 and not step:
                return moved, loss.fit(moved, aim)
            if loss(moved, aim.ridge) < 0.99 * before:
                weights = moved
                break
        else:
            if step:
                break
    return refit_last_layer(loss, weights, deadline)


def _correct(loss: Loss, weights: Tensor, aim: Tensor, deadline: Deadline) -> tuple[Tensor, bool]:
    """Weights whose functions are near `aim`, by Levenberg-Marquardt, and whether they got there.

    The functions are scaled to unit size meanwhile, so that every layer has a like effect.
    """
    network, sizes = loss.network, _sizes(aim)
    weights = network.scaled(weights, 1 / _sizes(network.values(weights)))
    aim = aim / sizes[:, None]
    gap, damping, arrived = aim - network.values(weights), 1e-4, False
    tangent, fresh = _Tangent(network.jacobian(weights)), True
    for _ in range(_CORRECTIONS):
        deadline.check()
        arrived = bool(
            gap.abs().max() < _ROUNDING or loss.unknowns(sizes[:, None] * gap).norm() < _CLOSE
        )
        if arrived or damping > _MOST_DAMPING:
            break
        moved = weights + tangent.step(gap, max(damping * gap.norm().item(), _LEAST_DAMPING))
        left = aim - network.values(moved)
        ratio = (left.norm() / gap.norm()).item()
        if ratio < 1:
            weights, gap, damping, fresh = moved, left, damping / 3, False
        elif fresh:
            damping *= 10
        if not (fresh or ratio < 0.3):  # An old Jacobian serves while it closes the gap quickly.
            tangent, fresh = _Tangent(network.jacobian(weights)), True
    return network.scaled(weights, sizes), arrived


def _sizes(values: Tensor) -> Tensor:
    return values.square().mean(1).sqrt().clamp(min=1e-30)


class _Tangent:
    """The network, linearised. It has more weights than nodes, so the algebra is on the nodes."""

    def __init__(self, jacobian: Tensor) -> None:
        self._jacobian, self._kernel = jacobian, jacobian @ jacobian.mT

    def step(self, gap: Tensor, damping: float) -> Tensor:
        """The shortest change of the weights that closes the gap to first order, damped."""
        kernel = self._kernel.clone()
        diagonal = kernel.diagonal(dim1=1, dim2=2)
        diagonal += damping * diagonal.mean(1, keepdim=True)
        pull = torch.cholesky_solve(gap[..., None], torch.linalg.cholesky_ex(kernel).L)
        return (self._jacobian.mT @ pull)[..., 0]
