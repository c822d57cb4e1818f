"""Proofs by sums of squares, whose cost grows only polynomially with the number of states."""

from __future__ import annotations

from typing import Any

import numpy as np

from cegis.backends.protocols import Answer, Inconclusive, Valid, Violated
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Undecided
from cegis.kernel.language.formula import disjuncts
from cegis.kernel.obligations.cases import ends, only_affine
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.violations.confirmation import Confirmer
from cegis.numerics.violations.descent import Descent
from cegis.sos.pieces import Case
from cegis.sos.programme import MEDIUM, SMALL

from .emptiness import attempts

#: What failed programmes may cost before the search gives up, in units of a small one.
_PATIENCE = 120
#: Up to so many disturbances are taken at their bounds. More stay as variables.
_MOST_AFFINE = 3
_BATCH = 32


class SosVerifier:
    """Splits cases only where it must, and returns evidence that the checker has replayed."""

    def decide(self, obligation: Obligation, deadline: Deadline) -> Answer:
        try:
            with precision():
                root = Case(obligation.box).assume(obligation.formula)
                return Valid({"sos": _Search(obligation, deadline).close(root)})
        except _Ended as end:
            return end.answer
        except Undecided as error:
            return Inconclusive(str(error))
        except MemoryError:
            return Inconclusive("the SDP solver ran out of memory")


class _Ended(Exception):
    def __init__(self, answer: Answer) -> None:
        self.answer = answer


class _Search:
    def __init__(self, obligation: Obligation, deadline: Deadline) -> None:
        self.obligation, self.deadline = obligation, deadline
        self.goals = len(disjuncts(obligation.goal))
        self.confirmer = Confirmer(obligation)
        self.patience = float(_PATIENCE)

    def close(self, case: Case | None) -> Any:
        """The evidence that the case has no points."""
        self.deadline.check()
        if case is None:
            return {}
        choices = case.choices
        if 1 in choices.values():
            return self._split(case, min(choices, key=choices.__getitem__))
        descent = self._descent(case)
        points = descent.sampled
        self._reject(points)
        affine = [n for n, low, high in case.box if low < high and only_affine(case.failed, n)]
        if 0 < len(affine) <= _MOST_AFFINE and not len(points):
            parts = [self.close(case.within(face)) for face in ends(case.box, affine[0])]
            return {"ends": affine[0], "parts": parts}
        if not len(points):
            for tried, (leaf, size) in enumerate(attempts(case, self.deadline)):
                if leaf is not None:
                    return leaf
                if not tried:
                    self._reject(points := descent.optimised())
                self.patience -= max(1.0, (size / SMALL) ** 2)
                if choices or (self.patience < 0 and size > MEDIUM):
                    break
        if not len(points):
            self._reject(points := descent.optimised())
        if choices:
            return self._split(case, self._most_telling(case, points))
        return self._halve(case, points)

    def _descent(self, case: Case) -> Descent:
        goals = [atom for index, atom in case.atoms.items() if index < self.goals]
        others = [atom for index, atom in case.atoms.items() if index >= self.goals]
        return Descent(case.box, goals, others)

    def _reject(self, points: Array) -> None:
        failing = self.confirmer.confirmed(points.copy()) if len(points) else points
        if len(failing):
            raise _Ended(Violated(failing[:_BATCH]))

    def _split(self, case: Case, index: int) -> Any:
        """Counterexamples are gathered from every part, so that a learner hears of them at once."""
        parts, found = [], list[Array]()
        for part in case.split(index):
            try:
                if not found:
                    parts.append(self.close(part))
                elif part is not None:
                    self._reject(self._descent(part).sampled)
            except _Ended as end:
                if not isinstance(end.answer, Violated):
                    raise
                found.append(end.answer.points)
        if found:
            raise _Ended(Violated(np.vstack(found)))
        return {"cases": index, "parts": parts}

    def _most_telling(self, case: Case, points: Array) -> int:
        """The conjunction that rules out the most of the piece's points, or else the shortest."""

        def merit(index: int) -> tuple[int, int]:
            holds = Margin(case.failed[index], case.box.names)(points) > 0
            return int(holds.sum()), -case.choices[index]

        return max(case.choices, key=merit)

    def _halve(self, case: Case, points: Array) -> Any:
        """Smaller boxes need lower degrees, and have better Taylor models."""
        self.patience -= 1
        names, atoms = case.box.names, case.atoms.values()
        rough = [atom for atom in atoms if not atom.expr.polynomial] or atoms
        used = [any(name in atom.expr.variables for atom in rough) for name in names]
        part, whole = (np.ptp(bounds(box), axis=0) for box in (case.box, self.obligation.box))
        shares = used * part / (whole + 1e-300)
        if self.patience < 0 or not shares.any():
            reason = "no sum of squares of an affordable degree shows it"
            raise _Ended(Inconclusive(reason, points[:_BATCH] if len(points) else None))
        axis = int(shares.argmax())
        parts = [self.close(case.within(half)) for half in case.box.halves(axis)]
        return {"halve": names[axis], "parts": parts}
