"""Upper bounds on a polynomial, in forms that interval propagation can use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from flint import fmpq, fmpq_mpoly

from cegis.kernel.arithmetic.balls import to_fraction
from cegis.kernel.arithmetic.polynomials import Expander
from cegis.kernel.errors import Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, add, const, mul, nodes, var

_MAX_NAMES, _MAX_TERMS = 40, 1000


@lru_cache(maxsize=1024)
def consequences(expr: Expr) -> tuple[Expr, ...]:
    """Expressions that are positive wherever `expr` is, and non-negative wherever it is."""
    names = sorted(expr.variables)
    uses = sum(arg.op == "var" for node in nodes([expr]) for arg in node.args)
    if not expr.polynomial or len(names) > _MAX_NAMES or (uses <= len(names) and _tree(expr)):
        return ()  # If each variable occurs once, propagation is sharp already.
    try:
        polynomial = Expander(Box.of(dict.fromkeys(names, (-1, 1))))(expr)
    except Undecided:
        return ()
    if len(polynomial) > _MAX_TERMS:
        return ()
    if polynomial.total_degree() > 2:
        return (_expression(polynomial, names), *_confined(polynomial, names))
    axes = list(range(len(names)))
    rotated = any(max(powers) < sum(powers) for powers in polynomial.monoms())
    orders = [axes[k + 1 :] + axes[: k + 1] for k in axes] if rotated else [axes]
    return tuple(dict.fromkeys(_completed(polynomial, names, order) for order in orders))


def _tree(expr: Expr) -> bool:
    used = [arg for node in nodes([expr]) for arg in node.args if arg.variables]
    return len(used) == len(set(used))


def _expression(polynomial: fmpq_mpoly, names: Sequence[str]) -> Expr:
    return add(
        *(
            mul(
                to_fraction(c), *(var(x) ** int(k) for x, k in zip(names, powers, strict=True) if k)
            )
            for powers, c in polynomial.terms()
        )
    )


def _completed(quadratic: fmpq_mpoly, names: Sequence[str], order: list[int]) -> Expr:
    """The same quadratic as a sum of squares. The last square holds the last variable alone."""
    squares = []
    for axis in order:
        slope = quadratic.derivative(axis)
        curvature = slope.derivative(axis)
        if not curvature.is_zero():
            weight = curvature.leading_coefficient() / 2
            line = slope / (2 * weight)
            quadratic -= weight * line**2
            squares.append(to_fraction(weight) * _expression(line, names) ** 2)
    return add(*squares, _expression(quadratic, names))


def _confined(polynomial: fmpq_mpoly, names: Sequence[str]) -> list[Expr]:
    """Bounds on each variable, if negative even powers -a x^d of them outweigh the other terms.

    Let r be the greatest |x|^d. A term of weight w = sum(k / d) is at most |c| r^w, so the
    polynomial is at most r (sum |c| r^(w - 1) - min a). With each w <= 1 the bracket falls with r.
    """
    terms = {tuple(map(int, powers)): c for powers, c in polynomial.terms()}
    degrees = [int(degree) for degree in polynomial.degrees()]
    leaders = [tuple(d * (i == k) for i in range(len(names))) for k, d in enumerate(degrees)]
    if any(d % 2 or d < 2 for d in degrees) or any(terms.get(each, 0) >= 0 for each in leaders):
        return []
    whole = math.lcm(*degrees)  # r = s^whole keeps every power of s an integer.
    others = [
        (abs(c), sum(k * whole // d for k, d in zip(powers, degrees, strict=True)) - whole)
        for powers, c in terms.items()
        if c > 0 or any(k % 2 for k in powers)
    ]
    if whole > 200 or any(excess > 0 for _, excess in others):
        return []
    least = min(-terms[each] for each in leaders)
    for s in (2**k for k in range(64)):
        if sum((c * fmpq(s) ** excess for c, excess in others), fmpq(0)) < least:
            radii = (Fraction(s) ** (whole // d) for d in degrees)
            return [const(r * r) - var(x) ** 2 for x, r in zip(names, radii, strict=True)]
    return []
