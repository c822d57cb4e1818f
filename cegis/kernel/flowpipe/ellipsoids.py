"""Ellipsoids round the errors of a flowpipe, and what a linear flow does to them.

A shape is a positive semidefinite matrix Q. It stands for the ellipsoid whose support function is
sqrt(c' Q c), so the image of the unit ball under G has the shape G G'. By Cauchy and Schwarz, the
sum of ellipsoids lies in the one of shape sum(Q_k / p_k), for any positive p_k that add up to at
most 1. The `metric` M only chooses them, so as to make the trace of M Q least.

Arrays have the cells along their first axis.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cegis.kernel.arithmetic.arrays import EPSILON, FLOOR, Array, Balls, up

_TERMS = 7  # Of the series of exp(B), whose tail is below 2^-46 if B has a norm of at most 1/16.
_DOUBLINGS = 40


def _factors(traces: Array) -> Array:
    """1/p_k along the last axis."""
    weights = np.sqrt(np.abs(traces) + FLOOR)
    weights += 1e-9 * weights.sum(axis=-1, keepdims=True)
    return up(weights.sum(axis=-1, keepdims=True) / weights)


def plus(a: Balls, b: Balls, metric: Array) -> Balls:
    traces = np.stack([(a.mid * metric).sum(axis=(1, 2)), (b.mid * metric).sum(axis=(1, 2))], 1)
    factors = _factors(traces)[:, :, None, None]
    return a * Balls(factors[:, 0]) + b * Balls(factors[:, 1])


def spanned(generators: Balls, width: int, metric: Array) -> Balls:
    """A shape round the sum of the unit balls' images under each `width` columns."""
    traces = (generators.mid * (metric @ generators.mid)).sum(axis=1)
    factors = _factors(traces.reshape(len(traces), -1, width).sum(axis=2))
    return (generators * Balls(factors.repeat(width, axis=1)[:, None])) @ generators.transposed


def diagonal(entries: Array) -> Array:
    return entries[:, :, None] * np.eye(entries.shape[1])


def root(shape: Balls) -> Array:
    """L such that L L' - Q is positive semidefinite; or NaN where that is not shown.

    Cholesky's method proposes L. The test is that L L' - Q, scaled, is diagonally dominant.
    """
    n = shape.mid.shape[1]
    sizes = np.sqrt(up(np.abs(np.diagonal(shape.mid, axis1=1, axis2=2))))
    inverse = 1 / sizes[:, :, None]
    margins = 4 * sizes * (shape.rad @ inverse)[:, :, 0] + 8 * (n + 2) ** 2 * EPSILON * sizes**2
    rest, factor = shape.mid + diagonal(margins), np.zeros_like(shape.mid)
    for j in range(n):
        factor[:, j:, j] = column = rest[:, j:, j] / np.sqrt(rest[:, j, j, None])
        rest[:, j:, j:] -= column[:, :, None] * column[:, None, :]
    excess = Balls(factor) @ Balls(factor).transposed - shape
    own = np.diagonal(excess.mid, axis1=1, axis2=2)
    others = (np.abs(excess.mid - diagonal(own)) + excess.rad) @ inverse
    dominant = up(others * sizes[:, :, None]) < own[:, :, None]
    return np.where(dominant.all(axis=1, keepdims=True), factor, np.nan)


class Response(NamedTuple):
    """About u' = A u + G w + r on [0, 2], where |w| <= 1 and |r| <= `noise`, entry by entry."""

    #: Holds exp(2 A).
    flow: Balls
    #: Bounds on |exp(A t)| at any time, and on its integral.
    peak: Array
    integral: Array
    #: A shape round u(2), if u(0) = 0.
    forced: Balls


def response(matrix: Array, gains: Balls, noise: Array, metric: Array) -> Response:
    """First for a time t so short that B = A t is small, and then for twice the time, repeatedly.

    The norm is the greatest row sum after scaling by the metric's diagonal. Let E = exp|B| - I.
    Then |exp(A s) - I| <= E s/t up to t, so u(t) is t (G w + r), for the means of w and r, to
    within E t (|G| + noise)/2. Next, u(2t) is exp(A t) u(t) plus another possible u(t).
    Fast stable modes thus cost only a few more doublings.
    """
    n = matrix.shape[1]
    scales = np.sqrt(np.diagonal(metric))
    ratios = scales / scales[:, None]
    norms = up((np.abs(matrix) / ratios).sum(axis=2).max(axis=1))
    counts = np.clip(np.frexp(32 * norms)[1], 0, _DOUBLINGS)
    time = np.ldexp(2.0, -counts)[:, None, None]
    small = np.stack([matrix * time, np.abs(matrix * time)])
    series = small / _TERMS
    for k in range(_TERMS - 1, 0, -1):
        series = (small + small @ series) / k
    error = np.where(norms[:, None, None] * time <= 1 / 16, 2.0**-46 + (n + 8) * EPSILON, np.inf)
    error = up(error * ratios)
    flow, excess = Balls(np.eye(n) + series[0], error), up(series[1] + error)
    peak = up(np.eye(n) + excess)
    integral = up(time * peak)
    pushes = (noise + gains.size.sum(axis=2))[:, :, None]
    box = up(time * (noise[:, :, None] + excess @ pushes / 2))[:, :, 0]
    gains = gains * Balls(time)
    columns = Balls(np.concatenate([diagonal(box), gains.mid], axis=2))
    columns.rad[:, :, n:] = gains.rad
    forced = spanned(columns, 1, metric)
    for level in range(counts.max()):
        more = slice(None) if level < counts.min() else level < counts
        old, shape = flow[more], forced[more]
        size = old.size
        forced[more] = plus(shape, old @ shape @ old.transposed, metric)
        peak[more] = np.maximum(peak[more], up(size @ peak[more]))
        integral[more] = up(integral[more] + size @ integral[more])
        flow[more] = old @ old
    return Response(flow, peak, integral, forced)
