"""Sparse Taylor models with ball coefficients, over variables that range in [-1, 1].

A model holds a function if, at each point, some choice of coefficients from the balls gives the
function's value. Whatever is too small to track goes into the radius of the constant term.
Unlike those of `expansion`, these models stay short under long compositions.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cache, reduce
from itertools import accumulate, count
from typing import TypeAlias

from flint import arb, fmpz

from cegis.kernel.arithmetic import balls
from cegis.kernel.arithmetic.intervals import Undefined
from cegis.kernel.language.expr import Expr, fold

#: Each variable is a prime and each monomial a product of them, so 1 keys the constant term.
Model: TypeAlias = dict[int, arb]

NIL, UNIT = arb(0), arb(0, 1)
_ORDER = 14  # The most terms of a function's series.
_TERMS = 1000  # The most terms of a factor that are tracked.


@cache
def prime(index: int) -> int:
    """The key of a variable."""
    return next(k for k in count(prime(index - 1) + 1 if index else 2) if fmpz(k).is_prime())


@cache
def exponent(key: int, variable: int) -> int:
    return 0 if key % variable else 1 + exponent(key // variable, variable)


def size(model: Model) -> arb:
    """An exact number that bounds the model's absolute value."""
    return sum(map(abs, model.values()), NIL).abs_upper()


def bounds(model: Model) -> arb:
    """A ball round the model's values. A square monomial lies in [0, 1]."""
    middle, reach = model.get(1, NIL), NIL
    for key, c in model.items():
        if math.isqrt(key) ** 2 != key:
            reach += abs(c)
        elif key != 1:
            middle, reach = middle + c / 2, reach + abs(c) / 2
    return middle + UNIT * reach


def total(models: Iterable[Model]) -> Model:
    result: Model = {}
    for model in models:
        for key, c in model.items():
            result[key] = result[key] + c if key in result else c
    return result


def scaled(model: Model, factor: arb | int) -> Model:
    return {key: c * factor for key, c in model.items()}


def substituted(model: Model, variable: int, centre: arb, radius: arb) -> Model:
    """The model with centre + radius * variable in place of the variable."""
    powers: list[Model] = [{1: arb(1)}]
    result: Model = {}
    for key, c in model.items():
        degree = exponent(key, variable)
        while len(powers) <= degree:
            moving = {} if radius.is_zero() else scaled(powers[-1], radius)
            raised = {k * variable: weight for k, weight in moving.items()}
            powers.append(total([scaled(powers[-1], centre), raised]))
        rest = key // variable**degree
        for k, weight in powers[degree].items():
            result[rest * k] = result.get(rest * k, NIL) + c * weight
    return result


def _ranked(model: Model) -> tuple[list[float], list[tuple[int, arb]]]:
    """The terms but the constant, largest first, and their negated sizes. Any order is sound."""
    order = sorted((-abs(float(c)), key) for key, c in model.items() if key != 1)
    return [weight for weight, _ in order], [(key, model[key]) for _, key in order]


def times(a: Model, b: Model, cutoff: float, least: float = 0) -> Model:
    """Products of terms are only bounded if below `least`, or below `cutoff` of the largest."""
    (a_sizes, a_terms), (b_sizes, b_terms) = _ranked(a), _ranked(b)
    a_fixed, b_fixed = a.get(1, NIL), b.get(1, NIL)
    if not a_terms or not b_terms:
        return scaled(a, b_fixed) if a_terms else scaled(b, a_fixed)
    a_top, b_top = -a_sizes[0], -b_sizes[0]
    largest = a_top * (abs(float(b_fixed)) + b_top) + abs(float(a_fixed)) * b_top
    least = max(least, cutoff * largest)
    tails = list(accumulate((abs(c) for _, c in reversed(b_terms)), initial=NIL))[::-1]
    result, dropped = scaled(b, a_fixed), NIL
    get = result.get
    for rank, (weight, (key, c)) in enumerate(zip(a_sizes, a_terms, strict=True)):
        result[key] = get(key, NIL) + c * b_fixed
        kept = bisect_right(b_sizes, least / weight) if weight and rank < _TERMS else 0
        kept = min(kept, _TERMS)
        for other, d in b_terms[:kept]:
            other *= key
            result[other] = get(other, NIL) + c * d
        dropped += abs(c) * tails[kept]
    result[1] = get(1, NIL) + UNIT * dropped
    return result


def evaluate(root: Expr, known: dict[Expr, Model], cutoff: float) -> Model:
    """The expression's model, given those of its variables. `known` gains the nodes' models.

    Raises Undefined unless the expression is defined, and so continuous, all over them.
    """

    def step(node: Expr, args: list[Model]) -> Model:
        match node.op:
            case "const":
                return {1: balls.ball(node.value)}
            case "pi":
                return {1: arb.pi()}
            case "add":
                return total(args)
            case "mul":
                return reduce(lambda a, b: times(a, b, cutoff), args)
            case "pow":
                return _power(args[0], node.value, cutoff)
            case "abs":
                return _greater(args[0], scaled(args[0], -1))
            case "max":
                return _greater(*args)
            case "min":
                return scaled(_greater(scaled(args[0], -1), scaled(args[1], -1)), -1)
        return _smooth(node.op, args[0], cutoff)

    return fold(root, step, known)


def _power(base: Model, degree: int, cutoff: float) -> Model:
    if degree == 1:
        return base
    half = _power(base, degree // 2, cutoff)
    square = times(half, half, cutoff)
    return times(square, base, cutoff) if degree % 2 else square


def _greater(a: Model, b: Model) -> Model:
    """max(a, b) = b + max(gap, 0), and max(gap, 0) - slope * gap is largest at an end."""
    gap = total([a, scaled(b, -1)])
    reach = bounds(gap)
    if not reach.is_finite():
        raise Undefined
    low, high = reach.lower(), reach.upper()
    if low >= 0 or high <= 0:
        return a if low >= 0 else b
    slope = high / (high - low)
    excess = NIL.union(-slope * low).union((1 - slope) * high)
    return total([b, scaled(gap, slope), {1: excess}])


def _smooth(function: str, inner: Model, cutoff: float) -> Model:
    """Taylor's polynomial with its remainder, or a constant if that is closer."""
    reach = bounds(inner)
    flat = balls.apply(function, reach)
    if not (reach.is_finite() and flat.is_finite()):
        raise Undefined
    centre, radius = reach.mid(), reach.rad()
    near = _series(function, centre)
    far = [_series(function, centre + radius * (k + UNIT) / 6) for k in (-1, 1, -3, 3, -5, 5)]
    if len(inner) < 2 or not (near and all(far)):
        return {1: flat}
    weights = [abs(float(c * radius**k)) for k, c in enumerate(near)]
    enough = cutoff * max(weights[1:]) / 2
    errors = [_mean(each, k) * UNIT * radius**k for k, each in enumerate(zip(*far, strict=True))]
    order = min(range(2, _ORDER), key=lambda k: max(float(errors[k].rad()), enough))
    if not errors[order].rad() < flat.rad():
        return {1: flat}
    power = offset = total([inner, {1: -centre}])
    parts = [{1: near[0] + errors[order]}, scaled(offset, near[1])]
    for k in range(2, order):
        power = times(power, offset, 0, enough * float(radius**k) / (max(weights[k:]) or 1))
        parts.append(scaled(power, near[k]))
    return total(parts)


def _mean(sixths: Sequence[arb], order: int) -> arb:
    """The integral remainder is u^k times the mean of the k-th coefficient at centre + t u, under
    the density k (1 - t)^(k - 1). `sixths` hold that coefficient, from the centre outwards.
    """
    thirds = list(accumulate(sixths, arb.union))[1::2]
    shares = (3**order - 2**order, 2**order - 1, 1)
    return sum((c * share for c, share in zip(thirds, shares, strict=True)), NIL) / sum(shares)


def _series(function: str, at: arb) -> list[arb]:
    """Taylor's coefficients at every point of the ball, or none if one may not exist."""
    if function == "tanh":  # From y' = 1 - y^2. A quotient of exponentials is far too wide.
        terms = [at.lower().tanh().union(at.upper().tanh())]
        for k in range(1, _ORDER):
            square = sum((a * b for a, b in zip(terms, reversed(terms), strict=True)), NIL)
            terms.append((int(k == 1) - square) / k)
        return terms
    return balls.series(function, at, arb(1), _ORDER) or []
