"""The rows of results.jsonl. docs/bench.md describes their fields."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from cegis.bench.run import Run

FORMAT = 1
SOLVED = ("proved", "refuted")
_REQUIRED = {"key": str, "problem": str, "method": str, "seed": int, "verdict": str}
_CONTRADICTIONS = {("holds", "refuted"), ("fails", "proved"), *(("error", v) for v in SOLVED)}
#: In every row, as null where a run ended too soon to say.
_USUAL = ("seconds", "learner", "verifier", "conditions", "degree", "rounds", "share")


@dataclass(frozen=True)
class Row:
    """The object that a command printed, with what the harness asked and measured."""

    fields: Mapping[str, Any]

    @classmethod
    def of(cls, run: Run, result: Mapping[str, Any]) -> Row:
        head = {"format": FORMAT, "key": run.key, "problem": run.problem, "seed": run.seed}
        head |= {"command": run.command, "flags": list(run.flags), "limits": asdict(run.limits)}
        fields = head | {"method": "", "verdict": ""} | dict.fromkeys(_USUAL) | dict(result) | head
        return cls(fields).labelled(run)

    @classmethod
    def from_line(cls, line: bytes) -> Row:
        """Raises ValueError, which says what is wrong."""
        try:
            fields = json.loads(line)
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict) or "format" not in fields:
            raise ValueError("it is not a row of results")
        if fields["format"] != FORMAT:
            raise ValueError(f"this cegis reads rows of format {FORMAT} only: try a newer cegis")
        for key, kind in _REQUIRED.items():
            if not isinstance(fields.get(key), kind):
                raise ValueError(f"its '{key}' is missing or malformed")
        return cls(fields)

    def to_line(self) -> bytes:
        return json.dumps(self.fields, separators=(",", ":")).encode() + b"\n"

    def labelled(self, run: Run) -> Row:
        """With the names that a suite gives now, which may change with no need to run again."""
        names = {"method": run.method, "expected": run.expected, "notes": dict(run.notes)}
        return Row({**self.fields, **names})

    def get(self, path: str) -> Any:
        """A note or a field, with dots for nesting, or None."""
        for value in (self.fields.get("notes"), self.fields):
            for step in path.split("."):
                value = value.get(step) if isinstance(value, Mapping) else None
            if value is not None:
                return value
        return None

    def number(self, path: str) -> float | None:
        value = self.get(path)
        return value if type(value) in (int, float) else None

    @property
    def key(self) -> str:
        return str(self.fields["key"])

    @property
    def problem(self) -> str:
        return str(self.fields["problem"])

    @property
    def method(self) -> str:
        return str(self.fields["method"])

    @property
    def seed(self) -> int:
        return int(self.fields["seed"])

    @property
    def flags(self) -> dict[str, str]:
        """Their values by name. A learner's option is called `option NAME`."""
        stored = self.fields.get("flags")
        found = {}
        for flag in stored if isinstance(stored, list) else ():
            name, _, value = str(flag).replace("--option=", "option ").partition("=")
            found[name.removeprefix("--")] = value
        return found

    @property
    def constraint_set(self) -> str:
        """The one that was searched. Empty if none was named or reached, as in most refutations."""
        searched, proved = self.fields.get("searched"), self.fields.get("conditions")
        return str(self.flags.get("conditions") or searched or proved or "")

    @property
    def outcome(self) -> str:
        """The verdict, or the way in which the run failed to give one."""
        verdict = self.fields["verdict"]
        if (str(self.fields.get("expected")), verdict) in _CONTRADICTIONS:
            return f"wrongly {verdict}"
        return str(self.fields.get("failure") or verdict)

    @property
    def solved(self) -> bool:
        return self.outcome in SOLVED


@dataclass(frozen=True)
class Finished:
    row: Row
    certificate: bytes | None = None


def failure(kind: Literal["timeout", "memory", "crash", "unchecked"], why: str) -> dict[str, Any]:
    """The fields of a run that the harness had to end, or could not believe."""
    return {"verdict": "unknown", "failure": kind, "reason": why}


def current(rows: Iterable[Row], runs: Iterable[Run] = ()) -> list[Row]:
    """One row for each problem, method and seed: that of `runs` if it is theirs, else the last."""
    by_key, runs = {row.key: row for row in rows}, list(runs)
    asked = [by_key[run.key].labelled(run) for run in runs if run.key in by_key]
    keys, places = {r.key for r in runs}, {(r.problem, r.method, r.seed) for r in runs}
    others = {(r.problem, r.method, r.seed): r for r in by_key.values() if r.key not in keys}
    return asked + [row for place, row in others.items() if place not in places]
