"""Problems from Python objects."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cegis.model.problem import Problem


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _plain(v) for key, v in value.items() if v is not None}
    if isinstance(value, list | tuple):
        return [_plain(v) for v in value]
    return str(value)


def from_objects(name: str, sections: Mapping[str, Any]) -> Problem:
    return Problem.from_dict(_plain({"name": name, **sections}))
