"""Bounds on the dynamics' slopes in a box, and a matrix inequality for all of them at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import TypeAlias

from flint import fmpq, fmpq_mat

from cegis.kernel.arithmetic.balls import to_fmpq
from cegis.kernel.arithmetic.intervals import Interval, Ranges, Undefined, enclose, plus, times
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.calculus import derivative
from cegis.kernel.language.expr import KINKED, Expr, fold, rebuild, var
from cegis.kernel.stability.definite import semidefinite

#: The middle and the radius of each entry.
Slopes: TypeAlias = tuple[fmpq_mat, fmpq_mat]

_FLAT, _UNIT = (Interval(Fraction(k), Fraction(k)) for k in (0, 1))


def jacobian(field: Mapping[str, Expr], ranges: Ranges) -> Slopes:
    """For x and p in the ranges, f(x) - f(p) = J (x - p) for some J in it. Raises Undefined.

    At a kink it holds the slopes of both sides, so the mean value theorem still applies.
    """
    values: dict[Expr, Interval] = {}

    def step(node: Expr, args: list[dict[str, Interval]]) -> dict[str, Interval]:
        enclose(node, ranges, values)
        slopes = {node.value: _UNIT} if node.op == "var" and node.value in field else {}
        for k, inner in enumerate(args):
            outer = _partial(node, k, values) if inner else _FLAT
            slopes |= {x: plus(slopes.get(x, _FLAT), times(outer, s)) for x, s in inner.items()}
        return slopes

    memo: dict[Expr, dict[str, Interval]] = {}
    rows = [fold(rate, step, memo) for rate in field.values()]
    ends = [[row.get(x, _FLAT)[k] for row in rows for x in field] for k in (0, 1)]
    if any(isinstance(end, float) for side in ends for end in side):
        raise Undefined
    low, high = (fmpq_mat(len(rows), len(rows), [to_fmpq(Fraction(e)) for e in s]) for s in ends)
    return (low + high) / 2, (high - low) / 2


def _partial(node: Expr, k: int, values: Mapping[Expr, Interval]) -> Interval:
    """The slope of an operation with respect to its k-th argument."""
    if node.op in ("add", "mul"):
        others = (values[arg] for i, arg in enumerate(node.args) if i != k and node.op == "mul")
        return reduce(times, others, _UNIT)
    if node.op not in KINKED:
        return enclose(derivative(rebuild(node, [var("#")]), "#"), {"#": values[node.args[0]]})
    own, other = values[node.args[k]], _FLAT if node.op == "abs" else values[node.args[1 - k]]
    below, above = map(Fraction, {"abs": (-1, 1), "max": (0, 1), "min": (1, 0)}[node.op])
    sides = [below] if own.high < other.low else [above] if own.low > other.high else [below, above]
    return Interval(min(sides), max(sides))


def grows(form: fmpq_mat, slopes: Slopes, rate: Fraction, split: int, deadline: Deadline) -> bool:
    """Whether z' form J z >= rate z' form z, for every z and each J among the slopes."""
    for matrix in extremes(form, slopes, split):
        deadline.check()
        if not semidefinite((matrix + matrix.transpose()) / 2 - to_fmpq(rate) * form):
            return False
    return True


def extremes(form: fmpq_mat, slopes: Slopes, split: int) -> Iterator[fmpq_mat]:
    """Matrices M such that each z' form J z is at least some z' M z.

    That is linear in J, so the `split` widest entries are taken at their ends. The others change
    it by at most the sum of e |z_i| |z_j|, and 2 |z_i| |z_j| <= s z_i^2 + z_j^2 / s for any s > 0.
    """
    (middle, radius), axes = slopes, range(form.nrows())
    sizes = [abs(form[i, i]) or fmpq(1) for i in axes]
    units = [fmpq(2) ** ((each.p.bit_length() - each.q.bit_length()) // 2) for each in sizes]
    widths = {(i, j): radius[i, j] * units[i] / units[j] for i in axes for j in axes}
    widest = sorted(filter(widths.__getitem__, widths), key=lambda at: -widths[at])[:split]
    rest, slack = fmpq_mat(radius), 0 * form
    for at in widest:
        rest[at] = 0
    errors = fmpq_mat([[abs(entry) for entry in row] for row in form.tolist()]) * rest
    for i, j in widths:
        slack[i, i] += (errors[i, j] + errors[j, i]) * units[i] / units[j] / 2
    for signs in product((1, -1), repeat=len(widest)):
        corner = fmpq_mat(middle)
        for at, sign in zip(widest, signs, strict=True):
            corner[at] += sign * radius[at]
        yield form * corner - slack
