"""What a search found. Summaries and pictures are made from it, and `Result` adds those."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from cegis.attempts.attempt import Round
from cegis.certificates.certificate import Certificate
from cegis.problem import Problem


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    problem: Problem
    #: None if the verdict is `unknown`.
    certificate: Certificate | None
    #: The solve with its exact check, without imports.
    seconds: float
    #: Why the verdict is `unknown`, and what to try.
    reason: str | None = None
    #: Further facts, as JSON values.
    details: Mapping[str, Any] = field(default_factory=dict)
    history: tuple[Round, ...] = ()
    #: The proof of the second question, if the problem asks two and both hold.
    sequel: Findings | None = None

    @property
    def verdict(self) -> Literal["proved", "refuted", "unknown"]:
        return "unknown" if self.certificate is None else self.certificate.verdict

    @property
    def warnings(self) -> tuple[str, ...]:
        """Places where the problem may have been read otherwise than it was meant."""
        return self.problem.warnings

    @property
    def learner(self) -> str | None:
        return self.details.get("learner")

    @property
    def verifier(self) -> str | None:
        return self.details.get("verifier")

    @property
    def conditions(self) -> str | None:
        """The constraint set that was proved, or else the one that was searched."""
        name: str | None = self.to_dict()["conditions"]
        return name

    @property
    def degree(self) -> int | None:
        return self.details.get("degree")

    @property
    def rounds(self) -> int:
        return sum(bool(each.functions) for each in self.history)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        data: dict[str, Any] = {"verdict": self.verdict, "seconds": round(self.seconds, 4)}
        data |= {"property": self.problem.question, "time": self.problem.clock}
        data |= {"learner": self.learner, "verifier": self.verifier}
        data |= {"conditions": self.details.get("searched"), "degree": self.degree}
        data |= {"rounds": self.rounds, **self.details, "warnings": list(self.warnings)}
        data["violations"] = [
            sum(map(len, r.violations.values())) for r in self.history if r.functions
        ]
        if self.sequel:
            data["sequel"] = self.sequel.to_dict()
        data["history"] = [each.to_dict() for each in self.history]
        return data | (self.certificate.summary() if self.certificate else {"reason": self.reason})

    def __bool__(self) -> bool:
        return self.verdict == "proved"
