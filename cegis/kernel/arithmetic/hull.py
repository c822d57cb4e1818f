"""A box round a set, by interval propagation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import accumulate

from flint import fmpz

from cegis.kernel.arithmetic import balls, intervals
from cegis.kernel.arithmetic.intervals import INF, LINE, End, Interval, Ranges, Undefined
from cegis.kernel.arithmetic.squares import consequences
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import And, Atom, Formula, atoms

_ROUNDS = 12
_BITS = 64  # Longer ends are rounded outwards.
_ZERO, _ONE = Fraction(0), Fraction(1)
_INVERSES = {"exp": "log", "log": "exp", "inv": "inv", "atan": "tan"}


class _Empty(Exception):
    """No point within the ranges is in the set."""


def hull(
    formula: Formula, names: Sequence[str], within: Ranges | None = None
) -> dict[str, Interval] | None:
    """Ranges that hold every point of the set, or None if it is proved empty.

    To be cautious, an atom counts as true wherever it is undefined. Ends may be infinite.
    """
    found = _hull(formula, tuple((name, (within or {}).get(name, LINE)) for name in names))
    return None if found is None else dict(zip(names, found, strict=True))


@lru_cache(maxsize=16)  # The search and the check ask about the same few sets.
def _hull(formula: Formula, first: tuple[tuple[str, Interval], ...]) -> tuple[Interval, ...] | None:
    ranges, names = dict(first), [name for name, _ in first]
    try:
        with balls.precision():
            for _ in range(_ROUNDS):
                before = dict(ranges)
                _narrow(formula, ranges)
                if not any(_shrank(before[name], ranges[name]) for name in names):
                    break
    except _Empty:
        return None
    return tuple(ranges[name] for name in names)


def shrunk(box: Box, formula: Formula) -> Box | None:
    """A part of the box that holds all of its points in the set, or None if there are none."""
    ranges = hull(formula, box.names, intervals.ranges_of(box))
    return None if ranges is None else as_box(ranges)


def as_box(ranges: Ranges) -> Box | None:
    """The ranges as a box, or None if one of them is infinite."""
    if any(isinstance(end, float) for ends in ranges.values() for end in ends):
        return None
    return Box.of({name: (Fraction(low), Fraction(high)) for name, (low, high) in ranges.items()})


def _shrank(old: Interval, new: Interval) -> bool:
    if isinstance(old.low, float) or isinstance(old.high, float):
        return old != new
    return 16 * (new.high - new.low) < 15 * (old.high - old.low)


def _narrow(formula: Formula, ranges: dict[str, Interval]) -> None:
    if isinstance(formula, Atom):
        for expr in (formula.expr, *consequences(formula.expr)):
            _narrow_atom(expr, formula.strict, ranges)
    elif isinstance(formula, And):
        for part in formula.parts:
            _narrow(part, ranges)
    else:
        pieces = []
        for part in formula.parts:
            piece = dict(ranges)
            try:
                _narrow(part, piece)
                if isinstance(part, And):  # Its later atoms may help the earlier ones.
                    for atom in filter(part.parts.__contains__, atoms(part)):
                        _narrow(atom, piece)
            except _Empty:
                continue
            if piece == ranges:
                return
            pieces.append(piece)
        if not pieces:
            raise _Empty
        for name in ranges:
            ranges[name] = reduce(_join, (piece[name] for piece in pieces))


def _narrow_atom(expr: Expr, strict: bool, ranges: dict[str, Interval]) -> None:
    values: dict[Expr, Interval] = {}
    try:
        high = intervals.enclose(expr, ranges, values).high
    except Undefined:
        return
    if strict and high <= 0:
        raise _Empty

    def require(node: Expr, wanted: Interval) -> None:
        """The node's value lies in `wanted`: pass that on to its arguments."""
        wanted = _meet(wanted, values[node])
        if node.op == "var":
            ranges[node.value] = _meet(_rounded(wanted), ranges.get(node.value, LINE))
        elif wanted != values[node] and node.variables:
            allowed = _preimages(node, wanted, [values[arg] for arg in node.args])
            for arg, each in zip(node.args, allowed, strict=True):
                require(arg, each)

    require(expr, Interval(_ZERO, INF))


def _preimages(node: Expr, wanted: Interval, args: list[Interval]) -> list[Interval]:
    """For each argument, an interval that it lies in if the node's value lies in `wanted`."""
    match node.op:
        case "add":
            return [intervals.plus(wanted, intervals.minus(r)) for r in _others(args, adding=True)]
        case "mul":
            return [_quotient(wanted, rest) for rest in _others(args, adding=False)]
        case "pow" if node.value % 2:
            return [Interval(-_root(-wanted.low, node.value), _root(wanted.high, node.value))]
        case "pow":
            sizes = Interval(-_root(-wanted.low, node.value), _root(wanted.high, node.value))
            return [_either_sign(sizes, args[0])]
        case "abs":
            return [_either_sign(wanted, args[0])]
        case "sqrt":
            return [intervals.power(wanted, 2)]
        case "cbrt":
            return [intervals.power(wanted, 3)]
        case "min":
            return [Interval(wanted.low, INF)] * 2
        case "max":
            return [Interval(-INF, wanted.high)] * 2
        case "exp" if wanted.low <= 0 < wanted.high:
            top = intervals.elementary("log", Interval(min(_ONE, wanted.high), wanted.high))
            return [Interval(-INF, top.high)]
    try:
        return [
            intervals.elementary(_INVERSES[node.op], wanted) if _invertible(node, wanted) else LINE
        ]
    except Undefined:
        return [LINE]


def _invertible(node: Expr, wanted: Interval) -> bool:
    return node.op in _INVERSES and (node.op != "atan" or -2 < wanted.low <= wanted.high < 2)


def _others(args: list[Interval], adding: bool) -> list[Interval]:
    """For each argument, the sum or the product of all the others."""
    combine, unit = (intervals.plus, _ZERO) if adding else (intervals.times, _ONE)
    before = accumulate(args[:-1], combine, initial=Interval(unit, unit))
    after = list(accumulate(args[:0:-1], combine, initial=Interval(unit, unit)))
    return list(map(combine, before, reversed(after)))


def _quotient(a: Interval, b: Interval) -> Interval:
    return LINE if b.low <= 0 <= b.high else intervals.times(a, intervals.reciprocal(b))


def _either_sign(sizes: Interval, known: Interval) -> Interval:
    sides = [
        s for s in (intervals.minus(sizes), sizes) if s.low <= known.high and known.low <= s.high
    ]
    if not sides:
        raise _Empty
    return reduce(_join, sides)


def _root(value: End, degree: int) -> End:
    """An upper bound on sign(value) |value|^(1/degree), exact if that is rational."""
    if isinstance(value, float):
        return value
    top, bottom = abs(value.numerator), value.denominator
    exact = Fraction(int(fmpz(top).root(degree)), int(fmpz(bottom).root(degree)))
    if exact**degree == abs(value):
        return exact if value > 0 else -exact
    scale = Fraction(2) ** (40 - (top.bit_length() - bottom.bit_length()) // degree)
    below = int(fmpz(math.floor(abs(value) * scale**degree)).root(degree))
    return (below + 1 if value > 0 else -below) / scale


def _rounded(a: Interval) -> Interval:
    def up(end: End) -> End:
        if isinstance(end, float) or not end.denominator >> _BITS:
            return end
        size = end.numerator.bit_length() - end.denominator.bit_length()
        scale = Fraction(2) ** min(_BITS - size, balls.REACH)
        return math.ceil(end * scale) / scale

    return Interval(-up(-a.low), up(a.high))


def _meet(a: Interval, b: Interval) -> Interval:
    low, high = max(a.low, b.low), min(a.high, b.high)
    if low > high:
        raise _Empty
    return Interval(low, high)


def _join(a: Interval, b: Interval) -> Interval:
    return Interval(min(a.low, b.low), max(a.high, b.high))
