"""Limits on input, far above real use, which keep a short text from costing hours or gigabytes."""

from __future__ import annotations

from fractions import Fraction
from math import comb, prod
from typing import NamedTuple

from cegis.kernel.errors import InputError
from cegis.kernel.language.expr import Expr, fold

MAX_CHARACTERS = 5_000_000  # Of one expression or set.
MAX_TOKENS = 500_000  # Of one expression or set, with its names written out.
MAX_NESTING = 50  # Of brackets and exponents.
MAX_DEPTH = 120  # Of operations, with names written out.
MAX_EXPONENT = 1000
MAX_DEGREE = 200
MAX_TERMS = 2_000_000  # Of a polynomial, if it were multiplied out.
MAX_DIGITS = 2000  # Of a numerator or a denominator.
MAX_NAMES = 1000  # Of one problem.

_TOO_BIG: int = 10**MAX_DIGITS


class LimitError(InputError):
    def __init__(self, what: str, limit: int, remedy: str) -> None:
        super().__init__(what, limit, remedy)

    def __str__(self) -> str:
        return "{} is past the limit of {:,}. {}".format(*self.args)


def too_many_digits() -> LimitError:
    return LimitError("the count of digits in this number", MAX_DIGITS, "Rescale or round it.")


def checked(value: Fraction) -> Fraction:
    if abs(value.numerator) >= _TOO_BIG or value.denominator >= _TOO_BIG:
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
    terms: int  # At most this many, multiplied out. 1 for anything but a polynomial.


_CONSTANT, _LEAF = Measure(1, 0, 0, 1), Measure(1, 0, 1, 1)


def _measure(node: Expr, parts: list[Measure]) -> Measure:
    if not parts:
        return _CONSTANT if node.op == "const" else _LEAF
    sizes, depths, degrees, counts = zip(*parts, strict=True)
    degree = sum(degrees) if node.op == "mul" else max(1, *degrees)
    if node.op == "pow":
        degree *= node.value
    if degree > MAX_DEGREE:
        raise LimitError("the degree", MAX_DEGREE, "Use lower powers.")
    if max(depths) >= MAX_DEPTH:
        raise LimitError("the depth of operations", MAX_DEPTH, "Write it with less nesting.")
    terms = _terms(node, counts, degree) if node.polynomial else 1
    return Measure(1 + sum(sizes), 1 + max(depths), degree, terms)


def _terms(node: Expr, counts: tuple[int, ...], degree: int) -> int:
    if node.op == "pow":
        by_form = comb(counts[0] + node.value - 1, node.value)
    else:
        by_form = sum(counts) if node.op == "add" else prod(counts)
    terms = min(by_form, comb(len(node.variables) + degree, degree))
    if terms > MAX_TERMS:
        raise LimitError("the count of terms, multiplied out,", MAX_TERMS, "Use lower powers.")
    return terms


def measure(root: Expr, memo: dict[Expr, Measure]) -> Measure:
    """Raises LimitError if `root` is too deep, or its degree or count of terms too high."""
    return memo.get(root) or fold(root, _measure, memo)
