"""Finds a problem's file and reads it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cegis.errors import InputError
from cegis.formats.reading import toml
from cegis.formats.reading.assembly import assemble
from cegis.formats.reading.decoding import MAX_BYTES, decode, source_of
from cegis.formats.reading.objects import overrides_of
from cegis.formats.reading.text import Source
from cegis.formats.written import WrittenProblem
from cegis.kernel.language.syntax import suggest

Overrides = Mapping[Any, object] | None


def shipped() -> dict[str, Path]:
    """The problems that come with the package: each one's name and file, the paper's first."""
    from importlib.resources import files

    root = Path(str(files("cegis.benchmarks"))) / "problems"
    rank = {"paper": -1, "edge": 1}
    paths = [path for path in root.glob("*/*.toml") if path.parent.name != "faults"]  # Test cases.
    paths.sort(key=lambda path: (rank.get(path.parent.name, 0), path))
    return {path.stem: path for path in paths}


def load(path_or_name: str | os.PathLike[str], parameters: Overrides = None) -> WrittenProblem:
    """Read a TOML file or FOSSIL's YAML, or failing that the shipped problem of this name."""
    label = os.fspath(path_or_name)
    if not os.path.exists(label) or os.path.isdir(label):
        label = str(shipped().get(label, label))
    try:
        with open(label, "rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"there is no file {label!r}. {_nearby(Path(label))}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {label!r}: {cause}. Give a problem file.") from None
    return read_bytes(data, label, parameters)


def read_bytes(data: bytes, label: str, parameters: Overrides = None) -> WrittenProblem:
    """Read the content of a file called `label`."""
    source, path = decode(label, data), Path(label)
    is_yaml = path.suffix.lower() in (".yaml", ".yml") or (
        path.suffix.lower() != ".toml" and re.search(r"(?m)^SYSTEM *:", source.content)
    )
    name = path.stem if path.stem.isprintable() else "problem"
    return _read(source, bool(is_yaml), name, parameters)


def read_toml(text: str, parameters: Overrides = None) -> WrittenProblem:
    """Read the text of a problem file."""
    if not isinstance(text, str):
        raise InputError("expected the text of a problem. For a file, use Problem.from_file.")
    return _read(source_of("<text>", text), False, "problem", parameters)


def _read(source: Source, is_yaml: bool, name: str, parameters: Overrides) -> WrittenProblem:
    if is_yaml:
        from cegis.formats.reading import fossil

        return fossil.read(source, name, overrides_of(parameters))
    return assemble(toml.entries(source), source.label, name, overrides_of(parameters))


def _nearby(path: Path) -> str:
    """The remedy for a missing file: a neighbour or a shipped problem with a like name."""
    found = sorted(p.name for p in path.parent.glob("*") if p.suffix in (".toml", ".yaml", ".yml"))
    choices = found if path.parent != Path() else [*found, *shipped()]
    return suggest(path.name, choices) if choices else "Check the path."
