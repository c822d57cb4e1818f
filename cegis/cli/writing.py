"""The files that commands write."""

from __future__ import annotations

import os
import shlex
from itertools import combinations
from pathlib import Path

import click

from cegis.cli.endings import say
from cegis.errors import InputError
from cegis.files import write_atomically


def require_writable(path: Path, problem: str) -> None:
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Give a file's name.")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied.")
    if path.exists() and os.path.exists(problem) and path.samefile(problem):
        raise InputError(f"{path} is the problem file, which would be lost. Choose another name.")


def require_new(file: Path, force: bool) -> None:
    if file.is_file() and not force:
        raise InputError(f"{file} exists. Choose another name, or add --force to replace it.")


def write_problem(text: str, file: Path, force: bool) -> None:
    if str(file) == "-":
        click.echo(text.rstrip("\n"))
        return
    require_new(file, force)
    write_atomically(file, text)
    say(f"written: {file}\n  Next: cegis verify {shlex.quote(str(file))}", 0)


def beside(path: Path) -> Path:
    """Where the second question's file goes, for a problem that asks two."""
    return path.parent / f"{path.stem}-remain{path.suffix}"


def require_distinct(*paths: Path | None) -> None:
    for first, second in combinations(filter(None, paths), 2):
        if first.resolve() == second.resolve():
            raise InputError(f"{first} is named twice. Give each output a file of its own.")
