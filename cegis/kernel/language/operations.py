"""The operations of the problem syntax. Each refuses what is undefined or past a limit."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction

from cegis.kernel.errors import InputError
from cegis.kernel.language.derived import DERIVED
from cegis.kernel.language.expr import FUNCTIONS, ZERO, Expr, add, call, inverse, mul, nodes, power
from cegis.kernel.language.limits import check_power, checked


def constant_part(node: Expr, op: str) -> Fraction | None:
    """The constant that `node` brings to a sum ("add") or a product ("mul")."""
    if node.op == op:
        node = node.args[-1 if op == "add" else 0]
    return node.value if node.op == "const" else None


def _check_constants(
    parts: Sequence[Expr], op: str, combine: Callable[[Fraction, Fraction], Fraction]
) -> None:
    """Stop as soon as the folded constant grows too long."""
    folded = None
    for part in parts:
        if (value := constant_part(part, op)) is not None:
            folded = value if folded is None else checked(combine(folded, value))


def total(terms: Sequence[Expr]) -> Expr:
    _check_constants(terms, "add", operator.add)
    return add(*terms)


def product(factors: Sequence[Expr]) -> Expr:
    _check_constants(factors, "mul", operator.mul)
    return mul(*factors)


def divisor(node: Expr) -> Expr:
    """1/node"""
    if node is ZERO:
        raise InputError("division by zero. Check the divisor and the parameters in it.")
    return inverse(node)


def raised(base: Expr, exponent: Expr) -> Expr:
    """base^exponent. Halves need base >= 0, and other non-integers base > 0."""
    if exponent.op == "const":
        check_power(base, exponent.value)
        steps, parts = exponent.value.as_integer_ratio()
        if parts == 1:
            result = power(divisor(base) if steps < 0 else base, abs(steps))
            if result.op == "const":
                checked(result.value)
            return result
    if base.op == "const" and base.value <= 0:
        raise InputError("a power that is not a whole number needs a positive base.")
    if exponent.op == "const" and parts == 2:
        return power(call("sqrt", base), steps)
    return call("exp", mul(exponent, call("log", base)))


def applied(function: str, arguments: Sequence[Expr]) -> Expr:
    if function in DERIVED:
        count, value = DERIVED[function]
        if len(arguments) != count:
            usage = f"one argument, as in {function}(x)"
            usage = usage if count == 1 else f"two arguments, as in {function}(y, x)"
            raise InputError(f"{function} takes {usage}.")
        result = value(*arguments)
        for node in nodes([result]):
            if node.op == "const":
                checked(node.value)
        return result
    if FUNCTIONS[function] == 2:
        if len(arguments) < 2:
            raise InputError(f"{function} takes two or more arguments, as in {function}(x, 0).")
        return _balanced(function, arguments)
    if len(arguments) != 1:
        raise InputError(f"{function} takes one argument, as in {function}(x).")
    (inside,) = arguments
    if function == "log" and inside.op == "const" and inside.value <= 0:
        raise InputError("log is undefined here. Its argument must be positive.")
    if function == "sqrt" and inside.op == "const" and inside.value < 0:
        raise InputError("sqrt is undefined here. Its argument must not be negative.")
    return call(function, inside)


def _balanced(function: str, arguments: Sequence[Expr]) -> Expr:
    if len(arguments) == 1:
        return arguments[0]
    half = (len(arguments) + 1) // 2
    return call(function, *(_balanced(function, a) for a in (arguments[:half], arguments[half:])))
