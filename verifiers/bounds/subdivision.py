"""A subdivision that the checker can replay. A subclass says how its cells are closed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

import numpy as np

from cegis.backends.protocols import Answer, Inconclusive, Valid, Violated
from cegis.completion.guesses import twins
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Undecided
from cegis.kernel.language.formula import atoms
from cegis.kernel.obligations.frame import Frame, stale
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.evaluate import Array, Mask

from .axes import AxisChooser
from .batch import Batch
from .logic import Gate, States
from .record import Record
from .sums import closing_sums
from .tensors import tensors_of
from .violations import BATCH, Violations

# Work is counted in coefficients, so that the answer never depends on the clock.
_ROW, _LEVEL, _MODEL = 200, 50_000, 300_000  # The overhead of a row, of a batch and of a model.
_AFTER = 20_000_000  # The most work on further violations, which are sought breadth first.
_CHUNK = 1_000_000  # Coefficients in a batch.
_HELD = 16  # With more batches open, go depth first to save memory.
_COARSE = 4  # A model is renewed once an atom varies by less than this many times its error.
_FEW = 8  # No more cells than this are halved again before they are examined.
_RELIEF = 0.4  # What is left of the case for an axis, once it is halved.
_FINEST = 2**46
_MAX_TABLE = 2_000_000  # Entries of the table from coefficients to values at the corners.


def on_frame(
    decide: Callable[[Frame, Deadline], Answer], obligation: Obligation, deadline: Deadline
) -> Answer:
    """Decide an obligation as the checker will frame it, and at the checker's precision."""
    deadline.check()
    try:
        with precision(), np.errstate(all="ignore"):
            return decide(Frame(obligation), deadline)
    except Undecided as error:
        return Inconclusive(str(error))


def can_subdivide(frame: Frame) -> bool:
    """Whether the Bernstein coefficients are few enough."""
    axes = sum(degree > 0 for degree in frame.degrees)
    return not frame.too_large and 2**axes * frame.size <= _MAX_TABLE


class Subdivision(ABC):
    """Halves a frame's box level by level, until every cell is closed or violations are found."""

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

    @abstractmethod
    def _advanced(self, batch: Batch) -> Batch:
        """Close what can be closed, and halve the rest."""

    @abstractmethod
    def _counterexamples(self) -> Array:
        """The points to answer with, once there are violations."""

    def run(self, budget: int) -> Answer:
        queue = deque([self._whole()])
        levels = 2 * len(self.frame.box)  # To go on for, after a first violation.
        while queue:
            self.deadline.check()
            batch = queue.popleft() if self.violations or len(queue) < _HELD else queue.pop()
            if self.work > budget or not levels or batch.positions.max() > _FINEST:
                self.given_up = batch
                break
            self.work += _LEVEL + len(batch.rows) * (self.tensors.size + _ROW)
            batch = self._advanced(batch)
            if self.violations:
                levels -= not queue
                budget = min(budget, self.work + min(self.work, _AFTER) + 40 * _LEVEL)
            if batch.rows.size > _CHUNK and len(batch) > 1:
                lower = np.arange(len(batch)) < len(batch) // 2
                queue += [batch.only(lower), batch.only(~lower)]
            elif len(batch):
                queue.append(batch)
        if self.violations:
            return Violated(self._counterexamples())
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

    def _settle(self, batch: Batch) -> States:
        """Mark the atoms that have one sign on a cell, or no longer matter there.

        Returns the formula's state on each cell.
        """
        true, false = batch.rows.min(axis=1) > 0, batch.rows.max(axis=1) + batch.gaps < 0
        batch.states[batch.atom, batch.cell] += true.view(np.int8) - false.view(np.int8)
        value, relevant = self.gate.relevant(batch.states)
        batch.states[(batch.states == 0) & ~relevant] = -1
        return value

    def _fails(self, batch: Batch, truths: Mask) -> Mask:
        """(cells, points), from the truth of each row at some points of its cell."""
        states = batch.states[:, :, None].repeat(truths.shape[1], axis=2)
        states[batch.atom, batch.cell] = truths
        return self.gate.value(states) <= 0

    def _failing_probes(self, batch: Batch, values: Array) -> Mask:
        """(cells, probes), from the rows' values at the probes."""
        return self._fails(batch, values > batch.gaps[:, None] / 4)

    def _renew(self, batch: Batch, values: Array, doubtful: Mask, cells: Mask) -> bool:
        """Remodel those of the cells where the models' error may be in the way. Were there any?"""
        if self.violations:
            return False
        coarse = batch.anywhere(_COARSE * batch.gaps > values.max(axis=1) - values.min(axis=1))
        renewed = np.flatnonzero((doubtful | coarse) & cells & ~batch.fresh)[: 10 * BATCH]
        for cell in renewed.tolist():
            self._remodel(batch, cell)
            self.record.remodelled.add(int(batch.nodes[cell]))
        return len(renewed) > 0

    def _combine(self, batch: Batch, values: Array, cells: Mask) -> Mask:
        """Those of the cells that the checker can close by sums, which go into the evidence."""
        closed, sums, weights = closing_sums(batch, values, self.gate, cells)
        self.record.combine(batch.nodes[sums[:, 0]], sums[:, 1:], weights)
        return closed

    def _halved(self, batch: Batch, values: Array, doubtful: Mask, cells: Mask) -> Batch:
        """The halves of these cells. A few are halved again, as a level's overhead then rules."""
        if not cells.any():
            return batch.only(cells)
        scores = self.chooser.scores(batch, values, doubtful & (not self.violations))[cells]
        batch = batch.only(cells)
        while True:
            axes = scores.argmax(axis=1)
            batch = batch.halved(axes, self.record.halve(batch.nodes, axes), self.tensors)
            if len(batch) > _FEW:
                return batch
            scores[np.arange(len(axes)), axes] *= _RELIEF
            scores = scores.repeat(2, axis=0)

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
