"""An obligation made ready for subdivision. The checker and the `bounds` verifier share it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TypeAlias

from cegis.kernel.arithmetic.bernstein import Coefficients, coefficients
from cegis.kernel.arithmetic.expansion import Modeller
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, nodes, split_constant
from cegis.kernel.language.formula import TRUE, Atom, Formula, assume, atoms, disjuncts
from cegis.kernel.obligations.obligation import Obligation

#: A part of a box. Along each axis 1 is the whole, and 2k and 2k + 1 are the halves of k.
Position: TypeAlias = tuple[int, ...]
Expanded: TypeAlias = Mapping[Atom, Coefficients | bool | None]

_RECENT = 8  # Frames that are kept, as a check often follows the search for its evidence.
_MAX_SIZE, _MAX_DEGREE = 40_000, 200
_SHORT = 20  # Interval arithmetic is worth its time on a polynomial with this many nodes.
_MANY = 4  # From this many variables, it is worth its time on any.


class Frame:
    """It is enough to show that `formula` holds all over `box`."""

    def __init__(self, obligation: Obligation) -> None:
        self.obligation = obligation
        box = narrowed(obligation.box, disjuncts(obligation.formula))
        self.box = obligation.box if box is None else box
        self.formula, self.modeller = _prepare(
            TRUE if box is None else obligation.formula, self.box
        )
        self.root: Position = (1,) * len(self.box)

    @cached_property
    def numbered(self) -> list[Atom]:
        """Evidence names an atom by its place in this list."""
        return atoms(self.obligation.formula)

    @cached_property
    def degrees(self) -> tuple[int, ...]:
        """All atoms get the same degrees, so that their coefficients can be added."""
        each = (self.modeller.degrees(atom.expr) for atom in atoms(self.formula))
        return tuple(map(max, zip([0] * len(self.box), *each, strict=True)))

    @property
    def size(self) -> int:
        """The count of one atom's coefficients."""
        return math.prod(degree + 1 for degree in self.degrees)

    @property
    def too_large(self) -> bool:
        return self.size > _MAX_SIZE or max(self.degrees) > _MAX_DEGREE

    def part(self, position: Position) -> Box:
        lows, highs = [], []
        for (_, low, high), index in zip(self.box, position, strict=True):
            count = 1 << (index.bit_length() - 1)
            lows.append(low + (high - low) * Fraction(index - count, count))
            highs.append(low + (high - low) * Fraction(index - count + 1, count))
        return Box(self.box.names, tuple(lows), tuple(highs))

    def expand(self, wanted: Sequence[Atom], at: Position) -> Expanded:
        """Each atom's truth on the part, or else its coefficients. None if it may be undefined."""
        part = self.box if at == self.root else self.part(at)
        return _expand(self.modeller, tuple(wanted), part, self.degrees)


@lru_cache(maxsize=_RECENT)
def _prepare(formula: Formula, box: Box) -> tuple[Formula, Modeller]:
    """Where a disjunct p >= 0 fails, an atom in -c p holds. No subdivision would show that."""

    def is_quick(expr: Expr) -> bool:
        return len(box) >= _MANY or not expr.polynomial or len(nodes([expr])) <= _SHORT

    formula, modeller, truths = simplify(formula, box, is_quick), Modeller(box), {}
    for weak in disjuncts(formula):
        if isinstance(weak, Atom) and not weak.strict and weak.expr.polynomial:
            p = modeller.expand(weak.expr)
            for atom in atoms(formula):
                if atom.expr.polynomial and len(q := modeller.expand(atom.expr)) == len(p) > 0:
                    ratio = q.leading_coefficient() / p.leading_coefficient()
                    if ratio < 0 and q == p * ratio:
                        truths[atom] = True
    return assume(formula, truths), modeller


@lru_cache(maxsize=_RECENT)
def _expand(
    modeller: Modeller, wanted: tuple[Atom, ...], part: Box, degrees: tuple[int, ...]
) -> Expanded:
    found: dict[Atom, Coefficients | bool | None] = dict.fromkeys(wanted)
    for atom, model in zip(wanted, modeller.models([a.expr for a in wanted], part), strict=True):
        if model is not None:
            exact = coefficients(model, degrees)
            least, most = min(exact.values), max(exact.values) + exact.gap * exact.scale
            if least > 0 or (least == 0 and not atom.strict):
                found[atom] = True
            else:
                found[atom] = False if most < 0 or (most == 0 and atom.strict) else exact
    return found


def stale(live: Collection[Atom]) -> list[Atom]:
    """The atoms that a fresh expansion helps most."""
    return [atom for atom in live if not atom.expr.polynomial] or list(live)


def narrowed(box: Box, failed: Sequence[Formula]) -> Box | None:
    """The part of the box where the bounds on single variables may all fail, if there is one."""
    for atom in failed:
        if not isinstance(atom, Atom) or len(atom.expr.variables) != 1:
            continue
        term, offset = split_constant(atom.expr)
        slope = Fraction(1)
        if term.op == "mul" and len(term.args) == 2 and term.args[0].op == "const":
            slope, term = term.args[0].value, term.args[1]
        if term.op == "var" and slope:  # Where the atom fails, slope * x + offset <= 0.
            axis, root = box.names.index(term.value), -offset / slope
            low, high = box.lows[axis], box.highs[axis]
            low, high = (low, min(high, root)) if slope > 0 else (max(low, root), high)
            if low > high:
                return None
            box = box.with_bounds(axis, low, high)
    return box
