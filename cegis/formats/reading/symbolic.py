"""To and from sympy, by walking trees: no text is ever handed to sympy's parser."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from cegis.errors import InputError
from cegis.kernel.language import limits, operations
from cegis.kernel.language.expr import FUNCTIONS, PI, Expr, call, const, fold, var
from cegis.kernel.language.formula import (
    FALSE,
    TRUE,
    And,
    Atom,
    Formula,
    all_of,
    any_of,
    equal,
    greater,
    negate,
)
from cegis.kernel.language.numbers import parse_number
from cegis.kernel.language.syntax import shorten


class cbrt(sympy.Function):  # type: ignore[misc]
    """The real cube root. sympy's own is complex for a negative number."""

    _imp_ = staticmethod(np.cbrt)  # For lambdify.

    @classmethod
    def eval(cls, x: Any) -> Any:
        return sympy.real_root(x, 3) if x.is_Number else None

    def fdiff(self, argindex: int = 1) -> Any:
        return 1 / (3 * self**2)

    def _eval_evalf(self, precision: int) -> Any:
        x = self.args[0]._eval_evalf(precision)
        return self.eval(x) if x is not None else None


_RENAMED = {"abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max, "cbrt": cbrt}
_TO_SYMPY = {
    **{name: _RENAMED.get(name) or getattr(sympy, name) for name in FUNCTIONS},
    **{"add": sympy.Add, "mul": sympy.Mul},
}
_FROM_SYMPY = {
    **{_TO_SYMPY[name]: name for name in FUNCTIONS},
    **{getattr(sympy, name): name for name in ("asin", "acos", "atan2", "sinh")},
}
#: sympy's simplifications bring these in uninvited.
_REWRITTEN: dict[Any, Callable[[Expr], Expr]] = {
    sympy.cosh: lambda x: (call("exp", x) + call("exp", -x)) / 2,
    sympy.sec: lambda x: call("cos", x) ** -1,
    sympy.csc: lambda x: call("sin", x) ** -1,
    sympy.cot: lambda x: call("cos", x) / call("sin", x),
}


def to_sympy(item: Expr | Formula) -> Any:
    """The same function or set, over plain `sympy.Symbol`s. sympy may cancel terms such as x/x."""
    if isinstance(item, Expr):
        return fold(item, _sympy_node)
    if isinstance(item, Atom):
        return (sympy.Gt if item.strict else sympy.Ge)(to_sympy(item.expr), 0)
    return (sympy.And if isinstance(item, And) else sympy.Or)(*map(to_sympy, item.parts))


def _sympy_node(node: Expr, args: list[Any]) -> Any:
    match node.op:
        case "const":
            return sympy.Rational(node.value.numerator, node.value.denominator)
        case "var":
            return sympy.Symbol(node.value)
        case "pi":
            return sympy.pi
        case "pow" | "inv":
            return sympy.Pow(args[0], node.value if node.op == "pow" else -1)
    return _TO_SYMPY[node.op](*args)


def name_of(symbol: Any) -> str:
    """The name of x or x(t). A first derivative is x'."""
    if isinstance(symbol, sympy.Derivative) and symbol.derivative_count == 1:
        return name_of(symbol.expr) + "'"
    timed = isinstance(symbol, AppliedUndef) and len(symbol.args) == 1 and symbol.args[0].is_Symbol
    if not (timed or isinstance(symbol, sympy.Symbol)):
        raise InputError(f"expected a symbol such as x or x(t), not {type(symbol).__name__}.")
    if not symbol.name.isidentifier():
        raise InputError(f"'{shorten(symbol.name)}' is not a name. Use letters, digits and _.")
    return str(symbol.name)


def from_sympy(item: Any) -> Expr | Formula:
    """The exact expression or set. A Float stands for its shortest decimal."""
    walk = _Walk()
    try:
        return walk.expression(item) if isinstance(item, sympy.Expr) else walk.formula(item, 0)
    except RecursionError:
        raise _too_deep() from None


def _too_deep() -> InputError:
    return limits.LimitError("the nesting", limits.MAX_NESTING, "Write it with less nesting.")


def _unsupported(item: Any, remedy: str) -> InputError:
    return InputError(f"sympy's {type(item).__name__} cannot stand here. {remedy}")


class _Walk:
    def __init__(self) -> None:
        self.done: dict[Any, Expr] = {}
        self.measures: dict[Expr, limits.Measure] = {}

    def formula(self, item: Any, depth: int) -> Formula:
        if depth > limits.MAX_NESTING:
            raise _too_deep()
        if item is sympy.true or item is sympy.false:
            return TRUE if item else FALSE
        if isinstance(item, sympy.And | sympy.Or | sympy.Not):
            parts = [self.formula(arg, depth + 1) for arg in item.args]
            if isinstance(item, sympy.Not):
                return negate(parts[0])
            return all_of(parts) if isinstance(item, sympy.And) else any_of(parts)
        if isinstance(item, sympy.Eq):
            return equal(self.expression(item.lhs), self.expression(item.rhs))
        if isinstance(item, sympy.Gt | sympy.Ge | sympy.Lt | sympy.Le):
            high, low = self.expression(item.gts), self.expression(item.lts)
            return greater(high, low, strict=len(item.rel_op) == 1)
        raise _unsupported(item, "Build a set from inequalities, with &, | and ~.")

    def expression(self, item: Any) -> Expr:
        if item not in self.done:
            self.done[item] = self.node(item)
            if limits.measure(self.done[item], self.measures).size > limits.MAX_TOKENS:
                raise limits.LimitError("the count of symbols", limits.MAX_TOKENS, "Simplify it.")
        return self.done[item]

    def node(self, item: Any) -> Expr:
        if isinstance(item, sympy.Symbol | AppliedUndef):
            return var(name_of(item))
        if isinstance(item, sympy.Rational):
            return const(limits.checked(Fraction(int(item.p), int(item.q))))
        if isinstance(item, sympy.Float):
            is_double = sympy.Float(float(item), precision=item._prec) == item and item._prec <= 53
            return const(parse_number(repr(float(item)) if is_double else str(item)))
        if item is sympy.pi or item is sympy.E:
            return PI if item is sympy.pi else call("exp", 1)
        kind = type(item)
        if kind not in (sympy.Add, sympy.Mul, sympy.Pow, *_FROM_SYMPY, *_REWRITTEN):
            raise _unsupported(
                item, f"Use finite real numbers, + - * / **, {', '.join(_FROM_SYMPY.values())}."
            )
        args = [self.expression(arg) for arg in item.args]
        if kind is sympy.Pow:
            return operations.raised(*args)
        if kind in _REWRITTEN:
            return _REWRITTEN[kind](*args)
        if kind in _FROM_SYMPY:
            return operations.applied(_FROM_SYMPY[kind], args)
        return operations.total(args) if kind is sympy.Add else operations.product(args)
