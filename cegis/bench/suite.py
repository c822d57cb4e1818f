"""Suites: tables of settings, each the cross product of its axes."""

from __future__ import annotations

import itertools
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from cegis.attempts.method import ALL_SETS
from cegis.backends import registry
from cegis.bench.entries import choice, one, positive, scalars, several
from cegis.bench.rows import Row
from cegis.bench.run import Limits, Run
from cegis.errors import BackendMissing, InputError
from cegis.formats.reading import sources
from cegis.formats.reading.decoding import MAX_BYTES, decode
from cegis.kernel.language.syntax import suggest

COMMANDS = ("verify", "region", "control")
#: The axes that make up a method, in the order of its default label.
AXES = (
    *("learner", "solver", "verifier", "conditions", "beta"),
    *("degree", "max_degree", "within", "samples"),
)
_SWITCHES = ("tighten", "textbook")
_SETTINGS = (
    *("problem", "seed", *AXES, *_SWITCHES, "command", "options", "label", "notes"),
    *("timeout", "memory", "threads"),
)
_HEAD = ("title", "about", "columns", "give_up", "runs")
_MAX_RUNS = 100_000


@dataclass(frozen=True)
class Suite:
    runs: tuple[Run, ...]
    title: str = "Benchmark"
    about: str = ""
    #: Fields of the rows or of their notes, to show beside the usual ones.
    columns: tuple[str, ...] = ()
    #: Whether a slow failure on the first seed spares a method the others, on that problem.
    give_up: bool = False

    def wanted(self, rows: Iterable[Row]) -> list[Run]:
        """The runs that are worth doing, given the rows so far, with those already done."""
        known = {row.key: row for row in rows}
        firsts = {(run.problem, run.method): run for run in reversed(self.runs)}

        def is_wanted(run: Run) -> bool:
            first = firsts[run.problem, run.method]
            if not self.give_up or run is first or run.key in known:
                return True
            row = known.get(first.key)
            return row is not None and (
                row.solved or (row.number("wall_seconds") or 0) < run.limits.timeout / 2
            )

        return [*filter(is_wanted, self.runs)]

    def only(self, problems: Collection[str]) -> Suite:
        known = dict.fromkeys(run.problem for run in self.runs)
        for name in problems:
            choice("problem in this suite", name, known)
        return replace(self, runs=tuple(run for run in self.runs if run.problem in problems))


def shipped() -> dict[str, Path]:
    folder = Path(str(files("cegis.benchmarks"))) / "suites"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(name_or_path: str, overrides: Mapping[str, Any] | None = None) -> Suite:
    """Read a suite file, or failing that the shipped suite of this name."""
    path = Path(name_or_path)
    if not path.is_file():
        path = shipped()[choice("suite", name_or_path, shipped())]
    text = decode(name_or_path, _read(path)).content
    try:
        return from_table({"title": path.stem} | tomllib.loads(text), path.parent, overrides)
    except (tomllib.TOMLDecodeError, RecursionError, InputError) as error:
        raise InputError(f"{name_or_path}: {error}") from None


def from_table(
    data: Mapping[str, Any], folder: Path = Path(), overrides: Mapping[str, Any] | None = None
) -> Suite:
    """Paths are relative to `folder`. The `overrides` replace settings in every table."""
    for key in data:
        choice("key", key, (*_HEAD, *_SETTINGS))
    defaults = {key: value for key, value in data.items() if key not in _HEAD}
    runs: dict[tuple[str, str, int], Run] = {}
    for number, table in enumerate(several(data, "runs", dict) or [{}], start=1):
        try:
            for run in _expand(defaults | table | dict(overrides or {}), folder):
                _add(run, runs)
        except InputError as error:
            raise InputError(f"in [[runs]] {number}: {error}") if table else error from None
    return Suite(
        # Seed by seed, so that a sweep that is cut short has something in every cell.
        tuple(sorted(runs.values(), key=lambda run: run.seed)),
        one(data, "title", str, Suite.title),
        " ".join(one(data, "about", str, "").split()),
        tuple(several(data, "columns", str)),
        one(data, "give_up", bool, False),
    )


def _add(run: Run, runs: dict[tuple[str, str, int], Run]) -> None:
    first = runs.setdefault((run.problem, run.method, run.seed), run)
    if first.content != run.content:
        raise InputError(f"two different problem files are called '{run.problem}'. Rename one.")
    if first.key != run.key:
        raise InputError(
            f"two different runs of '{run.problem}' are labelled '{run.method}'. "
            "Give each its own label, for example with {beta} in it."
        )
    if len(runs) > _MAX_RUNS:
        raise InputError(f"a sweep may have {_MAX_RUNS:,} runs at most. Split it.")


def _expand(table: Mapping[str, Any], folder: Path) -> Iterator[Run]:
    for key in table:
        choice("key", key, _SETTINGS)
    paths = [path for name in several(table, "problem", str) for path in _find(name, folder)]
    if not paths:
        raise InputError('no problem is named. Add one, such as problem = "van_der_pol".')
    contents = {path: _read(path) for path in paths}
    seeds = several(table, "seed", int) or [0]
    if min(seeds) < 0:
        raise InputError("a seed cannot be negative.")
    limits = Limits(
        float(positive(table, "timeout", (int, float), Limits.timeout)),
        float(positive(table, "memory", (int, float), Limits.memory)),
        int(positive(table, "threads", int, Limits.threads)),
    )
    command = choice("command", one(table, "command", str, "verify"), COMMANDS)
    notes = scalars(table, "notes")
    for (label, flags), path, seed in itertools.product(_methods(table, command), paths, seeds):
        yield Run(path.name, contents[path], label, command, flags, seed, limits, notes)


def _methods(table: Mapping[str, Any], command: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each combination of the axes: its label and its flags."""
    axes = {axis: several(table, axis, (str, int, float)) for axis in AXES if axis in table}
    for name in axes.get("conditions", ()):
        choice("constraint set", str(name), ALL_SETS)
    for name in axes.get("learner", ()):
        registry.require("learner", str(name))
    for name in axes.get("verifier", ()):
        registry.require("verifier", str(name))
    options = [f"{key}={value}" for key, value in scalars(table, "options").items()]
    switches = [name for name in _SWITCHES if one(table, name, bool, False)]
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, map(str, values), strict=True))
        if "conditions" in chosen and not ALL_SETS[chosen["conditions"]].beta:
            chosen.pop("beta", None)
        if "solver" in chosen and "learner" in chosen and not _has_solver(chosen["learner"]):
            del chosen["solver"]
        named = {axis.replace("_", "-"): value for axis, value in chosen.items()}
        flags = [f"--{axis}={value}" for axis, value in named.items()]
        flags += [f"--option={option}" for option in options] + [f"--{s}" for s in switches]
        words = [command] * (command != "verify") + [_word(*each) for each in named.items()]
        label = one(table, "label", str, "")
        for axis in AXES:
            label = label.replace(f"{{{axis}}}", chosen.get(axis, ""))
        yield label or ", ".join(words + options + switches) or "default", tuple(flags)


def _has_solver(learner: str) -> bool:
    try:
        return "solver" in getattr(registry.learner(learner), "options", {})
    except BackendMissing:  # A cluster's workers may have it.
        return True


def _word(axis: str, value: str) -> str:
    if axis == "verifier":  # `sos` is a learner too.
        return f"by {value}"
    return value if axis in ("learner", "solver", "conditions") else f"{axis} {value}"


def _find(name: str, folder: Path) -> list[Path]:
    """The files that a path, a pattern such as paper/* or a shipped problem's name stands for."""
    if (folder / name).is_file():
        return [folder / name]
    problems = sources.shipped().values()
    group = [path for path in problems if name in (path.stem, f"{path.parent.name}/*")]
    if not group:
        choices = [path.stem for path in problems] + [f"{p.parent.name}/*" for p in problems]
        raise InputError(f"there is no problem '{name}'. {suggest(name, dict.fromkeys(choices))}")
    return group


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(MAX_BYTES + 1)  # Enough for a reader to see that it is too long.
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
