"""A proof by one guidance-barrier function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from cegis.certificates.certificate import Certificate
from cegis.certificates.lemmas import Lemmas, derived, write_sets
from cegis.formats.printer import show, write_box, write_number
from cegis.kernel.barriers.arrival import Levels, read_levels
from cegis.kernel.barriers.conditions import ConstraintSet, Rules
from cegis.kernel.barriers.obligations import Barrier, read_functions
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Atom, Formula, all_of, any_of
from cegis.kernel.language.problem import read_controller
from cegis.problem import Problem, Regions


@dataclass(frozen=True, repr=False)
class BarrierCertificate(Certificate):
    """The functions meet a constraint set in `box`, and runs arrive by `reach_time_bound`."""

    verdict = "proved"

    box: Box
    conditions: ConstraintSet
    functions: Mapping[str, Expr]
    beta: Expr | None = None
    reach_time_bound: Fraction = Fraction(0)
    levels: Levels | None = None
    controller: Mapping[str, Expr] = field(default_factory=dict)
    #: Untrusted hints, by the name of the obligation that they help to prove.
    evidence: Mapping[str, Any] = field(default_factory=dict)
    #: Whether runs are only said to have arrived at any time after the bound, as in format 1.
    any_later_time: bool = False
    #: The lemmas as they were stored, if they say more than the levels and the evidence.
    stored: Lemmas | None = None

    @cached_property
    def regions(self) -> Regions:
        return Regions.closed_loop(self.problem, self.controller, self.box)

    @cached_property
    def rules(self) -> Rules:
        return self.conditions.rules(self.beta)

    @property
    def barrier(self) -> Barrier:
        admissible = self.problem.admissible(self.controller)
        return Barrier(self.regions, self.conditions, self.functions, self.beta, admissible)

    @property
    def proved_region(self) -> Formula:
        """R, a set of starts that all succeed."""
        barriers = (guide.barrier.at(self.functions, {}) for guide in self.rules.guides)
        return all_of([self.regions.inside, any_of(Atom(each, True) for each in barriers)])

    def claimed(self) -> dict[str, Any]:
        data = self._functions()
        if self.controller:
            data["controller"] = {name: show(law) for name, law in self.controller.items()}
        data["reach_time_bound"] = write_number(self.reach_time_bound)
        return data | ({"any_later_time": True} if self.any_later_time else {})

    def proof(self) -> Lemmas:
        return derived("barrier", **self._hints()) if self.stored is None else self.stored

    def as_lemma(self, problem: Problem) -> Lemmas:
        """As a part of a proof of `problem`, which has the same dynamics and other sets."""
        own = self.problem
        assert own.initial is not None
        sets = write_sets(problem, start=own.initial, within=own.safe, goal=own.target)
        return derived("barrier", **sets, **self._functions(), **self._hints())

    def _functions(self) -> dict[str, Any]:
        data: dict[str, Any] = {"box": write_box(self.box), "conditions": self.conditions.name}
        if self.beta is not None:
            data["beta"] = show(self.beta)
        return data | {"functions": {name: show(each) for name, each in self.functions.items()}}

    def _hints(self) -> dict[str, Any]:
        levels = asdict(self.levels) if self.levels else {}
        written = {key: write_number(value) for key, value in levels.items()}
        return ({"levels": written} if written else {}) | {"evidence": dict(self.evidence)}

    @classmethod
    def from_fields(
        cls, problem: Problem, data: Mapping[str, Any], lemmas: Lemmas
    ) -> BarrierCertificate:
        stated = [(key, data.get(key)) for key in ("box", "conditions", "functions", "beta")]
        last = lemmas[-1] if lemmas else {}
        last = {key: value for key, value in last.items() if (key, value) not in stated}
        plain = len(lemmas) == 1 and last.get("rule") == "barrier"
        evidence = last.get("evidence")
        return cls(
            problem,
            read.field(data, "box", lambda value: read.read_box(value, problem.states)),
            *read_functions(problem, data),
            reach_time_bound=read.field(data, "reach_time_bound", read.number),
            levels=read.optional(last, "levels", read_levels),
            controller=read_controller(problem, data),
            evidence=evidence if isinstance(evidence, Mapping) else {},
            any_later_time=data.get("any_later_time") is True,
            stored=None if plain and set(last) <= {"rule", "levels", "evidence"} else lemmas,
        )
