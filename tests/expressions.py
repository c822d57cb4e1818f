"""Seeded random expressions, boxes and points, and their values by mpmath."""

from fractions import Fraction

import mpmath

from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import FUNCTIONS, PI, ZERO, call, const, fold, inverse, var

EVERY_FUNCTION = (*FUNCTIONS, "inv")


def number(rng):
    return Fraction(rng.randint(-30, 30), rng.choice((1, 3, 8, 10, 10)))


def expression(rng, names, depth=3, functions=()):
    if depth == 0:
        leaves = [*map(var, names * 3), const(number(rng)), *([PI] if functions else [])]
        return rng.choice(leaves)
    a, b = (expression(rng, names, rng.randrange(depth), functions) for _ in range(2))
    if not functions or rng.random() < 0.5:
        return rng.choice((a + b, a * b, a - b * number(rng), a**2 + number(rng), a**3 - b))
    function = rng.choice(functions)
    if function == "inv":
        return a if a is ZERO else inverse(a)
    return call(function, *(a, b)[: FUNCTIONS[function]])


def box(rng, names):
    lows = [number(rng) / 5 for _ in names]
    widths = [Fraction(rng.choice((0, 1, 10, 100, 100, 300, 500)), 100) for _ in names]
    return Box.of({x: (a, a + w) for x, a, w in zip(names, lows, widths, strict=True)})


def point(rng, within):
    """Often on a face or at a corner, where bounds are tightest."""
    shares = (rng.choice((0, 1, Fraction(rng.randrange(97), 96))) for _ in within.names)
    return {x: a + (b - a) * s for (x, a, b), s in zip(within, shares, strict=True)}


def value(root, at):
    """Exact for a polynomial, and else good to 100 places. Raises ArithmeticError."""

    def step(node, args):
        match node.op:
            case "const" | "var":
                exact = node.value if node.op == "const" else at[node.value]
                return exact if root.polynomial else mpmath.mpf(exact.numerator) / exact.denominator
            case "add":
                return sum(args)
            case "mul":
                product = 1
                for arg in args:
                    product *= arg
                return product
            case "pow":
                return args[0] ** node.value
            case "inv":
                return 1 / args[0]
            case "pi":
                return +mpmath.pi
            case "cbrt":
                return mpmath.sign(args[0]) * mpmath.cbrt(abs(args[0]))
            case "abs" | "min" | "max":
                return {"abs": abs, "min": min, "max": max}[node.op](*args)
        result = getattr(mpmath, node.op)(args[0]) if abs(args[0]) < 600 else None
        if not isinstance(result, mpmath.mpf) or not mpmath.isfinite(result):
            raise ArithmeticError if result is not None else OverflowError
        return result

    with mpmath.workdps(120):
        result = fold(root, step)
        if root.polynomial:
            return result
        return Fraction(int(mpmath.nint(result * 10**100)), 10**100)
