"""Derivatives, and the conditions under which an expression is defined."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache

from cegis.kernel.language.expr import ONE, ZERO, Expr, add, call, inverse, mul, nodes
from cegis.kernel.language.formula import Atom, Formula, any_of, opposite


@lru_cache(maxsize=128)
def derivative(root: Expr, name: str) -> Expr:
    """The partial derivative, undefined at the kinks of abs, min and max, and at roots of 0."""
    memo: dict[Expr, Expr] = {}

    def slope(node: Expr) -> Expr:
        if name not in node.variables:
            return ZERO
        if node not in memo:
            memo[node] = _chain_rule(node, [slope(arg) for arg in node.args])
        return memo[node]

    return slope(root)


def _chain_rule(node: Expr, slopes: list[Expr]) -> Expr:
    args = node.args
    match node.op:
        case "var":
            return ONE
        case "add":
            return add(*slopes)
        case "mul":
            moving = [(i, slope) for i, slope in enumerate(slopes) if slope is not ZERO]
            return add(*(mul(*args[:i], slope, *args[i + 1 :]) for i, slope in moving))
        case "min" | "max":  # max(a, b) = (a + b + |a - b|)/2, and min has a minus sign.
            gap = args[0] - args[1]
            turn = gap / call("abs", gap) * (slopes[0] - slopes[1])
            return (slopes[0] + slopes[1] + (turn if node.op == "max" else -turn)) / 2
    return _outer_derivative(node, args[0]) * slopes[0]


def _outer_derivative(node: Expr, x: Expr) -> Expr:
    match node.op:
        case "pow":
            return mul(node.value, x ** (node.value - 1))
        case "inv":
            return -(node**2)
        case "sin":
            return call("cos", x)
        case "cos":
            return -call("sin", x)
        case "tan":
            return 1 + node**2
        case "atan":
            return inverse(1 + x**2)
        case "exp":
            return node
        case "log":
            return inverse(x)
        case "sqrt":
            return inverse(2 * node)
        case "cbrt":
            return inverse(3 * node**2)
        case "tanh":
            return 1 - node**2
        case "abs":
            return x / node
    raise AssertionError(node.op)


def lie_derivative(function: Expr, field: Mapping[str, Expr]) -> Expr:
    """grad(function) . field"""
    used = [name for name in field if name in function.variables]
    return add(*(derivative(function, name) * field[name] for name in used))


def guards(roots: Iterable[Expr]) -> dict[Expr, Formula]:
    """Each partial term, inner ones first, with an open condition under which it is smooth."""
    found: dict[Expr, Formula] = {}
    for node in nodes(root for root in roots if not root.total):
        if node.op in ("log", "sqrt"):
            found[node] = Atom(node.args[0], strict=True)
        elif node.op in ("inv", "tan"):
            divisor = node.args[0] if node.op == "inv" else call("cos", node.args[0])
            found[node] = any_of([Atom(divisor, True), Atom(opposite(divisor), True)])
    return found
