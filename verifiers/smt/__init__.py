"""What the z3 and cvc5 verifiers share. A solver is anything that answers SMT-LIB commands.

A solver decides a small algebraic obligation as it stands. Anything larger defeats it, so the box
is subdivided, and on each cell the solver gets the obligation with a plane below each expression.
Atoms occur only positively, so the obligation holds wherever that linear one does. Every cell is
closed by an `unsat`, and every counterexample comes from a model.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from cegis.backends.protocols import Answer, Inconclusive, Valid, Violated
from cegis.formats import smtlib
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.expr import Expr, nodes
from cegis.kernel.language.formula import atoms
from cegis.kernel.obligations.frame import Frame
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.violations.confirmation import Confirmer

from ..bounds.subdivision import can_subdivide, on_frame
from .search import SolverSearch
from .session import Interpreter, Session, Unknown

#: The work that one subdivision may do, as the `bounds` verifier counts it.
BUDGET = 400_000_000
_SMALL = 12  # The degree, to the power of the number of variables, of what is asked whole.
_MAX_NODES = 200


class SmtVerifier(ABC):
    #: The solver's name, for messages.
    name: str
    #: How many queries one interpreter answers before a new one is quicker.
    queries: int

    @abstractmethod
    def interpreter(self, linear: bool, deadline: Deadline) -> Interpreter:
        """A fresh solver for QF_LRA or QF_NRA, which limits its work on each query."""

    def decide(self, obligation: Obligation, deadline: Deadline) -> Answer:
        try:
            return on_frame(self._decide, obligation, deadline)
        except Unknown as error:
            return Inconclusive(f"{self.name} answered {error}")

    def _decide(self, frame: Frame, deadline: Deadline) -> Answer:
        obligation = frame.obligation
        if not can_subdivide(frame):
            if _degree(obligation) > 2:
                return Inconclusive(f"it has too many variables for {self.name}")
            return self._whole(obligation, deadline)
        whole = self._whole(obligation, deadline) if _is_small(obligation) else None
        if isinstance(whole, Valid):
            return whole
        session = Session(lambda: self.interpreter(True, deadline), self.queries, deadline)
        answer = SolverSearch(frame, session, deadline).run(BUDGET)
        return whole if isinstance(whole, Violated) and isinstance(answer, Inconclusive) else answer

    def _whole(self, obligation: Obligation, deadline: Deadline) -> Answer:
        session = Session(lambda: self.interpreter(False, deadline), 1, deadline)
        try:
            model = session.solve(smtlib.assertions(obligation), obligation.box.names)
        except Unknown as error:
            return Inconclusive(f"{self.name} answered {error}")
        if model is None:
            return Valid()
        if len(points := Confirmer(obligation).confirmed(np.array([model]))):
            return Violated(points)
        return Inconclusive(f"{self.name} found a violation that floats cannot show")


def _is_small(obligation: Obligation) -> bool:
    """Whether to ask it whole. A solver's work limit misses the cost of big resultants."""
    order = nodes(atom.expr for atom in atoms(obligation.formula))
    count = sum(node.op == "var" for node in order)
    return len(order) <= _MAX_NODES and _degree(obligation) ** max(count, 1) <= _SMALL


def _degree(obligation: Obligation) -> float:
    """A root or a quotient raises it, and a transcendental function makes it infinite."""
    if not smtlib.algebraic(obligation.formula):
        return np.inf
    degrees: dict[Expr, int] = {}
    for node in nodes(atom.expr for atom in atoms(obligation.formula)):
        inner = [degrees[arg] for arg in node.args] or [int(node.op == "var")]
        times = node.value if node.op == "pow" else {"inv": 2, "sqrt": 2, "cbrt": 3}.get(node.op, 1)
        degrees[node] = sum(inner) if node.op == "mul" else times * max(inner)
    return max(degrees.values(), default=0)
