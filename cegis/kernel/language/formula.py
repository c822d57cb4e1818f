"""Sets, as Boolean formulas over inequalities with every `not` pushed down to the atoms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from cegis.kernel.language.expr import Expr, add


@dataclass(frozen=True)
class Atom:
    """`expr > 0` if strict, else `expr >= 0`. An equation is two weak atoms."""

    expr: Expr
    strict: bool


@dataclass(frozen=True)
class And:
    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class Or:
    parts: tuple[Formula, ...]


Formula: TypeAlias = Atom | And | Or

TRUE, FALSE = And(()), Or(())


@lru_cache(maxsize=512)
def opposite(expr: Expr) -> Expr:
    """-expr, term by term, so that the opposite of the opposite is `expr` again."""
    return add(*(-term for term in expr.args)) if expr.op == "add" else -expr


def greater(left: Expr, right: Expr, strict: bool) -> Atom:
    """`left > right` or `left >= right`. Swapping the sides gives the opposite expression."""
    return Atom(left + opposite(right), strict)


def equal(left: Expr, right: Expr) -> Formula:
    gap = greater(left, right, strict=False)
    return all_of([gap, Atom(opposite(gap.expr), strict=False)])


def _join(kind: type[And] | type[Or], absorbing: Formula, parts: Iterable[Formula]) -> Formula:
    flat: list[Formula] = []
    for part in parts:
        if isinstance(part, Atom):
            flat.append(part)
        elif isinstance(part, kind):
            flat.extend(part.parts)
        elif part.parts:
            flat.append(part)
        else:
            return absorbing
    if not flat:
        return TRUE if kind is And else FALSE
    return flat[0] if len(flat) == 1 else kind(tuple(flat))


def all_of(parts: Iterable[Formula]) -> Formula:
    return _join(And, FALSE, parts)


def any_of(parts: Iterable[Formula]) -> Formula:
    return _join(Or, TRUE, parts)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, And) else (formula,)


def disjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Or) else (formula,)


def merged(parts: Iterable[Formula]) -> Formula:
    """Their union, with no disjunct twice. A set that is joined to itself must not double."""
    return any_of(dict.fromkeys(each for part in parts for each in disjuncts(part)))


def map_atoms(formula: Formula, change: Callable[[Atom], Formula]) -> Formula:
    """Replace each atom, and fold away TRUE and FALSE."""
    if isinstance(formula, Atom):
        return change(formula)
    join = all_of if isinstance(formula, And) else any_of
    return join(map_atoms(part, change) for part in formula.parts)


def assume(formula: Formula, truths: Mapping[Atom, bool]) -> Formula:
    """Formulas have no `not`. So to assume wrongly that an atom is false never proves anything."""
    return map_atoms(formula, lambda a: (TRUE if truths[a] else FALSE) if a in truths else a)


def negate(formula: Formula) -> Formula:
    if isinstance(formula, Atom):
        return Atom(opposite(formula.expr), not formula.strict)
    join = any_of if isinstance(formula, And) else all_of
    return join(negate(part) for part in formula.parts)


def opened(formula: Formula) -> Formula:
    """Every atom strict: an open subset."""
    return map_atoms(formula, lambda atom: Atom(atom.expr, strict=True))


def closed(formula: Formula) -> Formula:
    """Every atom weak: a closed superset."""
    return map_atoms(formula, lambda atom: Atom(atom.expr, strict=False))


def atoms(formula: Formula) -> list[Atom]:
    """The distinct atoms, in order of first appearance."""
    if isinstance(formula, Atom):
        return [formula]
    return list(dict.fromkeys(atom for part in formula.parts for atom in atoms(part)))
