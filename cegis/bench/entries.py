"""Checked access to the entries of a suite's tables."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from cegis.errors import InputError
from cegis.kernel.language.syntax import suggest


def choice(kind: str, word: str, known: Collection[str]) -> str:
    if word not in known:
        raise InputError(f"'{word}' is no known {kind}. {suggest(word, known)}")
    return word


_Kinds = type | tuple[type, ...]
_KIND_NAMES = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}


def _checked(key: str, value: Any, kinds: _Kinds) -> Any:
    allowed = kinds if isinstance(kinds, tuple) else (kinds,)
    if type(value) not in allowed or (isinstance(value, str) and "\0" in value):
        wanted = " or ".join(_KIND_NAMES.get(kind, "a table") for kind in allowed)
        raise InputError(f"'{key}' must be {wanted}, not {value!r:.60}.")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"'{key}' must be finite.")
    return value


def one(table: Mapping[str, Any], key: str, kinds: _Kinds, default: Any) -> Any:
    return _checked(key, table[key], kinds) if key in table else default


def several(table: Mapping[str, Any], key: str, kinds: _Kinds) -> Sequence[Any]:
    values = table.get(key, ())
    if values == []:
        raise InputError(f"'{key}' is an empty list. Give it a value, or leave it out.")
    values = values if isinstance(values, list | tuple) else [values]
    return [_checked(key, value, kinds) for value in values]


def scalars(table: Mapping[str, Any], key: str) -> dict[str, Any]:
    entries = one(table, key, dict, {}).items()
    return {name: _checked(f"{key}.{name}", value, (str, int, float)) for name, value in entries}


def positive(table: Mapping[str, Any], key: str, kinds: _Kinds, default: float) -> float:
    value: float = one(table, key, kinds, default)
    if value <= 0:
        raise InputError(f"'{key}' must be positive, not {value}.")
    return value
