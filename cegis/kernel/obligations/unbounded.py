"""A formula over unbounded ranges, as formulas over boxes.

A sine, cosine or tanh of an unbounded variable becomes a new variable in [-1, 1]. If unbounded
variables are still left, the formula must be polynomial. Give each a weight w > 0. Either they all
lie in [-1, 1], or some x has the greatest |x|^(1/w), which is 1/s for an s in (0, 1]. Then
x = +-1/s^w, and each other is u/s^w for a u in [-1, 1]. An atom keeps its truth when it is
multiplied by the power of s that makes it a polynomial again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial

from cegis.kernel.arithmetic.intervals import Ranges
from cegis.kernel.arithmetic.polynomials import Expander
from cegis.kernel.errors import Invalid
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, add, fold, mul, nodes, rebuild, var
from cegis.kernel.language.formula import TRUE, Atom, Formula, atoms, map_atoms
from cegis.kernel.obligations.obligation import Obligation


def as_variables(roots: Iterable[Expr], chosen: Callable[[Expr], bool]) -> dict[Expr, Expr]:
    """A new variable for each chosen term. No problem can declare their names."""
    return {term: var(f"#{k}") for k, term in enumerate(filter(chosen, nodes(roots)))}


def charts(
    name: str, formula: Formula, ranges: Ranges, weights: Mapping[str, int]
) -> Iterator[Obligation]:
    """If they all hold, the formula does all over the ranges."""
    free = {x for x, ends in ranges.items() if float in map(type, ends)}
    waves = as_variables(
        (atom.expr for atom in atoms(formula)),
        lambda e: e.op in ("sin", "cos", "tanh") and e.total and bool(e.variables & free),
    )
    formula = map_atoms(formula, lambda a: Atom(fold(a.expr, rebuild, dict(waves)), a.strict))
    used = {x for atom in atoms(formula) for x in atom.expr.variables}
    bounds = {x: (Fraction(a), Fraction(b)) for x, (a, b) in ranges.items() if x not in free}
    far = {x: weights.get(x, 1) for x in ranges if x in free & used}
    loose = [*(x for x in ranges if x in free), *(each.value for each in waves.values())]
    box = Box.of(bounds) * Box.of(dict.fromkeys(loose, (-1, 1)))
    if far and not all(atom.expr.polynomial for atom in atoms(formula)):
        raise Invalid(f"the condition {name!r} ranges over a set that has no known bounds")
    yield Obligation(name, box, TRUE, formula)
    for x, sign in ((x, sign) for x in far for sign in (1, -1)):
        s = {each: f"{'1' if each == x else each}/|{x}|" for each in far}
        moved = map_atoms(formula, partial(_in_chart, box.names, far, s, x, sign))
        ends = {s.get(each, each): (0 if each == x else a, b) for each, a, b in box}
        own = f"{name}_{'high' if sign > 0 else 'low'}_{x}"
        yield Obligation(own, Box.of(ends), Atom(var(s[x]), strict=True), moved)


def _in_chart(
    names: tuple[str, ...],
    weights: Mapping[str, int],
    renamed: Mapping[str, str],
    x: str,
    sign: int,
    atom: Atom,
) -> Atom:
    terms = []
    for exponents, c in Expander(Box.of(dict.fromkeys(names, (-1, 1))))(atom.expr).terms():
        powers = dict(zip(names, map(int, exponents), strict=True))
        degree = sum(weight * powers[each] for each, weight in weights.items())
        rest = (var(renamed.get(each, each)) ** k for each, k in powers.items() if each != x)
        terms.append((degree, mul(Fraction(int(c.p), int(c.q)) * sign ** powers[x], *rest)))
    top, s = max((degree for degree, _ in terms), default=0), var(renamed[x])
    return Atom(add(*(term * s ** (top - degree) for degree, term in terms)), atom.strict)
