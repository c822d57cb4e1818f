"""Phrases that several messages share."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from cegis.formats.printer import show_number
from cegis.numerics.rounding import round_up
from cegis.problem import Problem

_LONGEST_EXACT = 12  # Characters.
_MOST_COORDINATES = 8


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith((".", "?")))


def upper_bound(value: Fraction) -> str:
    """The number if it is a short decimal, and else a short one above it."""
    exact = show_number(value)
    short = len(exact) <= _LONGEST_EXACT and "/" not in exact
    return exact if short else show_number(round_up(value, 6))


def lower_bound(value: Fraction) -> str:
    """The number if it is a short decimal, and else a short one below it."""
    return show_number(-Fraction(upper_bound(-value)))


def the_condition(name: str) -> str:
    """Evidence and `--json` know the conditions on the boundary as `wall`, `wall1` and `wall2`."""
    if name.startswith("wall"):
        return "the boundary condition" + (f" of v{name[4:]}" if name[4:] else "")
    return f"the {name} condition"


def place(problem: Problem, point: Iterable[float]) -> str:
    pairs = list(zip(problem.variables, point, strict=False))
    shown = [f"{name} = {value + 0.0:.6g}" for name, value in pairs[:_MOST_COORDINATES]]
    return ", ".join(shown + ["..."] * (len(pairs) > len(shown)))


def at(problem: Problem, point: Iterable[float]) -> str:
    return f"at {place(problem, point)}"
