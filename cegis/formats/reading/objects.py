"""Problems from Python objects: strings, numbers, sympy objects and our own expressions."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from numbers import Rational, Real
from typing import Any

from cegis.errors import InputError
from cegis.formats.printer import show, show_number
from cegis.formats.reading.assembly import assemble
from cegis.formats.reading.text import Entry, Text
from cegis.formats.written import WrittenProblem
from cegis.kernel.language.expr import PI, Expr, call, fold, rebuild
from cegis.kernel.language.formula import And, Atom, Formula, Or, map_atoms
from cegis.kernel.language.layout import KINDS
from cegis.kernel.language.limits import checked
from cegis.kernel.language.syntax import shorten

_EXAMPLES = {
    "dynamics": '"x": "-x"',
    "parameters": '"g": 9.81',
    "definitions": '"u": "-2*x"',
    "feedback": '"u": "-2*x"',
    "equilibrium": '"x": "pi"',
}


def from_objects(
    name: object, settings: Mapping[str, object], sections: Mapping[str, object]
) -> WrittenProblem:
    if not isinstance(name, str):
        raise InputError('name must be a string, as in name="pendulum".')
    tables = {section: _table(section, table) for section, table in sections.items()}
    pi_taken = any(key == "pi" for section in KINDS for key, _ in tables[section])
    top = [
        Entry((Text.argument(key, key),), text_of(key, value, pi_taken))
        for key, value in settings.items()
        if value is not None
    ]
    return assemble(chain(top, _entries(tables, pi_taken)), "Problem", name, {})


def overrides_of(parameters: object) -> dict[str, Text]:
    """New values for a file's parameters."""
    table = _table("parameters", parameters)
    return {key: text_of(f"the new value of {shorten(key)}", value) for key, value in table}


def _is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")  # If it is not loaded, nobody holds one of its objects.
    return sympy is not None and isinstance(value, sympy.Basic)


def _table(section: str, table: object) -> list[tuple[str, object]]:
    if table is None:
        return []
    if not isinstance(table, Mapping):
        example = _EXAMPLES.get(section, '"u": (-1, 1)')
        raise InputError(f"{section} must be a dict from names to values, as in {{{example}}}.")
    return [(_key(section, key), value) for key, value in table.items()]


def _key(section: str, key: object) -> str:
    if _is_sympy(key):
        from cegis.formats.reading.symbolic import name_of

        return name_of(key)
    if not isinstance(key, str):
        raise InputError(f"the keys of {section} must be strings or sympy symbols.")
    return key


def _entries(tables: Mapping[str, list[tuple[str, object]]], pi_taken: bool) -> Iterator[Entry]:
    for section, table in tables.items():
        heading = Text.argument(section, section)
        yield Entry((heading,))
        for key, value in table:
            if section == "sets" and value is None:
                continue
            label = key if section == "sets" else f"{section}[{shorten(key)!r}]"
            path = heading, Text.argument(section, key)
            if (items := _items(value)) is None:
                yield Entry(path, text_of(label, value, pi_taken))
            else:
                texts = [text_of(label, item, pi_taken) for item in items]
                if getattr(value, "left_open", False) or getattr(value, "right_open", False):
                    texts[0].warn("this interval is read with both of its ends included.")
                yield Entry(path, texts)


def _items(value: Any) -> list[object] | None:
    if _is_sympy(value) and getattr(value, "is_Interval", False):
        return [value.start, value.end]
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:
        return list(value) if isinstance(value, Iterable) else None
    return None


def text_of(label: str, value: object, pi_taken: bool = False) -> Text:
    try:
        return Text.argument(label, _spelled(value, pi_taken), isinstance(value, str))
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _spelled(value: object, pi_taken: bool) -> str:
    if _is_sympy(value):
        from cegis.formats.reading.symbolic import from_sympy

        value = from_sympy(value)
    if isinstance(value, Expr | Atom | And | Or):
        return show(_without_pi(value) if pi_taken else value)
    if isinstance(value, bool):
        raise InputError(
            f"this is Python's {value}, perhaps from == or 'and' on sympy objects. "
            "Use sympy.Eq, & and |, or a string."
        )
    if isinstance(value, Rational):
        return show_number(checked(Fraction(int(value.numerator), int(value.denominator))))
    if isinstance(value, str | Real | Decimal):
        return str(value)  # For a float, this is its shortest decimal.
    raise InputError(f"expected a string, a number or a sympy object, not {type(value).__name__}.")


def _without_pi(item: Expr | Formula) -> Expr | Formula:
    """The constant pi in other words, for a problem that has taken its name."""

    def change(root: Expr) -> Expr:
        return fold(root, rebuild, {PI: 4 * call("atan", 1)})

    if isinstance(item, Expr):
        return change(item)
    return map_atoms(item, lambda atom: Atom(change(atom.expr), atom.strict))
