"""The same sets with fewer kinks and roots: abs(x) < 1 is -1 < x < 1."""

from __future__ import annotations

from cegis.kernel.language.expr import ONE, Expr, add, fold
from cegis.kernel.language.formula import Atom, Formula, all_of, any_of, map_atoms, opposite

_DEEPEST = 4  # Each abs inside another doubles the atoms.


def unfolded(formula: Formula) -> Formula:
    """An equivalent formula. Polynomial atoms can be bounded exactly, where a kink cannot."""

    def nesting(node: Expr, inner: list[int]) -> int:
        return max(inner, default=0) + (node.op == "abs")

    return map_atoms(formula, lambda a: _unfolded(a) if fold(a.expr, nesting) <= _DEEPEST else a)


def _unfolded(atom: Atom) -> Formula:
    """Rewrites `scale * node + rest > 0`, where the node alone is not a polynomial."""
    terms = atom.expr.args if atom.expr.op == "add" else (atom.expr,)
    rough = [term for term in terms if not term.polynomial]
    if len(rough) != 1 or not (atom.expr.total or _is_norm(factored(rough[0])[1])):
        return atom
    (scale, node), rest = factored(rough[0]), add(*(term for term in terms if term.polynomial))
    rising = scale.value > 0
    if node.op in ("abs", "max", "min"):
        ways = (node.args[0], opposite(node.args[0])) if node.op == "abs" else node.args
        join = any_of if rising == (node.op != "min") else all_of
        return join(_unfolded(Atom(scale * way + rest, atom.strict)) for way in ways)
    if _is_norm(node) and rest.op == "const" and scale.value * rest.value < 0:
        gap = scale**2 * node.args[0] - rest**2  # Both sides are non-negative, so square them.
        return Atom(gap if rising else opposite(gap), atom.strict)
    return atom


def factored(term: Expr) -> tuple[Expr, Expr]:
    """A constant, and what it multiplies."""
    if term.op == "mul" and len(term.args) == 2 and term.args[0].op == "const":
        return term.args[0], term.args[1]
    return ONE, term


def _is_norm(node: Expr) -> bool:
    """Whether it is the root of a polynomial that is never negative, by its form."""
    return node.op == "sqrt" and node.args[0].polynomial and _never_negative(node.args[0])


def _never_negative(node: Expr) -> bool:
    if node.op in ("add", "mul"):
        return all(map(_never_negative, node.args))
    return (node.op == "pow" and node.value % 2 == 0) or (node.op == "const" and node.value >= 0)
