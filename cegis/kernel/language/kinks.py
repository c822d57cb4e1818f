"""Atoms with abs, min or max in them, as cases that have none. No polynomial follows a kink."""

from __future__ import annotations

from cegis.kernel.language.calculus import guards
from cegis.kernel.language.expr import KINKED, Expr, fold, nodes, rebuild
from cegis.kernel.language.formula import (
    Atom,
    Formula,
    all_of,
    any_of,
    greater,
    map_atoms,
    opposite,
)

_MAX_KINKS = 4  # Of one atom. Each can double the cases.


def by_cases(formula: Formula, most: int = _MAX_KINKS) -> Formula:
    """An equivalent formula, which is likewise true only where the atoms are defined."""
    return map_atoms(formula, lambda atom: _cases(atom, most))


def _cases(atom: Atom, most: int) -> Formula:
    """A(max(a, b)) holds if A(a) does unless a < b, and A(b) does unless b < a."""
    kinks = [] if atom.expr.polynomial else [n for n in nodes([atom.expr]) if n.op in KINKED]
    if not 0 < len(kinks) <= most:
        return atom
    if not set(kinks).isdisjoint(nodes(guards([atom.expr]))):
        return atom  # The cases of sqrt(abs(x)) would be undefined right beside the kink.
    kink = kinks[0]  # An innermost one, so its arguments have no kinks.
    a, b = (kink.args[0], opposite(kink.args[0])) if kink.op == "abs" else kink.args
    gap = greater(a, b, strict=True) if kink.op == "min" else greater(b, a, strict=True)
    ways = (Atom(_replaced(atom.expr, kink, x), atom.strict) for x in (a, b))
    first, second = (_cases(way, most) for way in ways)
    return all_of([any_of([first, gap]), any_of([second, Atom(opposite(gap.expr), strict=True)])])


def _replaced(root: Expr, old: Expr, new: Expr) -> Expr:
    return fold(root, rebuild, {old: new})
