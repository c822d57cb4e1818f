"""What every kind of certificate shares."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar, Literal

from cegis.certificates.lemmas import Lemmas
from cegis.files import write_atomically
from cegis.kernel.check import FORMAT
from cegis.problem import Problem


@dataclass(frozen=True, repr=False)
class Certificate(ABC):
    """A claim about a problem, with all that is needed to recheck it."""

    problem: Problem
    verdict: ClassVar[Literal["proved", "refuted"]]

    @abstractmethod
    def claimed(self) -> dict[str, Any]:
        """The top-level fields that state the claim."""

    @abstractmethod
    def proof(self) -> Lemmas:
        """The lemmas that are said to establish it."""

    def summary(self) -> dict[str, Any]:
        """What a result says of it: `reach_time_bound` or `witness`, at least."""
        return self.claimed()

    def to_dict(self) -> dict[str, Any]:
        head = {"format": FORMAT, "verdict": self.verdict, "problem": self.problem.to_dict()}
        lemmas = [dict(each) for each in self.proof()]
        return head | {"order": list(self.problem.variables)} | self.claimed() | {"lemmas": lemmas}

    def to_json(self) -> str:
        """The claim is laid out for people, and each lemma is packed on one line."""
        data = self.to_dict()
        lemmas = ",\n".join(f"  {_json(each)}" for each in data.pop("lemmas"))
        spread = ("problem", "functions", "controller")
        lines = [f'"{key}": {_json(value, key in spread)}' for key, value in data.items()]
        lines.append(f'"lemmas": [\n{lemmas}\n]')
        return "{\n  " + ",\n".join(lines).replace("\n", "\n  ") + "\n}\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, self.to_json())

    def __repr__(self) -> str:
        return f"<certificate: {self.problem.name or 'the problem'} is {self.verdict}>"


def _json(value: Any, spread: bool = False) -> str:
    style: dict[str, Any] = {"indent": 2} if spread else {"separators": (",", ":")}
    return json.dumps(value, allow_nan=False, default=_number, **style)


def _number(value: Any) -> float | str:
    """A decimal that was read stays exact. One that no double prints as becomes a string."""
    if isinstance(value, Decimal) and Decimal(repr(float(value))) != value:
        return str(value)
    return float(value)
