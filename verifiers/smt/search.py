"""A subdivision in which a solver closes each cell, and finds each counterexample."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cegis.formats import smtlib
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import assume, atoms, negate
from cegis.kernel.obligations.frame import Frame
from cegis.numerics.evaluate import Array, Mask

from ..bounds.batch import Batch
from ..bounds.logic import States
from ..bounds.subdivision import Subdivision
from .planes import Planes, unit_names
from .session import Session

_QUERY = 3000  # The work of one query, in coefficients.
#: On how many cells of a batch to ask for a counterexample: before the first is found, and after.
_FEW, _MANY = 16, 96


class SolverSearch(Subdivision):
    def __init__(self, frame: Frame, session: Session, deadline: Deadline) -> None:
        super().__init__(frame, deadline)
        self._session, self._units = session, unit_names(len(frame.box))
        session.header = "".join(smtlib.declarations(Box.of(dict.fromkeys(self._units, (-1, 1)))))
        region = atoms(negate(frame.obligation.region))
        of_region = np.array([atom in region for atom in self.atoms], dtype=bool)
        self._may_be_thin = self.twin | of_region
        self._templates: dict[bytes, str] = {}

    def _advanced(self, batch: Batch) -> Batch:
        """Signs and sums close no cell here. They shorten the queries, and make the evidence."""
        unsat = self._unsatisfiable(batch)
        value = self._settle(batch)
        if (lost := (value != 0) & ~unsat).any():
            self.given_up = batch.only(lost)
            self._ask_for_models(batch.only(value < 0), np.zeros((value < 0).sum(), dtype=bool))
        batch, unsat = batch.only(value == 0), unsat[value == 0]
        if not len(batch):
            return batch
        values = self.tensors.at_probes(batch.rows)
        doubtful = np.asarray(self._failing_probes(batch, values).any(axis=1))
        combined = self._combine(batch, values, ~doubtful)
        if self.violations:
            unsat = combined  # No counterexample lies there.
        self._ask_for_models(batch.only(~unsat), doubtful[~unsat])
        if self._renew(batch, values, doubtful, ~unsat & ~combined):
            values = self.tensors.at_probes(batch.rows)
        return self._halved(batch, values, doubtful, ~unsat)

    def _counterexamples(self) -> Array:
        return self.violations.spread(self.violations.points())

    def _unsatisfiable(self, batch: Batch) -> Mask:
        """The cells on which the formula cannot fail, even with a plane below each atom.

        The solver is spared those on which one probe already shows that it can.
        """
        unsat = np.zeros(len(batch), dtype=bool)
        if self.violations:  # Nothing is left to prove.
            return unsat
        planes = Planes(batch.rows, self.frame.degrees)
        ask = self._asker(batch, lambda row: planes.inequality(row, "below"))
        heights = planes.heights("below", 2 * self.tensors.probes - 1)
        for cell in np.flatnonzero(~self._fails(batch, heights >= 0).any(axis=1)).tolist():
            unsat[cell] = ask(cell, []) is None
        return unsat

    def _ask_for_models(self, batch: Batch, doubtful: Mask) -> None:
        """Where the formula fails with a plane above each atom, it truly fails.

        That would miss a surface, such as the boundary of the safe set. So an atom that may mark
        one gets its closest plane, and the model is then moved onto the surface.
        """
        if not len(batch):
            return
        gaps = np.where(np.isfinite(batch.gaps), batch.gaps, 0.0)
        planes = Planes(batch.rows + gaps[:, None] / 2, self.frame.degrees)

        def spell(row: int) -> str:
            return planes.inequality(
                row, "through" if self._may_be_thin[batch.atom[row]] else "above"
            )

        ask = self._asker(batch, spell)
        shuffled = np.random.default_rng(0).permutation(len(batch))
        order = shuffled[np.argsort(~doubtful[shuffled], kind="stable")]
        cells = order[: _MANY if self.violations else _FEW].tolist()
        models = {cell: model for cell in cells if (model := ask(cell, self._units)) is not None}
        if models:
            within = (np.array(list(models.values())) + 1) / 2
            self.violations.consider(batch.points(np.array(list(models)), within))

    def _asker(
        self, batch: Batch, spell: Callable[[int], str]
    ) -> Callable[[int, list[str]], list[float] | None]:
        """A function that asks where on a cell the formula fails, if its rows are spelt so."""
        rows = np.full(batch.states.T.shape, -1)
        rows[batch.cell, batch.atom] = np.arange(len(batch.rows))

        def ask(cell: int, names: list[str]) -> list[float] | None:
            self.work += _QUERY
            texts = [spell(row) if row >= 0 else "" for row in rows[cell].tolist()]
            formula = self._template(batch.states[:, cell]).format(*texts)
            return self._session.solve(f"(assert (not {formula}))", names)

        return ask

    def _template(self, states: States) -> str:
        """The formula without the atoms that larger cells settled. Each other atom is a field."""
        key = states.tobytes()
        if key not in self._templates:
            truths = {a: bool(s > 0) for a, s in zip(self.atoms, states, strict=True) if s}
            left = assume(self.frame.formula, truths)
            self._templates[key] = smtlib.boolean(left, lambda a: f"{{{self.atoms.index(a)}}}")
        return self._templates[key]
