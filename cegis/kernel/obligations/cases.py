"""Replay of an obligation's evidence. docs/certificates.md describes the format.

Suppose that the obligation's formula fails at a point of its box. Then each of its disjuncts fails
there. The evidence is a tree of cases, and each leaf shows that its case holds no such point: by
intervals, by subdivision, or by sums of squares.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.hull import shrunk
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, fold
from cegis.kernel.language.fields import integer
from cegis.kernel.language.formula import TRUE, And, Formula, any_of, atoms, disjuncts, negate
from cegis.kernel.obligations.cells import subdivision_closes
from cegis.kernel.obligations.frame import Frame, narrowed
from cegis.kernel.obligations.obligation import Obligation
from cegis.kernel.obligations.sos import contradicts

#: What JSON of the wrong shape raises. Every path to True is checked, so these only ever reject.
_MALFORMED = (LookupError, TypeError, ValueError, ArithmeticError, RecursionError, Undecided)


@precision()
def holds(obligation: Obligation, evidence: Any, deadline: Deadline) -> bool:
    """Whether the evidence proves the obligation. Raises nothing but OutOfTime."""
    hints = evidence if isinstance(evidence, Mapping) else {}
    trees = [hints["sos"]] if "sos" in hints else []
    for tree in [*trees, hints] if "boxes" in hints or not trees else trees:
        with suppress(*_MALFORMED):
            if closes(tree, obligation.box, disjuncts(obligation.formula), deadline):
                return True
    return False


def closes(node: Any, whole: Box, failed: tuple[Formula, ...], deadline: Deadline) -> bool:
    """Whether the node shows that at no point of the box all of these formulas fail."""
    deadline.check()
    box = narrowed(whole, failed)
    if box is None:
        return True
    if "cases" in node:  # Where a conjunction fails, one of its parts does.
        both = failed[integer(node["cases"], 0, len(failed) - 1)]
        return isinstance(both, And) and all(
            closes(child, box, failed + disjuncts(part), deadline)
            for child, part in zip(node["parts"], both.parts, strict=True)
        )
    if "halve" in node:
        halves = box.halves(box.names.index(node["halve"]))
        pairs = zip(node["parts"], halves, strict=True)
        return all(closes(child, half, failed, deadline) for child, half in pairs)
    if "ends" in node:  # An affine function that is <= 0 somewhere is so at an end.
        pairs = zip(node["parts"], ends(box, node["ends"]), strict=True)
        return only_affine(failed, node["ends"]) and all(
            closes(child, face, failed, deadline) for child, face in pairs
        )
    if "terms" in node:
        return contradicts(node, box, failed, deadline)
    if "quadratics" in node:  # Only this kind loads numpy.
        from cegis.kernel.obligations.quadratics import quadratics_close

        return quadratics_close(node["quadratics"], box, failed, deadline)
    formula = any_of(failed)
    if "boxes" in node:
        frame = Frame(Obligation("case", box, TRUE, formula))
        return subdivision_closes(frame, node["boxes"], deadline)
    if "propagate" in node:
        return shrunk(box, negate(formula)) is None
    return simplify(formula, box) == TRUE


def ends(box: Box, name: str) -> list[Box]:
    """The two faces where a variable is at a bound."""
    axis = box.names.index(name)
    return [box.with_bounds(axis, end, end) for end in (box.lows[axis], box.highs[axis])]


def only_affine(failed: Sequence[Formula], name: str) -> bool:
    """Whether just one atom has the variable, and is a + b * variable by its form."""

    def degree(node: Expr, args: list[int]) -> int:
        if name not in node.variables:
            return 0
        if node.op in ("add", "mul"):
            return max(args) if node.op == "add" else sum(args)
        return 1 if node.op == "var" else 2

    users = [atom for each in failed for atom in atoms(each) if name in atom.expr.variables]
    return len(users) == 1 and fold(users[0].expr, degree) == 1
