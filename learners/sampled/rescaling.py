"""Coordinates in which a thin cone of solutions is wide.

The paper's constraint sets leave margins down to 1e-11 of a function's size, but only in a few
directions. A fit that asks every sample for the same margin then has to solve equations that are
singular in double precision, and it fails between the samples wherever it is allowed to be tight.

So the coefficients are written as `frame @ y`, where the frame maps the unit ball to the Dikin
ellipsoid of the last fit: the changes that are small beside its slack at every sample. Rows have
unit length in y, so each is asked for a margin in proportion to what can be had there. Repeating
this is the rescaling of interior-point and rescaled perceptron methods.
"""

from __future__ import annotations

import numpy as np

from cegis.numerics.evaluate import Array

from .hinge import ENOUGH, Rows

_DAMPING = 1e-6  # It limits how far one rescaling stretches the frame.
#: Once every row is met, the size of the coefficients counts too. Without that the narrowest
#: margin shrinks from fit to fit, until the verifier's floating point cannot see it.
_SIZE_WEIGHT = 300


def in_frame(rows: Rows, frame: Array) -> Rows:
    """Rows with one goal, as functions of y and of unit length."""
    matrix = rows.matrix[0] @ frame
    lengths = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))
    lengths[lengths == 0] = 1
    matrix /= lengths[:, None]
    return Rows(matrix[None], rows.offset / lengths)


def rescaled(rows: Rows, framed: Rows, frame: Array, y: Array) -> tuple[Array, Array]:
    """A new frame, and the same coefficients in it. `framed` holds the rows in the old frame.

    Frames are upper triangular, and so large that a score of 1 in one is at least 1 in `rows`.
    """
    scores, coefficients = framed.scores(y), frame @ y
    slopes = framed.matrix[0] / np.maximum(scores, 1)[:, None]
    hessian = slopes.T @ slopes + _DAMPING * np.eye(len(y))
    if (scores > ENOUGH).all():
        hessian += frame.T @ frame * (_SIZE_WEIGHT * len(y) / (1 + coefficients @ coefficients))
    root = np.linalg.cholesky(hessian).T
    frame = frame @ np.linalg.inv(root)
    lengths = np.linalg.norm(rows.matrix[0] @ frame, axis=1)
    shortest = lengths[lengths > 0].min(initial=lengths.max(initial=0) or 1)
    return frame / shortest, root @ y * shortest
