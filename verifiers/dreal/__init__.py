"""The dReal verifier. Only `unsat` closes a box: delta-sat is a point to re-evaluate."""

from __future__ import annotations

from cegis.backends.protocols import Answer, Inconclusive
from cegis.kernel.arithmetic.expansion import Modeller
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import atoms
from cegis.kernel.obligations.obligation import Obligation

from .engines import Failure, find_engine
from .parts import Part
from .query import query
from .subdivision import Open, subdivide

#: Delta is a share of each expression's range on the part: the width of a cell, if the part were
#: cut into this many. So every call is short, and delta shrinks as the parts do.
CELLS = 10_000
MAX_PARTS = 1000  # Times the square of the dimension.


class DrealVerifier:
    """Decides obligations with dReal, through its Python package or its program."""

    def __init__(self) -> None:
        self._engine = find_engine()

    def decide(self, obligation: Obligation, deadline: Deadline) -> Answer:
        names = {name for atom in atoms(obligation.formula) for name in atom.expr.variables}
        delta = CELLS ** (-1 / max(len(names), 1))

        modeller = Modeller(obligation.box)

        def ask(box: Box) -> Open | None:
            found = self._engine(query(obligation.formula, box), delta, deadline)
            if found is None:
                return None
            blame = Part(obligation.formula, modeller, box).blame(degree=1)
            return Open(blame, [found.get(f"u{axis}", 0.0) for axis in range(len(box))])

        try:
            return subdivide(obligation, ask, MAX_PARTS * len(obligation.box) ** 2, deadline)
        except OverflowError:
            return Inconclusive("a constant is too large for dReal, which computes in doubles")
        except Failure as failure:
            return Inconclusive(f"dReal failed: {failure}")
