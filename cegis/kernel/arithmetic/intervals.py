"""Interval arithmetic with rational ends, which may be infinite."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeAlias

from flint import arb

from cegis.kernel.arithmetic import balls
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, fold
from cegis.kernel.language.formula import FALSE, TRUE, Atom, Formula, map_atoms

End: TypeAlias = Fraction | float  # The only floats are -inf and inf.
INF = math.inf
_ZERO, _ONE = Fraction(0), Fraction(1)
_BITS = 4 * balls.REACH


class Interval(NamedTuple):
    low: End
    high: End


LINE = Interval(-INF, INF)
Ranges: TypeAlias = Mapping[str, Interval]


class Undefined(Exception):
    """An expression may be undefined somewhere in the ranges."""


def ranges_of(box: Box) -> dict[str, Interval]:
    return {name: Interval(low, high) for name, low, high in box}


def _plus(a: End, b: End) -> End:
    return a if isinstance(a, float) else b if isinstance(b, float) else a + b


def _times(a: End, b: End) -> End:
    if isinstance(a, float) or isinstance(b, float):
        return _ZERO if a == 0 or b == 0 else INF if (a > 0) == (b > 0) else -INF
    return a * b


def plus(a: Interval, b: Interval) -> Interval:
    return Interval(_plus(a.low, b.low), _plus(a.high, b.high))


def minus(a: Interval) -> Interval:
    return Interval(-a.high, -a.low)


def times(a: Interval, b: Interval) -> Interval:
    corners = [_times(x, y) for x in (a[:1] if a.low is a.high else a) for y in b]
    return Interval(min(corners), max(corners))


def magnitude(a: Interval) -> Interval:
    return Interval(max(a.low, -a.high, _ZERO), max(-a.low, a.high))


def power(a: Interval, exponent: int) -> Interval:
    low, high = a if exponent % 2 else magnitude(a)
    return Interval(low**exponent, high**exponent)


def reciprocal(a: Interval) -> Interval:
    if a.low <= 0 <= a.high:
        raise Undefined
    low, high = (_ZERO if isinstance(end, float) else 1 / end for end in (a.high, a.low))
    return Interval(low, high)


def of_ball(value: arb) -> Interval:
    low, high = balls.lower(value), balls.upper(value)
    return Interval(-INF if low is None else low, INF if high is None else high)


def _shortened(a: Interval) -> Interval:
    """Round very long ends outwards, so that the cost of a step stays bounded."""
    low, high = a
    if isinstance(low, Fraction) and max(abs(low.numerator), low.denominator) >> _BITS:
        low = of_ball(balls.ball(low)).low
    if isinstance(high, Fraction) and max(abs(high.numerator), high.denominator) >> _BITS:
        high = of_ball(balls.ball(high)).high
    return Interval(low, high)


#: The increasing functions, each with bounds on all of its values.
_INCREASING = {
    "exp": Interval(_ZERO, INF),
    "log": LINE,
    "sqrt": Interval(_ZERO, INF),
    "cbrt": LINE,
    "tanh": Interval(-_ONE, _ONE),
    "atan": Interval(Fraction(-11, 7), Fraction(11, 7)),
    "tan": LINE,  # Between two poles.
}


def _increasing(function: str, a: Interval) -> Interval:
    low, high = _INCREASING[function]
    if isinstance(a.low, Fraction):
        low = max(low, of_ball(balls.apply(function, balls.ball(a.low))).low)
    if isinstance(a.high, Fraction):
        high = min(high, of_ball(balls.apply(function, balls.ball(a.high))).high)
    return Interval(low, high)


def _wave(function: str, a: Interval) -> Interval:
    """sin or cos: the values at the ends, and those of the crests and troughs between them."""
    if isinstance(a.low, float) or isinstance(a.high, float):
        return Interval(-_ONE, _ONE)
    ends = [balls.ball(a.low), balls.ball(a.high)]
    values = [end for x in ends for end in of_ball(balls.apply(function, x))]
    phase = 0.5 if function == "sin" else 0  # The k-th extremum is (-1)^k, at (k + phase) pi.
    first, last = (of_ball(x / arb.pi() - phase) for x in ends)
    if isinstance(first.low, float) or isinstance(last.high, float):
        return Interval(-_ONE, _ONE)
    turns = range(math.ceil(first.low), math.floor(last.high) + 1)[:2]
    values += [-_ONE if k % 2 else _ONE for k in turns]
    return Interval(max(min(values), -_ONE), min(max(values), _ONE))


def elementary(function: str, a: Interval) -> Interval:
    """The range of a function of one argument."""
    if function == "inv":
        return reciprocal(a)
    if function == "abs":
        return magnitude(a)
    if function in ("sin", "cos"):
        return _wave(function, a)
    if (function == "log" and a.low <= 0) or (function == "sqrt" and a.low < 0):
        raise Undefined
    if function == "tan":
        reciprocal(_wave("cos", a))
    return _increasing(function, a)


def enclose(root: Expr, ranges: Ranges, memo: dict[Expr, Interval] | None = None) -> Interval:
    """Bounds on the expression. A name with no range may take any value. Raises Undefined."""

    def step(node: Expr, args: list[Interval]) -> Interval:
        match node.op:
            case "const":
                return Interval(node.value, node.value)
            case "var":
                return ranges.get(node.value, LINE)
            case "pi":
                return of_ball(arb.pi())
            case "add":
                return _shortened(reduce(plus, args))
            case "mul":
                return _shortened(reduce(times, args))
            case "pow":
                return _shortened(power(args[0], node.value))
            case "min":
                return Interval(*map(min, *args))
            case "max":
                return Interval(*map(max, *args))
        return elementary(node.op, args[0])

    return fold(root, step, memo)


def simplify(formula: Formula, box: Box, only: Callable[[Expr], bool] | None = None) -> Formula:
    """Replace each atom that is defined, and true or false, all over the box by TRUE or FALSE."""
    ranges = ranges_of(box)
    memo: dict[Expr, Interval] = {}

    def decide(atom: Atom) -> Formula:
        if only is not None and not only(atom.expr):
            return atom
        try:
            low, high = enclose(atom.expr, ranges, memo)
        except Undefined:
            return atom
        if low > 0 or (low == 0 and not atom.strict):
            return TRUE
        return FALSE if high < 0 or (high == 0 and atom.strict) else atom

    return map_atoms(formula, decide)
