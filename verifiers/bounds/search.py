"""The search for a subdivision that the checker can replay, or for counterexamples."""

from __future__ import annotations

from collections import deque

import numpy as np

from cegis.backends.protocols import Answer, Inconclusive, Valid, Violated
from cegis.checker.frame import Frame, stale, twins
from cegis.deadline import Deadline
from cegis.model.formula import atoms
from cegis.numerics.evaluate import Array, Mask

from .axes import AxisChooser
from .batch import Batch
from .logic import Gate, Indices
from .record import Record
from .sums import closing_sums
from .tensors import tensors_of
from .violations import BATCH, Violations

# Work is counted in coefficients, so that the answer never depends on the clock.
_ROW, _LEVEL, _MODEL = 200, 50_000, 300_000  # The overhead of a row, of a batch and of a model.
_CHUNK = 1_000_000  # Coefficients in a batch.
_HELD = 16  # With more batches open, go depth first to save memory.
_COARSE = 4  # A model is renewed once an atom varies by less than this many times its error.
_FINEST = 2**46


class Search:
    def __init__(self, frame: Frame, deadline: Deadline) -> None:
        self.frame, self.deadline = frame, deadline
        self.atoms = atoms(frame.formula)
        self.gate = Gate(frame.formula, {atom: k for k, atom in enumerate(self.atoms)})
        paired = twins(frame.formula)
        self.twin = np.array([atom in paired for atom in self.atoms], dtype=bool)
        self.tensors = tensors_of(frame.degrees)
        self.chooser = AxisChooser(frame, self.atoms, self.tensors)
        self.record, self.violations = Record(), Violations(frame)
        self.work = 0
        #: Some cells that will never close. Valid needs there to be none.
        self.given_up: Batch | None = None

    def run(self, budget: int) -> Answer:
        queue = deque([self._whole()])
        levels = 2 * len(self.frame.box)  # To go on for, after a first violation.
        while queue:
            self.deadline.check()
            batch = queue.popleft() if len(queue) < _HELD else queue.pop()
            if self.work > budget or not levels or batch.positions.max() > _FINEST:
                self.given_up = batch
                break
            batch = self._advanced(batch)
            if self.violations:
                levels -= not queue
                budget = min(budget, 2 * self.work + 40 * _LEVEL)
            if batch.rows.size > _CHUNK and len(batch) > 1:
                lower = np.arange(len(batch)) < len(batch) // 2
                queue += [batch.only(lower), batch.only(~lower)]
            elif len(batch):
                queue.append(batch)
        if self.violations:
            return Violated(self.violations.batch())
        if self.given_up is not None:
            return self._stuck(self.given_up)
        numbers = {atom: k for k, atom in enumerate(self.frame.numbered)}
        return Valid({"boxes": self.record.tokens([numbers[atom] for atom in self.atoms])})

    def _whole(self) -> Batch:
        count = len(self.atoms)
        batch = Batch(
            nodes=np.zeros(1, dtype=np.intp),
            positions=np.array([self.frame.root]),
            fresh=np.zeros(1, dtype=bool),
            states=np.zeros((count, 1), dtype=np.int8),
            cell=np.zeros(count, dtype=np.intp),
            atom=np.arange(count),
            rows=np.zeros((count, self.tensors.size)),
            gaps=np.zeros(count),
        )
        self._remodel(batch, 0)
        return batch

    def _advanced(self, batch: Batch) -> Batch:
        """Close what can be closed, and halve the rest."""
        self.work += _LEVEL + len(batch.rows) * (self.tensors.size + _ROW)
        batch, values, doubtful = self._examined(batch)
        if len(batch) and not self.violations:
            coarse = batch.anywhere(_COARSE * batch.gaps > np.ptp(values, axis=1))
            renewed = np.flatnonzero((doubtful | coarse) & ~batch.fresh)[: 10 * BATCH]
            for cell in renewed.tolist():
                self._remodel(batch, cell)
                self.record.remodelled.add(int(batch.nodes[cell]))
            if len(renewed):
                batch, values, doubtful = self._examined(batch)
        if not len(batch):
            return batch
        closed, sums, weights = closing_sums(batch, values, self.gate, ~doubtful)
        self.record.combine(batch.nodes[sums[:, 0]], sums[:, 1:], weights)
        if self.twin[batch.atom].any():
            self._probe_surfaces(batch, values, ~closed)
        axes = self.chooser.axes(batch, values, doubtful & (not self.violations))[~closed]
        batch = batch.only(~closed)
        if not len(batch):
            return batch
        return batch.halved(axes, self.record.halve(batch.nodes, axes), self.tensors)

    def _examined(self, batch: Batch) -> tuple[Batch, Array, Mask]:
        """The open cells, their rows' values at the probes, and whether one probe fails."""
        true, false = batch.rows.min(axis=1) > 0, batch.rows.max(axis=1) + batch.gaps < 0
        batch.states[batch.atom, batch.cell] += true.view(np.int8) - false.view(np.int8)
        value, relevant = self.gate.relevant(batch.states)
        if (value < 0).any():
            self._suspect(batch, np.outer(value < 0, np.ones(len(self.tensors.probes), dtype=bool)))
            self.given_up = batch.only(value < 0)
        batch.states[(batch.states == 0) & ~relevant] = -1
        batch = batch.only(value == 0)
        values = self.tensors.at_probes(batch.rows)
        failing = self._fails(batch, values > batch.gaps[:, None] / 4)
        self._suspect(batch, failing)
        return batch, values, np.asarray(failing.any(axis=1))

    def _fails(self, batch: Batch, truths: Mask) -> Mask:
        """(cells, points), from the truth of each row at some points of its cell."""
        states = np.repeat(batch.states[:, :, None], truths.shape[1], axis=2)
        states[batch.atom, batch.cell] = truths
        return self.gate.value(states) <= 0

    def _suspect(self, batch: Batch, failing: Mask) -> None:
        cells, probes = np.nonzero(failing)
        if len(cells):
            self.violations.consider(batch.points(cells, self.tensors.probes[probes]))

    def _probe_surfaces(self, batch: Batch, values: Array, cells: Mask) -> None:
        """Probes miss a surface such as the wall: interpolate between two on either side of it."""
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

    def _remodel(self, batch: Batch, cell: int) -> None:
        """The checker's own models, so that it will see what is seen here."""
        self.deadline.check()
        rows = {self.atoms[batch.atom[row]]: row for row in np.flatnonzero(batch.cell == cell)}
        wanted = stale(rows) if batch.nodes[cell] else list(rows)
        found = self.frame.expand(wanted, tuple(batch.positions[cell].tolist()))
        for atom, each in found.items():
            row = rows[atom]
            if isinstance(each, bool):
                batch.rows[row], batch.gaps[row] = (1.0 if each else -1.0), 0.0
            else:
                batch.rows[row], batch.gaps[row] = self.tensors.row(each)
        batch.fresh[cell] = True
        self.work += _MODEL + 100 * len(wanted) * self.tensors.size

    def _stuck(self, batch: Batch) -> Inconclusive:
        cells = np.arange(0, len(batch), 1 + len(batch) // BATCH)
        points = self.violations.placed(batch.points(cells, self.tensors.probes[-1]))
        reason = f"{self.record.size} boxes neither proved it nor found a violation"
        return Inconclusive(reason, points)
