"""Linear programmes with priced constraints, by a dense interior-point method.

A design asks for the best function, not just for one that fits, so it needs an objective. There are
few unknowns and many dense rows, which suits the normal equations. On 4,400 rows and 91 unknowns,
HiGHS measured 17 times slower, and Clarabel over 40 times.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cegis.kernel.deadline import Deadline
from cegis.numerics.evaluate import Array

_STEPS = 60
_GAP = 3e-3  # Objectives here are about 1 in size.


@dataclass(frozen=True)
class Demand:
    """`matrix @ c >= least`. Each row pays `price` for each unit by which it falls short."""

    matrix: Array
    least: Array | float
    price: Array | float


def cheapest(
    demands: Sequence[Demand], ridge: Array, deadline: Deadline, cost: Array | float = 0
) -> Array:
    """The c that minimises what the rows pay, plus cost . c, plus ridge . c^2 / 2.

    These are Mehrotra's steps on `rows @ c + short - spare = least`. A row's multiplier `force`
    and its complement `room` add up to its price.
    """
    rows = np.vstack([each.matrix for each in demands])
    least = np.concatenate([np.broadcast_to(d.least, len(d.matrix)) for d in demands])
    price = np.concatenate([np.broadcast_to(d.price, len(d.matrix)) for d in demands])
    c, force = np.zeros(len(ridge)), np.minimum(price / 2, 1 / len(rows))
    state = np.array([np.ones(len(rows)), force / (price - force), force, price - force])
    for _ in range(_STEPS):
        deadline.check()
        spare, short, force, _ = state
        gap = (state[:2] * state[2:]).sum()
        primal, dual = least - rows @ c - short + spare, ridge * c + cost - force @ rows
        if gap < _GAP and np.abs(primal).max() < 1e-6:
            break
        newton = _Newton(rows, ridge, state, primal, dual)
        _, move = newton.step(0)
        ahead = state + _length(state, move) * move
        centre = ((ahead[:2] * ahead[2:]).sum() / gap) ** 3 * gap / (2 * len(rows))
        change, move = newton.step(centre - move[:2] * move[2:])
        if not np.isfinite(change).all():
            break
        length = _length(state, move)
        c, state = c + length * change, state + length * move
    return c


class _Newton:
    def __init__(self, rows: Array, ridge: Array, state: Array, primal: Array, dual: Array) -> None:
        self.rows, self.state, self.primal, self.dual = rows, state, primal, dual
        self.weights = 1 / (state[:2] / state[2:]).sum(axis=0)
        scaled = rows * np.sqrt(self.weights)[:, None]
        self.normal = scaled.T @ scaled
        self.normal += np.diag(ridge + 1e-14 * self.normal.diagonal())

    def step(self, products: Array | float) -> tuple[Array, Array]:
        """Towards these values of spare * force and short * room."""
        (spare, short, force, room), rows = self.state, self.rows
        wanted = products / self.state[2:] - self.state[:2]
        pull = self.weights * (self.primal + wanted[0] - wanted[1])
        change = np.linalg.solve(self.normal, pull @ rows - self.dual)
        push = pull - self.weights * (rows @ change)
        move = [wanted[0] - spare * push / force, wanted[1] + short * push / room, push, -push]
        return change, np.array(move)


def _length(state: Array, move: Array) -> float:
    """Nearly as far as keeps the state positive, and at most 1."""
    return 0.99 / max(0.99, float((-move / state).max()))
