"""The runs from a box as polynomials in the time and the start, in floating point."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import KINKED, nodes
from cegis.numerics.basis import exponents
from cegis.numerics.evaluate import Array, Evaluator, bounds
from cegis.problem import Problem

#: Smooth flows are fitted on this share of the box. That gives nearly Taylor's coefficients,
#: whose defect has the least sum of coefficients, and this sum is what the checker bounds.
_CORE = 0.3
_ITERATIONS = 14


class Curve(NamedTuple):
    """One step: coefficients by (power of the time in [-1, 1], monomial of the start, state)."""

    coefficients: Array
    #: The length of this step over the longest that is wanted.
    strain: float


class Collocation:
    """Radau's implicit method, which stiffness does not slow, on the polynomials' coefficients."""

    def __init__(self, problem: Problem, box: Box, degree: int, stages: int) -> None:
        low, high = bounds(box)
        free = np.flatnonzero(high > low)
        self.field = Evaluator(problem.dynamics, problem.variables)
        self.stages, self.size = stages, len(box)
        self.exponents = exponents(len(box), degree, tuple(free.tolist()))
        count = len(self.exponents)
        points = np.cos(np.pi * np.random.default_rng(0).random((count + 8, len(box))))
        points = np.vstack([points, -points]) if count > 1 else points[:1]
        shrink = (1 if is_kinked(problem) else _CORE) ** self.exponents.sum(axis=1)
        values = self.monomials(points)
        self._values, self._fit = values * shrink, np.linalg.pinv(values) / shrink[:, None]
        self.first = np.zeros((count, len(box)))
        self.first[0] = (low + high) / 2
        if degree:
            self.first[1 + np.arange(len(free)), free] = (high - low)[free] / 2

    def monomials(self, starts: Array) -> Array:
        """Their values at starts that are scaled to [-1, 1]."""
        powers = starts[:, :, None] ** np.arange(self.exponents.max() + 1)
        return np.asarray(powers[:, np.arange(self.size), self.exponents].prod(axis=2))

    def step(
        self, state: Array, length: float, inputs: Array, tolerance: Array, sway: float
    ) -> Curve | None:
        """From the coefficients `state`, under constant disturbances. None if it fails."""
        weights, to_powers, defect_size = _radau(self.stages)
        slopes = self._slopes(state[0], inputs, tolerance)
        system = np.eye(self.stages * self.size) - length * np.kron(weights, slopes)
        if not np.isfinite(system).all():
            return None
        newton = np.linalg.inv(system).T
        rises = np.zeros((self.stages, *state.shape))
        for _ in range(_ITERATIONS):
            rates = self._rates(state + rises, inputs).reshape(self.stages, -1)
            residual = (length * weights @ rates).reshape(rises.shape) - rises
            change = residual.transpose(1, 0, 2).reshape(len(state), -1) @ newton
            change = change.reshape(len(state), self.stages, -1).transpose(1, 0, 2)
            rises += change
            unsettled = (np.abs(change).sum(axis=1) / tolerance).max()
            if not unsettled > 1e-2:
                break
        if not unsettled < 1:
            return None
        curve = np.tensordot(to_powers, rises, 1)
        curve[0] += state
        pace = 2 * polynomial.polyval(-1, polynomial.polyder(curve))
        defect = length * self._rates(state, inputs) - pace
        damping = 1 + length * np.maximum(-np.diag(slopes), 0)
        error = (defect_size * np.abs(defect).sum(axis=0) / damping / tolerance).max()
        later = self._slopes(state[0] + rises[-1, 0], inputs, tolerance)
        if not np.isfinite(later).all() or not np.isfinite(error):
            return None
        # The checker follows errors with one matrix a step, and loses its off-diagonal signs.
        majorant = length * np.where(np.eye(self.size), slopes, np.abs(slopes))
        wrapping = _abscissa(majorant)
        turning = _abscissa(majorant + length * np.abs(later - slopes) / 2) - wrapping
        strain = max(error ** (1 / (self.stages + 1)), np.sqrt(max(turning, 0) / sway), wrapping)
        return Curve(curve, strain)

    def _rates(self, states: Array, inputs: Array) -> Array:
        points = self._values @ states
        if len(inputs):
            held = np.broadcast_to(inputs, (*points.shape[:-1], len(inputs)))
            points = np.concatenate([points, held], axis=-1)
        return np.asarray(self._fit @ self.field(points))

    def _slopes(self, point: Array, inputs: Array, tolerance: Array) -> Array:
        nudge = np.maximum(tolerance, 1e-8 * np.abs(point))
        return np.asarray(self.field.jacobian(np.append(point, inputs)[None], nudge)[1][0])


def is_kinked(problem: Problem) -> bool:
    return any(node.op in KINKED for node in nodes(problem.dynamics))


def _abscissa(matrix: Array) -> float:
    return float(np.linalg.eigvals(matrix).real.max())


@cache
def _radau(stages: int) -> tuple[Array, Array, float]:
    """Butcher's matrix; the map from rises at the nodes to coefficients; and the sum of the
    coefficients of a defect, which vanishes at the nodes, over its value at -1.
    """
    knots = np.sort(legendre.legroots([0] * (stages - 1) + [-1, 1]).real)
    to_powers = np.linalg.inv(polynomial.polyvander(np.append(-1, knots), stages))[:, 1:]
    paces = 2 * polynomial.polyvander(knots, stages - 1) @ polynomial.polyder(to_powers)
    defect = polynomial.polyfromroots(knots)
    return (
        np.asarray(np.linalg.inv(paces), float),
        to_powers,
        np.abs(defect).sum() / abs(polynomial.polyval(-1, defect)),
    )
