"""A proof by flowpipes, or by several lemmas together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from cegis.certificates import flowpipes
from cegis.certificates.certificate import Certificate
from cegis.certificates.lemmas import Lemmas, made_of, restated, unchecked
from cegis.formats.printer import show, write_box, write_number
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Formula
from cegis.kernel.language.problem import read_controller
from cegis.kernel.questions.reach_avoid import COMPOSED, start_function
from cegis.problem import Problem, Regions


@dataclass(frozen=True, repr=False)
class ComposedCertificate(Certificate):
    """Runs from the initial set stay safe and in `box`, and arrive by the time bound."""

    verdict = "proved"

    box: Box
    functions: Mapping[str, Expr]
    reach_time_bound: Fraction
    lemmas: Lemmas
    controller: Mapping[str, Expr] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, lemmas: Lemmas, box: Box, bound: Fraction) -> ComposedCertificate:
        """`box` must hold each lemma's own."""
        return cls(problem, box, {"v": start_function(initial_set(problem))}, bound, lemmas)

    @cached_property
    def regions(self) -> Regions:
        return Regions.closed_loop(self.problem, self.controller, self.box)

    @property
    def proved_region(self) -> Formula:
        """A set of starts that all succeed. It is no more than was asked."""
        return initial_set(self.problem)

    @unchecked()
    def outlines(self) -> list[flowpipes.Outline]:
        """For each step of each flowpipe: its times, and the lows and highs of a box round it."""
        closed = self.regions.problem
        pipes = (each for each in self.lemmas if each.get("rule") == "flowpipe")
        return [step for each in pipes for step in flowpipes.outlines(closed, each)]

    def describe(self) -> str:
        lines = [made_of(self.lemmas)]
        return "\n".join([*lines, *(f"  {u} = {show(law)}" for u, law in self.controller.items())])

    def claimed(self) -> dict[str, Any]:
        laws = {name: show(law) for name, law in self.controller.items()}
        return {
            "box": write_box(self.box),
            "conditions": COMPOSED,
            "functions": {name: show(each) for name, each in self.functions.items()},
            **({"controller": laws} if laws else {}),
            "reach_time_bound": write_number(self.reach_time_bound),
        }

    def proof(self) -> Lemmas:
        return self.lemmas

    def as_lemma(self, problem: Problem) -> Lemmas:
        """As a part of a proof of `problem`, which has the same dynamics and other sets."""
        return restated(self.lemmas, self.problem, problem)

    @classmethod
    def from_fields(
        cls, problem: Problem, data: Mapping[str, Any], lemmas: Lemmas
    ) -> ComposedCertificate:
        return cls(
            problem,
            box=read.field(data, "box", lambda value: read.read_box(value, problem.states)),
            functions=read.field(data, "functions", lambda v: read.named(v, ["v"], problem.read)),
            reach_time_bound=read.field(data, "reach_time_bound", read.number),
            lemmas=lemmas,
            controller=read_controller(problem, data),
        )
