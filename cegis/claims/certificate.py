"""What every kind of certificate shares."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from cegis.files import write_atomically
from cegis.model.problem import Problem

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Certificate(ABC):
    """A claim about a problem, with all that is needed to recheck it."""

    problem: Problem
    verdict: ClassVar[Literal["proved", "refuted"]]

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """The JSON fields that are particular to this kind."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """What a result says of it: `reach_time_bound` or `witness`, at least."""

    def to_dict(self) -> dict[str, Any]:
        head = {"format": FORMAT, "verdict": self.verdict, "problem": self.problem.to_dict()}
        return head | {"order": list(self.problem.variables)} | self.fields()

    def to_json(self) -> str:
        """The claim is laid out for people, and the evidence packed on one line."""
        lines = []
        for key, value in self.to_dict().items():
            spread = isinstance(value, dict) and key in ("problem", "functions", "controller")
            style: dict[str, Any] = {"indent": 2} if spread else {"separators": (",", ":")}
            lines.append(f'"{key}": {json.dumps(value, allow_nan=False, default=float, **style)}')
        return "{\n  " + ",\n".join(lines).replace("\n", "\n  ") + "\n}\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, self.to_json())

    def __repr__(self) -> str:
        return f"<certificate: {self.problem.name or 'the problem'} is {self.verdict}>"
