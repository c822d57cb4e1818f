"""Curves that nearly solve the equations. They are only hints: nothing here need be right.

Newton's method fits their coefficients by least squares, with one Jacobian for each cell. A curve
need not begin at the state. It does so closely, except in modes that are too fast for it to follow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cegis.kernel.arithmetic.arrays import FLOOR, Array, Balls
from cegis.kernel.flowpipe.basis import Basis, Dynamics, Rates

_ROUNDS = 12


class Prediction(NamedTuple):
    curves: Array
    #: How far the runs may be from the curves.
    radii: Array
    #: Maps the defects and the jump to a correction.
    solver: Array


def predict(
    dynamics: Dynamics, basis: Basis, states: Array, half: Array, radii: Array, ranges: Balls
) -> Prediction:
    """`half` is half of each step's length, and `radii` are those that the last steps suggest."""
    metric = dynamics.metric
    curves = np.zeros((len(states), basis.order.time + 1, *states.shape[1:]))
    curves[:, 0] = states
    still = dynamics.basis(basis.axes, basis.order._replace(time=0))
    rates = dynamics.rates(still, curves[:, :1], radii, ranges)
    solver = _solver(jacobians(rates, radii, half), basis.order.time, metric)
    change = correction(solver, curves, rates, half, states) * basis.kept
    curves += change
    sizes = np.abs(change).sum(axis=3).sum(axis=1)
    expected = np.zeros_like(radii)
    rows = np.arange(len(states))
    for count in range(_ROUNDS):
        rates = dynamics.rates(basis, curves[rows], radii[rows], ranges)
        if count == 0:
            solver = _solver(jacobians(rates, radii, half), basis.order.time, metric)
        change = correction(solver[rows], curves[rows], rates, half[rows], states[rows])
        change *= basis.kept
        curves[rows] += change
        before, sizes = sizes, np.abs(change).sum(axis=3).sum(axis=1)
        ratio = np.minimum(norm(sizes, metric) / norm(before, metric), 1)
        expected[rows] = sizes * ratio[:, None]
        top = np.abs(curves[rows, -1]).sum(axis=2)
        enough = _noise(rates, half[rows], metric) + norm(top, metric) / 20
        more = (norm(expected[rows], metric) > enough) & (ratio < 0.7)
        rows, sizes = rows[more], sizes[more]
        if not len(rows):
            break
    return Prediction(curves, np.maximum(radii, 2 * expected), solver)


def correction(solver: Array, curves: Array, rates: Rates, half: Array, states: Array) -> Array:
    cells, powers, n, columns = curves.shape
    defects = np.zeros((cells, powers + 1, n, columns))
    defects[:, : rates.curves.shape[1]] = rates.curves * half[:, None, None, None]
    defects[:, : powers - 1] -= curves[:, 1:] * np.arange(1.0, powers)[:, None, None]
    defects[:, -1] = states - curves[:, ::2].sum(axis=1) + curves[:, 1::2].sum(axis=1)
    return np.asarray(solver @ defects.reshape(cells, -1, columns)).reshape(curves.shape)


def jacobians(rates: Rates, radii: Array, half: Array) -> Array:
    """A matrix for each power of the step's own time, which ranges over [-1, 1]."""
    matrices = rates.slopes * (half[:, None] / radii)[:, None, None]
    return np.where(np.abs(matrices) < 1e100, matrices, 0)


def later_metric(metric: Array, flows: Array) -> Array:
    """For each cell, a metric that also weighs what some more steps like this do to an error."""
    later, inverse = metric + 0 * flows, 1 / np.diagonal(metric)
    for _ in range(6):
        later, flows = later + flows.swapaxes(1, 2) @ later @ flows, flows @ flows
    later /= (np.diagonal(later, axis1=1, axis2=2) @ inverse)[:, None, None] / len(metric)
    return np.where(np.isfinite(later).all(axis=(1, 2), keepdims=True), later, 0) + metric / 10


def norm(box: Array, metric: Array) -> Array:
    """How much the errors in boxes (cells, states) matter."""
    return np.asarray(box @ np.sqrt(np.diagonal(metric)) + FLOOR)


def _noise(rates: Rates, half: Array, metric: Array) -> Array:
    gains = rates.gains[:, :, len(metric) :]
    pushes = np.sqrt(np.abs((gains * (metric @ gains)).sum(axis=1))).sum(axis=1)
    return np.asarray(2 * half * (norm(rates.remainder, metric) + pushes))


def _solver(matrices: Array, degree: int, metric: Array) -> Array:
    """The pseudo-inverse of the map from a curve c to c' - A(s) c and c(-1), in scaled states.

    A jump at the beginning costs only as much as A varies, so it is given that little weight.
    """
    cells, count, n, _ = matrices.shape
    scales, powers = np.sqrt(np.diagonal(metric)), np.arange(degree + 1)
    matrices = matrices * scales[:, None] / scales
    weights = np.ones((cells, (degree + 2) * n, 1))
    variation = np.abs(matrices[:, 1:]).sum(axis=(1, 3)).max(axis=1)
    weights[:, -n:] = np.clip(variation, 0.01, 1)[:, None, None]
    system = np.zeros((degree + 2, degree + 1, cells, n, n))
    for k in range(count):
        system[powers[k:], powers[k:] - k] = -matrices[:, k]
    system[powers[:-1], powers[1:]] = powers[1:, None, None, None] * np.eye(n)
    system[-1] = (-1.0) ** powers[:, None, None, None] * np.eye(n)
    system = system.transpose(2, 0, 3, 1, 4).reshape(cells, (degree + 2) * n, -1) * weights
    normal = system.swapaxes(1, 2) @ system
    normal *= 1 + 1e-14 * np.eye(normal.shape[1])
    try:
        solver = np.linalg.inv(normal) @ (system * weights).swapaxes(1, 2)
    except np.linalg.LinAlgError:
        solver = np.zeros_like(system.swapaxes(1, 2))
    return np.asarray(solver * np.tile(scales, degree + 2) / np.tile(scales, degree + 1)[:, None])
