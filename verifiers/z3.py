"""The z3 verifier.

z3 decides a small algebraic obligation as it stands. Anything larger defeats it, so the box is
subdivided and each expression replaced, on each part, by a lower bound of low degree with short
coefficients. Atoms occur only positively, so the obligation holds wherever the bounds' one does.
Every part is closed by an `unsat` from z3.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpz

from cegis.backends.protocols import Answer
from cegis.checker.balls import to_fraction
from cegis.checker.polynomials import size
from cegis.checker.taylor import Model, Modeller
from cegis.claims.obligation import Obligation
from cegis.deadline import Deadline
from cegis.errors import BackendMissing
from cegis.export import smtlib
from cegis.model.box import Box
from cegis.model.expr import nodes
from cegis.model.formula import Atom, atoms

from .smt.parts import Part
from .smt.scaling import rounded, scale_to_bits
from .smt.subdivision import Open, subdivide

#: z3's own count of work. Unlike a time limit, it gives the same answer on every run.
WORK_LIMIT = 50_000
#: The significant bits of a rounded bound, and the most that a polynomial may keep unrounded.
BITS, EXACT_BITS = 12, 64
DEGREE = 2  # Of the bounds.
MAX_PARTS = 4000  # Times the square of the dimension.


class Z3Verifier:
    """Decides obligations with z3's procedure for non-linear real arithmetic."""

    def __init__(self) -> None:
        try:
            import z3
        except Exception as error:  # Its own loader raises Z3Exception.
            remedy = "Install it with: pip install z3-solver"
            raise BackendMissing(f"z3 does not load ({error}). {remedy}") from None
        self._z3 = z3

    def decide(self, obligation: Obligation, deadline: Deadline) -> Answer:
        session = _Session(self._z3, obligation, deadline)
        return subdivide(obligation, session.ask, MAX_PARTS * len(obligation.box) ** 2, deadline)


class _Session:
    def __init__(self, z3: Any, obligation: Obligation, deadline: Deadline) -> None:
        self._z3, self._obligation, self._deadline = z3, obligation, deadline
        self._context = z3.Context()  # A fresh one, so that earlier queries cannot sway this one.
        self._tactic = z3.Tactic("qfnra-nlsat", self._context)
        self._modeller = Modeller(obligation.box)
        count = len(obligation.box)
        self._unit = Box.of({f"u{axis}": (-1, 1) for axis in range(count)})
        self._header = "\n".join(smtlib.declarations(self._unit))

    def ask(self, box: Box) -> Open | None:
        part = Part(self._obligation.formula, self._modeller, box)
        closed, point = False, None
        if box == self._obligation.box and _small(self._obligation):
            closed, point = self._solve(smtlib.assertions(self._obligation), box)
        if not closed and point is None:
            bound = smtlib.boolean(part.formula, lambda atom: self._bound(atom, part.models[atom]))
            closed, point = self._solve(f"{self._header}(assert (not {bound}))", self._unit)
        return None if closed else Open(part.blame(DEGREE), point)

    def _bound(self, atom: Atom, model: Model | None) -> str:
        """A low-degree inequality that implies the atom."""
        if model is None:
            return "false"
        return smtlib.sign(_spell(_lower_bound(model, DEGREE), self._unit.names), atom.strict)

    def _solve(self, commands: str, box: Box) -> tuple[bool, list[float] | None]:
        """Whether the commands are unsatisfiable, and any solution, in unit coordinates."""
        z3, solver = self._z3, self._tactic.solver()
        solver.set("rlimit", WORK_LIMIT)
        if self._deadline.remaining < 1e6:
            solver.set("timeout", 1 + math.ceil(1000 * self._deadline.remaining))
        solver.from_string(commands)
        status = solver.check()
        if status != z3.sat:
            if status != z3.unsat:
                self._deadline.check()
            return status == z3.unsat, None
        model, point = solver.model(), []
        for name, centre, radius in zip(box.names, box.centre, box.radii, strict=True):
            value = model.eval(z3.Real(smtlib.symbol(name), self._context), model_completion=True)
            exact = (value.approx(20) if z3.is_algebraic_value(value) else value).as_fraction()
            point.append(float((exact - centre) / radius) if radius else 0.0)
        return False, point


def _small(obligation: Obligation) -> bool:
    """Whether z3 is likely to decide it whole. Its work limit misses the cost of big resultants."""
    if not smtlib.algebraic(obligation.formula):
        return False
    degrees: dict[Any, int] = {}
    order = nodes(atom.expr for atom in atoms(obligation.formula))
    for node in order:
        inner = [degrees[arg] for arg in node.args] or [int(node.op == "var")]
        times = node.value if node.op == "pow" else 2 if node.op in ("inv", "sqrt") else 1
        degrees[node] = sum(inner) if node.op == "mul" else times * max(inner)
    count = sum(node.op == "var" for node in order)
    return len(order) <= 200 and max(degrees.values(), default=0) ** count <= 12


def _lower_bound(model: Model, degree: int) -> fmpq_mpoly:
    """A polynomial with integer coefficients; where it is positive or zero, so is the model."""
    exact = model.polynomial
    if not model.error and exact.total_degree() <= degree:
        whole = exact * math.lcm(*(int(c.q) for c in exact.coeffs()))
        if size(whole) < 2**EXACT_BITS:
            return whole  # Unrounded, so that a tie on a set's boundary stays a tie.
    scale = scale_to_bits(size(exact) + model.error, BITS)
    near = rounded(exact * scale, degree)
    slack = model.error * scale
    for powers, c in (exact * scale - near).terms():
        if c < 0 or any(k % 2 for k in powers):  # Other terms are never negative.
            slack += abs(c)
    return near - slack.ceil()


def _spell(polynomial: fmpq_mpoly, names: Sequence[str]) -> str:
    def term(powers: Sequence[int | fmpz], c: fmpq) -> str:
        factors = [smtlib.symbol(x) for x, k in zip(names, powers, strict=True) for _ in range(k)]
        return smtlib.joined("*", [smtlib.number(to_fraction(c)), *factors], "1.0")

    return smtlib.joined("+", (term(*each) for each in polynomial.terms()), "0.0")
