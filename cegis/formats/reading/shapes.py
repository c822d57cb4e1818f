"""FOSSIL's shapes as inequalities over x0, x1, ... All of them are closed."""

from __future__ import annotations

import re
from fractions import Fraction

from cegis.errors import InputError
from cegis.formats.reading.text import Text
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import add, const, var
from cegis.kernel.language.formula import Formula, all_of, greater
from cegis.kernel.language.numbers import parse_number
from cegis.kernel.language.syntax import suggest

_LIST, _NUMBER = r"\s*\[([^\[\]]*)\]\s*", r"([^\[\],]*)"
_FORMS = {
    "Sphere": ("Sphere([centre], radius)", (_LIST, _NUMBER)),
    "Rectangle": ("Rectangle([lows], [highs])", (_LIST, _LIST)),
    "Torus": ("Torus([centre], outer, inner)", (_LIST, _NUMBER, _NUMBER)),
}


def shape(text: Text, states: int, *, filled: bool = False) -> Formula:
    """With `filled`, a torus has no hole."""
    word = text.value.partition("(")[0]
    kind = word.strip().capitalize()
    if kind not in _FORMS:
        raise text.error(f"unknown shape. {suggest(kind, _FORMS)}")
    usage, fields = _FORMS[kind]
    match = re.compile(rf"\({','.join(fields)}\)").fullmatch(text.value, len(word))
    if not match:
        raise text.error(f"write this as {usage}, with a point for decimals.")
    numbers = [_numbers(text, *match.span(i + 1)) for i in range(len(fields))]
    for i, (field, values) in enumerate(zip(fields, numbers, strict=True)):
        if field == _LIST and len(values) != states:
            reason = f"this list has {len(values)} numbers. Give {states}, one for each state."
            raise text.error(reason, match.start(i + 1))
    names = tuple(f"x{i}" for i in range(states))
    if kind == "Rectangle":
        box = Box(names, *numbers)
        if any(low > high for _, low, high in box):
            raise text.error(f"a lower bound is above its upper bound. Write {usage}.")
        return box.formula()
    radii = [radius for (radius,) in numbers[1:]]
    if min(radii) < 0 or radii[0] < radii[-1]:
        raise text.error(f"a radius is negative, or the two are in the wrong order. Write {usage}.")
    return _shell(dict(zip(names, numbers[0], strict=True)), *(radii[:1] if filled else radii))


def _numbers(text: Text, start: int, end: int) -> tuple[Fraction, ...]:
    values = []
    for item in text.value[start:end].split(","):
        try:
            values.append(parse_number(re.sub("[−–]", "-", item).strip()))
        except InputError as error:
            raise text.error(str(error), start + len(item) - len(item.lstrip())) from None
        start += len(item) + 1
    return tuple(values)


def _shell(centre: dict[str, Fraction], outer: Fraction, inner: Fraction | None = None) -> Formula:
    squared = add(*((var(name) - at) ** 2 for name, at in centre.items()))
    hole = [greater(squared, const(inner**2), strict=False)] if inner else []
    return all_of([*hole, greater(const(outer**2), squared, strict=False)])
