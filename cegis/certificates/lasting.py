"""A proof of another question than reach-avoid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from cegis.certificates import flowpipes
from cegis.certificates.certificate import Certificate
from cegis.certificates.lemmas import Lemmas, unchecked, used
from cegis.formats.printer import show, write_box, write_number
from cegis.kernel.barriers.obligations import read_functions
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.deadline import NEVER
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Atom, Formula, all_of, any_of, opened
from cegis.kernel.language.problem import read_controller
from cegis.kernel.lemma import Lemma
from cegis.kernel.questions.reach_avoid import start_function
from cegis.kernel.rules.ellipsoid import Coordinates
from cegis.problem import Problem

_SHOWN = ("box", "conditions", "beta", "functions")


def shown_of(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A barrier's functions, with their box and conditions."""
    return {key: fields[key] for key in _SHOWN if fields.get(key) is not None}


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
        """It shows the functions that hold in the end, if one barrier has the last word."""
        last = next(each for each in lemmas[::-1] if "from" not in each)
        whole = "functions" in last and all(each["rule"] != "union" for each in lemmas)
        shown = shown_of(last) if whole else {}
        return cls(problem, lemmas, shown, bound, no_escape)

    @property
    def functions(self) -> dict[str, Expr]:
        """Those that it shows. Without any, v is at least 0 just on the proved region."""
        if stated := read.optional(self.shown, "functions", read.table):
            return read.named(stated, list(stated), self.problem.read)
        return {"v": start_function(self.proved_region)}

    @cached_property
    @unchecked()
    def regions(self) -> tuple[tuple[Formula, bool], ...]:
        """The sets of the proof from which all runs succeed, and whether each is an invariant."""
        problem, found = self.problem, []
        for fields in used(self.lemmas):
            lemma = Lemma(problem, {}, 0, fields, (), NEVER, None)
            if fields.get("rule") == "invariant":
                found.append((lemma.set("start"), True))
            elif (
                fields.get("rule") == "ellipsoid"
                and fields.get("stays") is True
                and not problem.horizon
            ):
                found.append((_ellipsoid(problem, fields), True))
            elif fields.get("rule") == "barrier":
                conditions, functions, beta = read_functions(problem, fields)
                barriers = (g.barrier.at(functions, {}) for g in conditions.rules(beta).guides)
                inside = opened(
                    all_of([lemma.set("within", problem.safe), lemma.box("box").formula()])
                )
                region = all_of([inside, any_of(Atom(each, strict=True) for each in barriers)])
                found.append((region, not conditions.arrives))
        if problem.question == "reach-stay" and problem.horizon:  # Other starts may be late.
            return tuple(each for each in found if each[1])
        return tuple(found)

    @property
    def proved_region(self) -> Formula:
        """A set of starts that all succeed."""
        return any_of([initial_set(self.problem), *(region for region, _ in self.regions)])

    @property
    def closed_loop(self) -> Problem:
        return self.problem.closed_loop(self.controller) if self.controller else self.problem

    @unchecked()
    def outlines(self) -> list[flowpipes.Outline]:
        """For each step of each flowpipe: its times, and a box round it."""
        closed, pipes = self.closed_loop, (x for x in self.lemmas if x.get("rule") == "flowpipe")
        return [step for each in pipes for step in flowpipes.outlines(closed, each)]

    @property
    def invariants(self) -> list[str]:
        """The sets that the invariant rule is about, as they are written."""
        sets = (Lemma(self.problem, {}, 0, each, (), NEVER, None) for each in used(self.lemmas))
        return [show(each.set("start")) for each in sets if each.fields.get("rule") == "invariant"]

    def summary(self) -> dict[str, Any]:
        """`conditions` is None if no one constraint set has the last word."""
        invariants = {"invariants": self.invariants} if self.invariants else {}
        data = {"conditions": None} | self.claimed() | invariants
        if box := self.box:  # As they were read, numbers are Decimals.
            data |= {
                "box": write_box(box),
                "functions": {k: show(f) for k, f in self.functions.items()},
            }
        return data | ({"beta": show(self.problem.read(data["beta"]))} if "beta" in data else {})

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
        shown = shown_of(data)
        timed = problem.question == "reach-stay"
        bound = (read.field if timed else read.optional)(data, "reach_time_bound", read.number)
        no_escape, controller = bool(data.get("no_escape")), read_controller(problem, data)
        stored = cls(problem, lemmas, shown, bound, no_escape, controller)
        _ = (
            shown and stored.functions,
            stored.box,
        )  # A malformed one is named now, and not when it is used.
        return stored


def _ellipsoid(problem: Problem, fields: Mapping[str, Any]) -> Formula:
    row = read.listed(read.number)
    centre, matrix = (
        read.field(fields, "centre", row),
        read.field(fields, "matrix", read.listed(row)),
    )
    return Coordinates(problem.states, centre, matrix).ellipsoid(
        read.field(fields, "radii", row)[0]
    )
