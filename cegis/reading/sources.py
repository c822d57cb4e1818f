"""Finds a problem's file and reads it."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from decimal import Decimal
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from cegis.model.problem import Problem


def shipped() -> dict[str, Path]:
    """The problems that come with the package: each one's name and file."""
    root = Path(str(files("cegis.benchmarks"))) / "problems"
    folders = ("paper", "field", "edge")
    return {path.stem: path for name in folders for path in sorted((root / name).glob("*.toml"))}


def read_toml(text: str, parameters: Mapping[Any, object] | None = None) -> Problem:
    data = tomllib.loads(text, parse_float=Decimal)
    data.setdefault("parameters", {}).update({k: str(v) for k, v in (parameters or {}).items()})
    return Problem.from_dict(data)


def load(source: str | PathLike[str], parameters: Mapping[Any, object] | None = None) -> Problem:
    path = Path(source) if Path(source).is_file() else shipped().get(str(source), Path(source))
    return read_toml(path.read_text(), parameters)
