"""Limits on input, far above real use, which keep a short text from costing hours or gigabytes."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from cegis.errors import InputError
from cegis.model.expr import Expr, fold

MAX_CHARACTERS = 5_000_000  # Of one expression or set.
MAX_TOKENS = 500_000  # Of one expression or set, with its parameters written out.
MAX_NESTING = 50  # Of brackets and exponents.
MAX_DEPTH = 120  # Of operations, with parameters written out.
MAX_EXPONENT = 1000
MAX_DEGREE = 200
MAX_DIGITS = 2000  # Of a numerator or a denominator.
MAX_NAMES = 1000  # Of one problem.

_TOO_BIG = 10**MAX_DIGITS


class LimitError(InputError):
    def __init__(self, what: str, limit: int, remedy: str) -> None:
        super().__init__(what, limit, remedy)

    def __str__(self) -> str:
        return "{} is past the limit of {:,}. {}".format(*self.args)


def too_many_digits() -> LimitError:
    return LimitError("the count of digits in this number", MAX_DIGITS, "Rescale or round it.")


def fits(value: Fraction) -> bool:
    return abs(value.numerator) < _TOO_BIG and value.denominator < _TOO_BIG


def checked(value: Fraction) -> Fraction:
    if not fits(value):
        raise too_many_digits()
    return value


def check_power(base: Expr, exponent: Fraction) -> None:
    """Refuse a power before it is computed."""
    if abs(exponent.numerator) > MAX_EXPONENT * exponent.denominator:
        raise LimitError("this exponent", MAX_EXPONENT, "Note that a^b^c means a^(b^c).")
    if base.op == "const" and exponent.denominator == 1:
        bits = max(abs(base.value.numerator), base.value.denominator).bit_length() - 1
        if bits * abs(exponent.numerator) > _TOO_BIG.bit_length():
            raise too_many_digits()


class Measure(NamedTuple):
    size: int  # Nodes, with shared ones counted each time.
    depth: int
    degree: int  # pi and functions count too, so that no nest of powers escapes the limit.


_CONSTANT, _LEAF = Measure(1, 0, 0), Measure(1, 0, 1)


def _measure(node: Expr, parts: list[Measure]) -> Measure:
    if not parts:
        return _CONSTANT if node.op == "const" else _LEAF
    sizes, depths, degrees = zip(*parts, strict=True)
    degree = sum(degrees) if node.op == "mul" else max(1, *degrees)
    if node.op == "pow":
        degree *= node.value
    if degree > MAX_DEGREE:
        raise LimitError("the degree", MAX_DEGREE, "Use lower powers.")
    if max(depths) >= MAX_DEPTH:
        raise LimitError("the depth of operations", MAX_DEPTH, "Write it with less nesting.")
    return Measure(1 + sum(sizes), 1 + max(depths), degree)


def measure(root: Expr, memo: dict[Expr, Measure]) -> Measure:
    """Raises LimitError if `root` is too deep or of too high a degree."""
    return memo.get(root) or fold(root, _measure, memo)
