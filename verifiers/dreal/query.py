"""Rewrites an obligation so that dReal's `unsat` can be believed.

dReal does arithmetic on constants in doubles, rounded to nearest: it reads 0.1*(3*x) as
0.30000000000000004*x. So each constant becomes a variable between two doubles, or a double that
meets no other. It also discards every point at which some term is undefined, even in a
disjunct that does not matter. So each term that may be undefined is made total, and guarded.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpq_mpoly

from cegis.kernel.arithmetic import intervals
from cegis.kernel.arithmetic.balls import to_fmpq, to_fraction
from cegis.kernel.arithmetic.polynomials import Expander, size
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import guards
from cegis.kernel.language.expr import (
    ZERO,
    Expr,
    add,
    call,
    const,
    fold,
    inverse,
    rebuild,
    substitute,
    var,
)
from cegis.kernel.language.formula import Atom, Formula, all_of, closed, equal, map_atoms, negate

from .scaling import rounded, scale_to_bits

#: Coefficients become multiples of 1/GRID whose sizes add up to about 1. A double has 53 bits.
GRID = 2**48
#: How far from a pole, or from the logarithm of 0, a term counts as defined.
CLEARANCE = const(Fraction(1, 2**60))


@dataclass(frozen=True)
class Query:
    """Is `formula` true somewhere in `box`? It is total and closed, and dReal cannot round it."""

    #: The part's unit coordinates, then the constants. Every bound is a double.
    box: Box
    formula: Formula


def query(formula: Formula, part: Box) -> Query:
    """A query that has a solution if the formula fails anywhere on the part.

    Raises OverflowError if a constant is beyond the range of doubles.
    """
    rewriter = _Rewriter(part)
    failure = closed(negate(map_atoms(intervals.simplify(formula, part), rewriter.total)))
    failure = map_atoms(failure, lambda atom: Atom(rewriter.rewrite(atom.expr), strict=False))
    return Query(Box.of(rewriter.ranges), all_of([failure, *rewriter.equations]))


class _Rewriter:
    def __init__(self, part: Box) -> None:
        self._part, self._expand = part, Expander(part)
        self._units = [var(f"u{axis}") for axis in range(len(part))]
        self.ranges = {unit.value: (Fraction(-1), Fraction(1)) for unit in self._units}
        frame = zip(part.names, part.centre, part.radii, self._units, strict=True)
        self._coordinates = {name: centre + radius * unit for name, centre, radius, unit in frame}
        self.equations: list[Formula] = []
        self._recentred: dict[Expr, Expr] = {}
        self._named: dict[Expr, Expr] = {}

    def total(self, atom: Atom) -> Formula:
        """A formula that is defined everywhere, and implies the atom."""
        doubtful = set(filter(self._may_be_undefined, guards([atom.expr])))
        needs: list[Formula] = []

        def step(node: Expr, args: list[Expr]) -> Expr:
            if node not in doubtful:
                return rebuild(node, args)
            clamped, need = _clamped(node.op, args[0])
            needs.append(Atom(need, strict=False))
            return clamped

        return all_of([Atom(fold(atom.expr, step), atom.strict), *needs])

    def _may_be_undefined(self, node: Expr) -> bool:
        try:
            intervals.enclose(node, intervals.ranges_of(self._part))
        except intervals.Undefined:
            return True
        return False

    def rewrite(self, root: Expr) -> Expr:
        """A positive multiple that varies by about 1 on the part, so that delta is relative."""
        local = self._recentre(root)
        try:
            low, high = intervals.enclose(local, intervals.ranges_of(Box.of(self.ranges)))
        except intervals.Undefined:
            return local
        if isinstance(low, float) or isinstance(high, float) or low == high:
            return local
        scale = to_fraction(scale_to_bits(to_fmpq(high - low), 0))
        return self._between(scale, scale) * local

    def _recentre(self, node: Expr) -> Expr:
        """In unit coordinates and Horner's form, where intervals overestimate far less."""
        if node not in self._recentred:
            if node.op == "cbrt":
                result = self._cube_root(node)
            elif not node.polynomial:
                result = self._name_constant(node, [self._recentre(arg) for arg in node.args])
            elif (polynomial := self._expand(node)).total_degree() > 2:
                result = self._on_grid(polynomial)
            else:
                result = fold(substitute(node, self._coordinates), self._name_constant, self._named)
            self._recentred[node] = result
        return self._recentred[node]

    def _cube_root(self, node: Expr) -> Expr:
        """dReal has none, so it is a variable that an equation fixes."""
        root = self._between(*intervals.enclose(node, intervals.ranges_of(self._part)))
        self.equations.append(equal(root**3, self._recentre(node.args[0])))
        return root

    def _on_grid(self, polynomial: fmpq_mpoly) -> Expr:
        """unit * (P + rest), where P's coefficients are rounded and `rest` covers the difference.

        A variable for each coefficient would make dReal much slower. In Horner's form no two
        coefficients are ever multiplied, and any sum of these is exact in doubles.
        """
        scale = scale_to_bits(size(polynomial), 0)
        exact = polynomial * scale
        near = rounded(exact * GRID, int(exact.total_degree())) / GRID
        unit, error = to_fraction(1 / scale), to_fraction(size(exact - near))
        rest = self._between(-error, error)
        return self._between(unit, unit) * (_horner(dict(near.terms()), self._units) + rest)

    def _name_constant(self, node: Expr, args: list[Expr]) -> Expr:
        if node.op not in ("const", "pi"):
            return rebuild(node, args)
        return self._between(*intervals.enclose(node, {}))

    def _between(self, low: intervals.End, high: intervals.End) -> Expr:
        name = f"c{len(self.ranges)}"
        self.ranges[name] = (-_double_above(-low), _double_above(high))
        return var(name)


def _clamped(operation: str, x: Expr) -> tuple[Expr, Expr]:
    """A total term, and an expression that is non-negative only where the two terms agree."""
    if operation == "sqrt":
        return call("sqrt", call("max", x, ZERO)), x
    if operation == "log":
        return call("log", call("max", x, CLEARANCE)), x - CLEARANCE
    top, bottom = (call("sin", x), call("cos", x)) if operation == "tan" else (const(1), x)
    return top * bottom * inverse(call("max", bottom**2, CLEARANCE)), bottom**2 - CLEARANCE


def _horner(terms: Mapping[tuple[int, ...], fmpq], variables: Sequence[Expr]) -> Expr:
    if not variables or not terms:
        return const(to_fraction(terms.get((), fmpq(0))))
    result = ZERO
    for k in range(max(powers[0] for powers in terms), -1, -1):
        layer = {powers[1:]: c for powers, c in terms.items() if powers[0] == k}
        result = add(variables[0] * result, _horner(layer, variables[1:]))
    return result


def _double_above(value: Fraction | float) -> Fraction:
    """The least double that is not below the value, and not subnormal."""
    near = float(value)
    near = near if near >= value else math.nextafter(near, math.inf)
    if abs(near) < sys.float_info.min:  # dReal's parser refuses those.
        near = sys.float_info.min if near > 0 else 0.0
    return Fraction(near)
