"""A proof of another question than reach-avoid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from cegis.certificates.certificate import Certificate
from cegis.certificates.lemmas import Lemmas
from cegis.formats.printer import show, write_number
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.problem import read_controller
from cegis.problem import Problem

_SHOWN = ("box", "conditions", "beta", "functions")


@dataclass(frozen=True, repr=False)
class LastingCertificate(Certificate):
    """Every run does what the problem's `property` asks."""

    verdict = "proved"

    lemmas: Lemmas
    #: The functions of one lemma, as it has them, with their box and conditions.
    shown: Mapping[str, Any] = field(default_factory=dict)
    #: For `reach-stay`: every run is in the target from this time on.
    reach_time_bound: Fraction | None = None
    #: For `safe`: whether no run escapes to infinity while it is judged.
    no_escape: bool = False
    controller: Mapping[str, Expr] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        problem: Problem,
        lemmas: Lemmas,
        bound: Fraction | None = None,
        no_escape: bool = False,
    ) -> LastingCertificate:
        """It shows the last functions among the lemmas, which are those that hold in the end."""
        last: Mapping[str, Any] = next((each for each in lemmas[::-1] if "functions" in each), {})
        shown = {key: last[key] for key in _SHOWN if key in last}
        return cls(problem, lemmas, shown, bound, no_escape)

    @property
    def functions(self) -> dict[str, Expr]:
        stated = read.optional(self.shown, "functions", read.table) or {}
        return read.named(stated, list(stated), self.problem.read)

    @property
    def box(self) -> Box | None:
        return read.optional(self.shown, "box", lambda box: read.read_box(box, self.problem.states))

    def claimed(self) -> dict[str, Any]:
        data = dict(self.shown)
        if self.controller:
            data["controller"] = {name: show(law) for name, law in self.controller.items()}
        if self.reach_time_bound is not None:
            data["reach_time_bound"] = write_number(self.reach_time_bound)
        return data | ({"no_escape": self.no_escape} if self.problem.question == "safe" else {})

    def proof(self) -> Lemmas:
        return self.lemmas

    @classmethod
    def from_fields(
        cls, problem: Problem, data: Mapping[str, Any], lemmas: Lemmas
    ) -> LastingCertificate:
        shown = {key: data[key] for key in _SHOWN if data.get(key) is not None}
        timed = problem.question == "reach-stay"
        bound = read.field(data, "reach_time_bound", read.number) if timed else None
        no_escape, controller = bool(data.get("no_escape")), read_controller(problem, data)
        opened = cls(problem, lemmas, shown, bound, no_escape, controller)
        _ = opened.functions, opened.box  # A malformed one is named now, and not when it is used.
        return opened
