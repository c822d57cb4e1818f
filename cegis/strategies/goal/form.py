"""The convex programme of one round: the next quadratic form V, in coordinates z in which the last
was |z|^2. It has a few dozen unknowns, so Newton's method on its logarithmic barrier is quick."""

from __future__ import annotations

import numpy as np

from cegis.numerics.evaluate import Array

#: The weights of the objective along the central path, for each inequality.
_WEIGHTS, _STEPS = np.array([4, 20, 100]), 8
#: The lengths that a line search tries, as shares of the longest step.
_SHARES = np.array([0.9, 0.75, 0.6, 0.4, 0.2, 0.1, 0.03, 0.01, 0.001])


def next_form(
    linear: Array,
    left: Array,
    right: Array,
    levels: Array,
    wanted: Array,
    trust: float,
    thrift: float,
) -> Array:
    """The matrix P of a V that is least on the wanted points, and wastes little volume.

    With a `thrift` of 1, the volume that it takes to hold those points is all that counts.

    V falls along z' = linear z, and lies within a factor `trust` of |z|^2. For each row,
    left' P right exceeds its level, or else comes no shorter of it than a form near |z|^2 does.
    """
    size, eye = len(linear), np.eye(len(linear))
    rows, columns = np.triu_indices(size)
    basis = eye[rows, :, None] * eye[columns, None]
    basis += basis.swapaxes(1, 2)

    # The unknowns are the entries of P, and then a bound on V at the wanted points.
    a, b = np.vstack([left, wanted]), np.vstack([right, -wanted])
    products = a[:, rows] * b[:, columns] + a[:, columns] * b[:, rows]
    slopes = np.column_stack([products, np.arange(len(a)) >= len(left)])
    farthest, swell = (wanted**2).sum(axis=1).max(), 1 + 0.2 * (trust - 1)
    unknowns = swell * np.append((rows == columns) / 2, 1.1 * farthest)
    least = slopes @ unknowns - 1e-4 * np.abs(products).max(axis=1) - 1e-100
    levels = np.minimum(np.append(levels, np.zeros(len(wanted))), least)

    # Three matrices must stay positive definite. The determinant of the fourth is an objective.
    terms = np.zeros((4, len(unknowns), size, size))
    terms[:, :-1] = -(basis @ linear + linear.T @ basis), basis, -basis, basis
    constants = np.array([0, -1 / trust, trust, 0])[:, None, None] * eye
    cost = np.eye(len(unknowns))[-1] / unknowns[-1]
    for weight in _WEIGHTS * len(levels):
        emphasis = np.array([1, 1, 1, weight * thrift / size])
        for _ in range(_STEPS):
            matrices = constants + np.tensordot(unknowns, terms, (0, 1))
            changes = slopes / (slopes @ unknowns - levels)[:, None]
            step, decrement = _newton_step(matrices, terms, emphasis, changes, weight * cost)
            unknowns += step
            if decrement < 1:
                break
    return np.asarray(np.tensordot(unknowns[:-1], basis, 1))


def _newton_step(
    matrices: Array, terms: Array, emphasis: Array, rows: Array, cost: Array
) -> tuple[Array, float]:
    """A d that lowers cost . d - emphasis . log det(matrices + d . terms) - sum log(1 + rows d)."""
    roots = np.linalg.inv(np.linalg.cholesky(matrices))[:, None]
    scaled = roots @ terms @ roots.swapaxes(2, 3)
    descent = emphasis @ np.trace(scaled, axis1=2, axis2=3) + rows.sum(axis=0) - cost
    flat = scaled.reshape(*terms.shape[:2], -1)
    hessian = np.tensordot(emphasis, flat @ flat.swapaxes(1, 2), 1) + rows.T @ rows
    step = np.linalg.solve(hessian * (1 + 1e-12 * np.eye(len(cost))), descent)
    changes = np.append(np.linalg.eigvalsh(np.tensordot(step, scaled, (0, 1))), rows @ step)
    weights = np.append(emphasis.repeat(terms.shape[2]), np.ones(len(rows)))
    longest = 1 / max(-changes.min(), 0.03)
    lengths = np.append(longest * _SHARES, min(1, longest / 2))
    values = lengths * (cost @ step) - np.log1p(np.outer(lengths, changes)) @ weights
    return lengths[values.argmin()] * step, float(np.sqrt(abs(descent @ step)))
