"""Along which axis to halve each cell."""

from __future__ import annotations

import numpy as np

from cegis.kernel.language.expr import Expr, nodes
from cegis.kernel.language.formula import Atom
from cegis.kernel.obligations.frame import Frame
from cegis.numerics.evaluate import Array, Mask

from .batch import Batch
from .tensors import Tensors

_BLEND = np.array([0.2, 0.2, 4.0])  # Of the two slopes and the curvature.
_FAIRNESS = 0.08  # For each halving that an axis lags by, so that no axis waits for ever.


class AxisChooser:
    def __init__(self, frame: Frame, atoms: list[Atom], tensors: Tensors) -> None:
        moving: Array = np.minimum(frame.degrees, 1.0)

        def marks(groups: list[frozenset[str]]) -> Array:
            rows = [[name in group for name in frame.box.names] for group in groups]
            return np.asarray(np.reshape(rows, (-1, len(frame.box))) * moving)

        self._tensors = tensors
        self._used = marks([atom.expr.variables for atom in atoms])
        self._modelled = marks([_modelled(atom.expr) for atom in atoms])

    def scores(self, batch: Batch, values: Array, doubtful: Mask) -> Array:
        """(cells, axes): high where atoms change, or where a doubtful cell's error would shrink."""
        changes = _BLEND @ self._tensors.changes(values)
        widths = batch.widths[batch.cell]
        lags = np.log2(widths / widths.min(axis=1, keepdims=True)) + 1
        scores = _shares(changes) + _FAIRNESS * self._used[batch.atom] * lags
        if doubtful.any():
            blame = np.fmin(1.0, batch.gaps / np.abs(values).min(axis=1)) * doubtful[batch.cell]
            scores += 4 * blame[:, None] * _shares(self._modelled[batch.atom] * widths**2)
        totals = np.zeros(batch.positions.shape)
        np.add.at(totals, batch.cell, scores)
        return totals


def _shares(scores: Array) -> Array:
    return np.asarray(scores / (scores.sum(axis=1, keepdims=True) + 1e-300))


def _modelled(expr: Expr) -> frozenset[str]:
    """The variables that stand inside functions."""
    inner = [] if expr.polynomial else nodes([expr])
    calls = (node for node in inner if node.args and node.op not in ("add", "mul", "pow"))
    return frozenset().union(*(node.variables for node in calls))
