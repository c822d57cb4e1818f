"""A primal-dual interior-point method for SOS programmes: Nesterov-Todd scaling, Mehrotra's steps.

The primal is: maximise the margin u[0], with A(X) - B u = b for each identity and trace(X) = 1.
The dual is: minimise b.y + price, with Z = A*(y) + price * I positive definite and B'y = -e0.
It stops as soon as the margin is known to within a factor, because a proof needs no more, and a
point far from the boundary of the cone leaves the most room in every inequality.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cegis.kernel.deadline import Deadline
from cegis.numerics.evaluate import Array
from cegis.sos.newton import Newton, Step, coupled
from cegis.sos.nodal import Block, Nodal
from cegis.sos.programme import NOISE, Programme, Solution, Status

_ITERATIONS = 80
#: A point counts as feasible if its equations are met to this share of the margin.
_FEASIBLE = 1e-5
_ROUNDING = 1e-15


def solve(
    programme: Programme, deadline: Deadline, accuracy: float = 0.25, floor: float = NOISE
) -> Solution:
    """Stop when the duality gap is `accuracy` times the margin, or the margin is below `floor`."""
    state = _State(programme, deadline)
    best, lowest = Solution(Status.STALLED, message="no feasible point was reached"), np.inf
    for _ in range(_ITERATIONS):
        margin, ceiling = state.u[0], state.ceiling()
        if ceiling < lowest:
            lowest, best = ceiling, replace(best, message=f"the margin is at most {ceiling:.1e}")
        if ceiling < floor:
            return Solution(Status.INFEASIBLE, message=best.message)
        if not state.bounded and state.found_ray():
            return Solution(Status.INFEASIBLE)
        if state.primal_error() < max(_FEASIBLE * abs(margin), 10 * _ROUNDING):
            allowed = accuracy * margin if margin > 0 else -min(accuracy, 0.5) * margin
            if not state.bounded or ceiling - margin < allowed:
                return state.solution(Status.SOLVED)
            if margin > max(best.margin, floor):
                best = state.solution(Status.INACCURATE)
        try:
            if not state.advance() or state.gap() < NOISE / 100:
                break
        except np.linalg.LinAlgError:
            break
    return best


class _State:
    def __init__(self, programme: Programme, deadline: Deadline) -> None:
        self.bounded, self.deadline = programme.fixed_margin is None, deadline
        self.parts = []
        for identity in programme.identities:
            deadline.check()
            self.parts.append(Nodal(identity, programme.width))
        self.blocks = [block for part in self.parts for block in part.blocks]
        self.order = sum(len(block.spectrum) for block in self.blocks)
        for block in self.blocks:
            block.restart(1 / self.order if self.bounded else 1.0)
        self.y = [np.zeros(len(part.constant)) for part in self.parts]
        self.u, self.price = np.zeros(programme.width - 1), 1.0
        self.cost = np.eye(1, len(self.u))[0] * self.bounded
        self.accurate = False

    def solution(self, status: Status) -> Solution:
        multipliers = [part.multipliers(self.u) for part in self.parts]
        return Solution(status, np.concatenate([[1.0], self.u]), multipliers)

    def gap(self) -> float:
        return sum(float(block.spectrum @ block.spectrum) for block in self.blocks)

    def primal_error(self) -> float:
        return max(float(abs(part.residual(self.u)).max(initial=0)) for part in self.parts)

    def dual_error(self) -> float:
        return float(abs(coupled(self.parts, self.y) + self.cost).max())

    def _dual_value(self) -> float:
        return float(sum(part.constant @ y for part, y in zip(self.parts, self.y, strict=True)))

    def ceiling(self) -> float:
        """An upper bound on the margin, by weak duality."""
        known = self.bounded and self.dual_error() < 1e-6
        return self._dual_value() + self.price + self.dual_error() / 100 if known else np.inf

    def found_ray(self) -> bool:
        """Whether y shows that no solution of a size below 1e9 exists (Farkas)."""
        return bool(-self._dual_value() > 1e9 * (self.price + self.dual_error()))

    def advance(self) -> bool:
        """Take one predictor-corrector step. False if it was too short to matter."""
        tolerance = max(_ROUNDING, _FEASIBLE * min(self.gap(), 1) / 100)
        step, error = self._step(tolerance)
        if error > 10 * tolerance and not self.accurate:
            self.accurate = True
            step, _ = self._step(tolerance)
        forward, back = (min(1.0, 0.9 * self._reach(side)) for side in (step.x, step.z))
        for block, x, z in zip(self.blocks, step.x, step.z, strict=True):
            block.move(forward * x, back * z)
        self.u = self.u + forward * step.u
        self.y = [y + back * change for y, change in zip(self.y, step.y, strict=True)]
        self.price += back * step.price
        return max(forward, back) > 1e-3

    def _step(self, tolerance: float) -> tuple[Step, float]:
        newton = Newton(self.parts, self.accurate, self.deadline)
        primal = [part.residual(self.u) for part in self.parts]
        dual = -coupled(self.parts, self.y) - self.cost
        here = [np.diag(block.spectrum) for block in self.blocks]
        rise = self._rise(newton)

        def direction(sums: list[Array]) -> Step:
            step = newton.solve(sums, primal, dual)
            if not self.bounded:  # The price is only a start for Z, and has to go.
                return step.plus(rise, -self.price)
            missing = 1 - self._trace(here) - self._trace(step.x)
            return step.plus(rise, missing / self._trace(rise.x))

        guess = direction([-matrix for matrix in here])
        forward, back = (min(1.0, self._reach(side)) for side in (guess.x, guess.z))
        triples = zip(here, guess.x, guess.z, strict=True)
        left = sum(np.vdot(v + forward * x, v + back * z) for v, x, z in triples) / self.gap()
        share = max(abs(left) ** max(1.0, 3 * min(forward, back) ** 2), 0.02)
        moves = zip(self.blocks, guess.x, guess.z, strict=True)
        sums = [_corrector(block, x, z, share * self.gap() / self.order) for block, x, z in moves]
        return newton.refined(direction(sums), primal, dual, tolerance)

    def _rise(self, newton: Newton) -> Step:
        """The step that a unit rise of the price causes."""
        metrics = [block.metric for block in self.blocks]
        still = [np.zeros_like(y) for y in self.y]
        step = newton.solve([-metric for metric in metrics], still, np.zeros_like(self.u))
        return replace(step, z=[a + b for a, b in zip(step.z, metrics, strict=True)], price=1.0)

    def _trace(self, matrices: list[Array]) -> float:
        pairs = zip(self.blocks, matrices, strict=True)
        return sum(float(np.vdot(block.metric, matrix)) for block, matrix in pairs)

    def _reach(self, changes: list[Array]) -> float:
        return min(block.reach(x) for block, x in zip(self.blocks, changes, strict=True))


def _corrector(block: Block, x: Array, z: Array, aim: float) -> Array:
    v, second = block.spectrum, x @ z
    return np.asarray(np.diag(aim / v - v) - (second + second.T) / np.add.outer(v, v))
