"""A primal-dual interior-point method for SOS programmes (Nesterov-Todd scaling, Mehrotra's steps).

The primal is: maximise the margin u[0], with A(X) - B u = b for each identity and trace(X) = 1.
The dual is: minimise b.y + price, with Z = A*(y) + price * I positive definite and B'y = -e0.
It stops as soon as the margin is known to within a factor, because a proof needs no more, and a
point far from the boundary of the cone leaves the most room in every inequality.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from cegis.deadline import Deadline
from cegis.numerics.evaluate import Array
from cegis.sos.nodal import Block, Nodal
from cegis.sos.programme import NOISE, Programme, Solution, Status

_ITERATIONS = 80
_REFINEMENTS = 4


@dataclass(frozen=True)
class _Step:
    """Matrices are in the scaled space, where X and Z are the same diagonal matrix."""

    x: list[Array]
    z: list[Array]
    y: list[Array]
    u: Array
    price: float

    def plus(self, other: _Step, times: float = 1.0) -> _Step:
        pairs = (self.x, other.x), (self.z, other.z), (self.y, other.y)
        x, z, y = ([a + times * b for a, b in zip(*pair, strict=True)] for pair in pairs)
        return _Step(x, z, y, self.u + times * other.u, self.price + times * other.price)


def solve(programme: Programme, deadline: Deadline, accuracy: float = 0.25) -> Solution:
    """`accuracy` is the duality gap, as a share of the margin, at which to stop."""
    state = _State(programme, deadline)
    best = Solution(Status.STALLED, message="no feasible point was reached")
    for _ in range(_ITERATIONS):
        deadline.check()
        margin, error, gap = state.u[0], state.primal_error(), state.gap()
        if error < max(abs(margin) / 1000, NOISE / 100):
            exact = not state.bounded or (state.dual_error() < 0.1 and gap < accuracy * abs(margin))
            if exact or margin + gap < NOISE:
                return state.solution(Status.SOLVED)
            if margin > best.margin:
                best = state.solution(Status.INACCURATE)
        if not state.bounded and state.found_ray():
            return Solution(Status.INFEASIBLE)
        try:
            if not state.advance() or gap < NOISE / 1000:
                break
        except linalg.LinAlgError:
            break
    return best


class _State:
    def __init__(self, programme: Programme, deadline: Deadline) -> None:
        self.bounded, self.deadline = programme.fixed_margin is None, deadline
        self.parts = [Nodal(each, programme.width) for each in programme.identities]
        self.blocks = [block for part in self.parts for block in part.blocks]
        self.order = sum(len(block.spectrum) for block in self.blocks)
        for block in self.blocks:
            block.restart(1 / self.order if self.bounded else 1.0)
        self.y = [np.zeros(len(part.constant)) for part in self.parts]
        self.u, self.price = np.zeros(programme.width - 1), 1.0
        self.cost = np.eye(1, len(self.u))[0] * self.bounded

    def solution(self, status: Status) -> Solution:
        multipliers = [part.multipliers(self.u) for part in self.parts]
        return Solution(status, np.concatenate([[1.0], self.u]), multipliers)

    def gap(self) -> float:
        return sum(float(block.spectrum @ block.spectrum) for block in self.blocks)

    def primal_error(self) -> float:
        return max(float(abs(part.residual(self.u)).max(initial=0)) for part in self.parts)

    def dual_error(self) -> float:
        return float(abs(self._dual_residual(self.y) - self.cost).max())

    def _dual_residual(self, y: list[Array]) -> Array:
        return -sum(part.coupling.T @ each for part, each in zip(self.parts, y, strict=True))  # type: ignore[return-value]

    def found_ray(self) -> bool:
        """Whether y shows that no solution of a size below 1e9 exists (Farkas)."""
        value = sum(part.constant @ y for part, y in zip(self.parts, self.y, strict=True))
        return bool(-value > 1e9 * (self.price + self.dual_error()))

    def _split(self, matrices: list[Array]) -> list[list[Array]]:
        stream = iter(matrices)
        return [[next(stream) for _ in part.blocks] for part in self.parts]

    def _trace(self, matrices: list[Array]) -> float:
        pairs = zip(self.blocks, matrices, strict=True)
        return sum(float(np.vdot(block.metric, matrix)) for block, matrix in pairs)

    def advance(self) -> bool:
        """Take one predictor-corrector step. False if it was too short to matter."""
        newton = _Newton(self)
        here = [np.diag(block.spectrum) for block in self.blocks]
        guess = newton.direction([-matrix for matrix in here], refine=False)
        forward, back = (min(1.0, self._reach(side)) for side in (guess.x, guess.z))
        triples = zip(here, guess.x, guess.z, strict=True)
        left = sum(np.vdot(v + forward * x, v + back * z) for v, x, z in triples) / self.gap()
        aim = max(left ** max(1.0, 3 * min(forward, back) ** 2), 0.02) * self.gap() / self.order
        moves = zip(self.blocks, guess.x, guess.z, strict=True)
        step = newton.direction([_corrector(block, x, z, aim) for block, x, z in moves])
        forward, back = (min(1.0, 0.9 * self._reach(side)) for side in (step.x, step.z))
        for block, x, z in zip(self.blocks, step.x, step.z, strict=True):
            block.move(forward * x, back * z)
        self.u = self.u + forward * step.u
        self.y = [y + back * change for y, change in zip(self.y, step.y, strict=True)]
        self.price += back * step.price if self.bounded else -back * self.price
        return max(forward, back) > 1e-3

    def _reach(self, changes: list[Array]) -> float:
        return min(block.reach(x) for block, x in zip(self.blocks, changes, strict=True))


def _corrector(block: Block, x: Array, z: Array, aim: float) -> Array:
    v, second = block.spectrum, x @ z
    return np.asarray(np.diag(aim / v - v) - (second + second.T) / np.add.outer(v, v))


class _Newton:
    """The linearised optimality conditions, factored an identity at a time."""

    def __init__(self, state: _State) -> None:
        self.state, self.roots = state, []
        for part in state.parts:
            state.deadline.check()
            self.roots.append(part.schur_root())
        pairs = zip(self.roots, state.parts, strict=True)
        self.couplings = [_forward(root, part.coupling) for root, part in pairs]
        stacked = np.concatenate(self.couplings)
        # A little damping settles the unknowns that no identity sees.
        damping = np.diag(1e-15 * np.linalg.norm(stacked, axis=0) + 1e-12)
        self.root = np.linalg.qr(np.concatenate([stacked, damping]), mode="r").T
        self.metrics = [block.metric for block in state.blocks]
        if state.bounded:  # The step that a unit rise of the price causes.
            still = [np.zeros_like(y) for y in state.y]
            rise = self._refined([-m for m in self.metrics], still, np.zeros_like(state.u), 2)
            z = [change + metric for change, metric in zip(rise.z, self.metrics, strict=True)]
            self.rise = _Step(rise.x, z, rise.y, rise.u, 1.0)

    def direction(self, sums: list[Array], refine: bool = True) -> _Step:
        """The step that restores feasibility and has dX + dZ = sums."""
        state = self.state
        primal = [part.residual(state.u) for part in state.parts]
        dual = state._dual_residual(state.y) - state.cost
        if not state.bounded:  # The price is only a start for Z, and has to go.
            drop = [state.price * metric for metric in self.metrics]
            step = self._refined([a + b for a, b in zip(sums, drop, strict=True)], primal, dual, 2)
            z = [a - b for a, b in zip(step.z, drop, strict=True)]
            return _Step(step.x, z, step.y, step.u, 0.0)
        step = self._refined(sums, primal, dual, _REFINEMENTS if refine else 0)
        missing = 1 - state._trace([np.diag(block.spectrum) for block in state.blocks])
        step = step.plus(self.rise, (missing - state._trace(step.x)) / state._trace(self.rise.x))
        return self._polished(step, primal, dual, 1) if refine else step

    def _refined(self, sums: list[Array], primal: list[Array], dual: Array, rounds: int) -> _Step:
        nothing = [np.zeros_like(each) for each in sums]
        start = _Step(sums, nothing, [np.zeros_like(y) for y in primal], np.zeros_like(dual), 0.0)
        return self._polished(start, primal, dual, rounds + 1)

    def _polished(self, step: _Step, primal: list[Array], dual: Array, rounds: int) -> _Step:
        """Correct the step, keeping dX + dZ, until A(dX) - B du = primal and B'dy = dual."""
        state, before = self.state, np.inf
        for _ in range(rounds):
            parts = zip(state.parts, state._split(step.x), primal, strict=True)
            excess = [part.apply(x) - part.coupling @ step.u - want for part, x, want in parts]
            error = max(abs(each).max(initial=0) for each in excess)
            if before < np.inf and (error < NOISE / 1000 or error > before / 2):
                break
            before = error
            step = step.plus(self._correction(excess, dual + state._dual_residual(step.y)))
        return step

    def _correction(self, excess: list[Array], dual: Array) -> _Step:
        """Solve H dy + B du = excess and B'dy = dual."""
        halves = [_forward(root, each) for root, each in zip(self.roots, excess, strict=True)]
        pull = sum(c.T @ half for c, half in zip(self.couplings, halves, strict=True)) - dual
        u = _backward(self.root, _forward(self.root, pull))
        triples = zip(self.roots, self.couplings, halves, strict=True)
        y = [_backward(root, half - coupling @ u) for root, coupling, half in triples]
        z = [m for part, each in zip(self.state.parts, y, strict=True) for m in part.adjoint(each)]
        return _Step([-matrix for matrix in z], z, y, u, 0.0)


def _forward(lower: Array, right: Array) -> Any:
    return linalg.solve_triangular(lower, right, lower=True, check_finite=False)


def _backward(lower: Array, right: Array) -> Any:
    return linalg.solve_triangular(lower, right, lower=True, trans="T", check_finite=False)
