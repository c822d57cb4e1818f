"""Closes cells by the signs of Bernstein coefficients, and probes the others for violations."""

from __future__ import annotations

import numpy as np

from cegis.numerics.evaluate import Array, Mask

from .batch import Batch
from .logic import Indices
from .subdivision import Subdivision


class Search(Subdivision):
    def _advanced(self, batch: Batch) -> Batch:
        batch, values, doubtful = self._examined(batch)
        if len(batch) and self._renew(batch, values, doubtful, np.ones(len(batch), dtype=bool)):
            batch, values, doubtful = self._examined(batch)
        if not len(batch):
            return batch
        closed = self._combine(batch, values, ~doubtful)
        if not closed.all() and self.twin[batch.atom].any():
            self._probe_surfaces(batch, values, ~closed)
        return self._halved(batch, values, doubtful, ~closed)

    def _counterexamples(self) -> Array:
        return self.violations.spread(self.violations.with_neighbours(self.violations.points()))

    def _examined(self, batch: Batch) -> tuple[Batch, Array, Mask]:
        """The open cells, their rows' values at the probes, and whether one probe fails."""
        value = self._settle(batch)
        if (value < 0).any():
            self._consider(
                batch, np.outer(value < 0, np.ones(len(self.tensors.probes), dtype=bool))
            )
            self.given_up = batch.only(value < 0)
        batch = batch.only(value == 0)
        values = self.tensors.at_probes(batch.rows)
        failing = self._failing_probes(batch, values)
        self._consider(batch, failing)
        return batch, values, np.asarray(failing.any(axis=1))

    def _consider(self, batch: Batch, failing: Mask) -> None:
        cells, probes = np.nonzero(failing)
        if len(cells):
            self.violations.consider(batch.points(cells, self.tensors.probes[probes]))

    def _probe_surfaces(self, batch: Batch, values: Array, cells: Mask) -> None:
        """Probes miss a surface such as a boundary: interpolate between two on either side."""
        rows = np.flatnonzero(self.twin[batch.atom] & cells[batch.cell])
        ends: Indices = np.zeros((2, len(batch)), dtype=np.intp)
        above, below = values[rows].argmax(axis=1), values[rows].argmin(axis=1)
        share = np.full(len(batch), np.nan)
        ends[:, batch.cell[rows]] = above, below
        share[batch.cell[rows]] = values[rows, above] / (values[rows, above] - values[rows, below])
        first, second = values[np.arange(len(values)), ends[:, batch.cell]]
        doubt = np.ptp(values, axis=1) * batch.widths.min(axis=1)[batch.cell]  # Of second order.
        doubt *= not self.violations  # Until the first is found, a false alarm costs time.
        truths = (first + share[batch.cell] * (second - first) > -doubt) & ~self.twin[batch.atom]
        failing = np.flatnonzero(
            self._fails(batch, truths[:, None])[:, 0] & (abs(share - 0.5) <= 0.5)
        )
        if len(failing):
            start, end = self.tensors.probes[ends[:, failing]]
            within = start + share[failing, None] * (end - start)
            self.violations.consider(batch.points(failing, within))
