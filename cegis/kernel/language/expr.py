"""Real expressions with exact constants.

Nodes are interned, so equal expressions are one object. The constructors fold constants but never
drop a term that may be undefined: `0*log(x)` keeps its `log`.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, ClassVar, TypeAlias, TypeVar

T = TypeVar("T")
Operand: TypeAlias = "Expr | Fraction | int"

#: Each function's number of arguments.
FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "tan", "atan", "exp", "log", "sqrt", "tanh", "abs"), 1),
    "cbrt": 1,  # The real root. It is defined everywhere, but has no derivative at 0.
    "min": 2,
    "max": 2,
}
KINKED = frozenset({"abs", "min", "max"})
_PARTIAL = frozenset({"inv", "log", "sqrt", "tan"})
_POLYNOMIAL = frozenset({"const", "var", "add", "mul", "pow"})

_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()


class Expr:
    """One immutable node. Build it with this module's functions, or with `+ - * / **`.

    | op | args | value |
    | const | | a Fraction |
    | var | | the name |
    | pi | | |
    | add, mul | two or more; a constant comes last in a sum, first in a product | |
    | pow | the base | an int, at least 2 |
    | inv | x, for 1/x | |
    | a key of FUNCTIONS | its arguments | |
    """

    __slots__ = ("__weakref__", "args", "op", "polynomial", "total", "value", "variables")

    op: str
    args: tuple[Expr, ...]
    value: Any
    variables: frozenset[str]
    polynomial: bool
    total: bool  # Defined everywhere, by its form.
    #: The printer is not trusted, so it lives outside the kernel and puts itself here.
    printer: ClassVar[Callable[[Expr], str]] = object.__repr__

    def __new__(cls, op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
        key = (op, args, value.as_integer_ratio() if op == "const" else value)
        node = _nodes.get(key)
        if node is None:
            node = super().__new__(cls)
            node.op, node.args, node.value = op, args, value
            names = frozenset((value,) if op == "var" else ())
            polynomial, total = op in _POLYNOMIAL, op not in _PARTIAL
            for arg in args:
                names |= arg.variables
                polynomial &= arg.polynomial
                total &= arg.total
            node.variables, node.polynomial, node.total = names, polynomial, total
            _nodes[key] = node
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        return Expr.printer(self)

    def __add__(self, other: Operand) -> Expr:
        return add(self, other)

    def __radd__(self, other: Operand) -> Expr:
        return add(other, self)

    def __sub__(self, other: Operand) -> Expr:
        return add(self, -other)

    def __rsub__(self, other: Operand) -> Expr:
        return add(other, -self)

    def __neg__(self) -> Expr:
        return mul(MINUS_ONE, self)

    def __mul__(self, other: Operand) -> Expr:
        return mul(self, other)

    def __rmul__(self, other: Operand) -> Expr:
        return mul(other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return mul(self, inverse(lift(other)))

    def __pow__(self, exponent: int) -> Expr:
        return power(self, exponent)


def const(value: Fraction | int) -> Expr:
    return Expr("const", (), value if isinstance(value, Fraction) else Fraction(value))


def var(name: str) -> Expr:
    return Expr("var", (), name)


def lift(value: Operand) -> Expr:
    return value if isinstance(value, Expr) else const(value)


ZERO, ONE, MINUS_ONE, PI = const(0), const(1), const(-1), Expr("pi")


def _flatten(op: str, operands: Iterable[Operand]) -> tuple[list[Expr], list[Expr]]:
    """The constant and the other operands of a sum or product, with nested ones opened."""
    constants: list[Expr] = []
    others: list[Expr] = []
    for operand in map(lift, operands):
        for part in operand.args if operand.op == op else (operand,):
            (constants if part.op == "const" else others).append(part)
    return constants, others


def add(*operands: Operand) -> Expr:
    constants, terms = _flatten("add", operands)
    offset = constants.pop() if constants else ZERO
    for other in constants:
        offset = const(offset.value + other.value)
    if offset is not ZERO or not terms:
        terms.append(offset)
    return terms[0] if len(terms) == 1 else Expr("add", tuple(terms))


def mul(*operands: Operand) -> Expr:
    constants, factors = _flatten("mul", operands)
    scale = constants.pop() if constants else ONE
    for other in constants:
        scale = const(scale.value * other.value)
    if scale is ZERO and all(factor.total for factor in factors):
        return ZERO
    if scale is not ONE or not factors:
        factors.insert(0, scale)
    return factors[0] if len(factors) == 1 else Expr("mul", tuple(factors))


def inverse(operand: Expr) -> Expr:
    """1/operand. Raises ZeroDivisionError for the constant 0."""
    return const(1 / operand.value) if operand.op == "const" else Expr("inv", (operand,))


def power(base: Expr, exponent: int) -> Expr:
    if exponent < 0:
        return power(inverse(base), -exponent)
    if base.op == "const":
        return const(base.value**exponent)
    if exponent == 0:
        return mul(ZERO, base) + 1
    return base if exponent == 1 else Expr("pow", (base,), exponent)


def call(function: str, *operands: Operand) -> Expr:
    args = tuple(map(lift, operands))
    if len(args) != FUNCTIONS[function]:
        raise TypeError(f"{function} takes {FUNCTIONS[function]} arguments")
    if function in KINKED and all(arg.op == "const" for arg in args):
        values = [arg.value for arg in args]
        return const({"abs": abs(values[0]), "min": min(values), "max": max(values)}[function])
    return Expr(function, args)


def rebuild(node: Expr, args: list[Expr]) -> Expr:
    """The same operation on other arguments."""
    match node.op:
        case "add":
            return add(*args)
        case "mul":
            return mul(*args)
        case "pow":
            return power(args[0], node.value)
        case "inv":
            return inverse(args[0])
    return call(node.op, *args) if args else node


def fold(root: Expr, step: Callable[[Expr, list[T]], T], memo: dict[Expr, T] | None = None) -> T:
    """Compute `step(node, results for its arguments)` once for each node, from the leaves up."""
    done = {} if memo is None else memo

    def visit(node: Expr) -> T:
        if node not in done:
            done[node] = step(node, [visit(arg) for arg in node.args])
        return done[node]

    return visit(root)


def nodes(roots: Iterable[Expr]) -> list[Expr]:
    """Every distinct node, each after its arguments."""
    seen: dict[Expr, None] = {}
    for root in roots:
        fold(root, lambda node, args: None, seen)
    return list(seen)


def substitute(root: Expr, values: Mapping[str, Expr]) -> Expr:
    return fold(root, rebuild, {var(name): value for name, value in values.items()})


def split_constant(node: Expr) -> tuple[Expr, Fraction]:
    """`(rest, c)` with node = rest + c."""
    if node.op == "const":
        return ZERO, node.value
    if node.op == "add" and node.args[-1].op == "const":
        return add(*node.args[:-1]), node.args[-1].value
    return node, Fraction(0)
