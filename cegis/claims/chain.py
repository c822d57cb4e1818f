"""The certificate of a funnel chain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from cegis.claims import fields as read
from cegis.claims.certificate import Certificate
from cegis.claims.funnel import Arrival, Cover, Passage, Step
from cegis.claims.regions import Regions, closed_loop_regions
from cegis.model.box import Box
from cegis.model.expr import MINUS_ONE, ONE, Expr
from cegis.model.formula import And, Atom, Formula, all_of, negate
from cegis.model.operations import applied
from cegis.model.printer import show
from cegis.model.problem import Problem

#: What a chain has for `conditions`.
FUNNELS = "funnels"


def passage(regions: Regions) -> Passage:
    """What the funnels must show. A start that is safe and in the target needs none."""
    waiting = all_of([regions.start, negate(all_of([regions.inside, regions.target]))])
    return Passage(waiting, regions.inside, regions.target, regions.problem.disturbances)


def start_function(start: Formula) -> Expr:
    """A function v with v >= 0 only on the set, whose atoms are weak."""
    if isinstance(start, Atom):
        return start.expr
    both = isinstance(start, And)
    if not start.parts:
        return ONE if both else MINUS_ONE
    return applied("min" if both else "max", [start_function(part) for part in start.parts])


@dataclass(frozen=True, repr=False)
class ChainCertificate(Certificate):
    """Runs from where v >= 0 keep to funnels, safely and in `box`, and arrive by the time bound."""

    verdict = "proved"

    box: Box
    functions: Mapping[str, Expr]
    reach_time_bound: Fraction
    cover: Cover
    controller: Mapping[str, Expr] = field(default_factory=dict)

    @cached_property
    def regions(self) -> Regions:
        return closed_loop_regions(self.problem, self.controller, self.box)

    @property
    def claim(self) -> Passage:
        """The regions' passage, along which each control also keeps within its bounds."""
        plain, laws = passage(self.regions), self.controller
        gaps = (
            g for u, low, high in self.problem.controls for g in (laws[u] - low, high - laws[u])
        )
        return replace(plain, through=all_of([plain.through, *(Atom(g, False) for g in gaps)]))

    @property
    def proved_region(self) -> Formula:
        """A set of starts that all succeed. Funnels prove no more than was asked."""
        return self.regions.start

    def outlines(self) -> list[list[tuple[float, Sequence[float], Sequence[float]]]]:
        """For each funnel and step: when it ends, and the lows and highs of a box round it."""
        return [[_outline(step) for step in funnel.steps] for funnel in self.cover.funnels]

    def describe(self) -> str:
        funnels = self.cover.funnels
        cells = sum(isinstance(case, Arrival) for case in self.cover.cases)
        counts = {"funnel": len(funnels), "step": sum(len(f.steps) for f in funnels), "case": cells}
        funnel_count, steps, cases = (f"{n} {word}{'s' * (n != 1)}" for word, n in counts.items())
        lines = [f"The runs keep to {funnel_count} with {steps}, and arrive in {cases}."]
        return "\n".join([*lines, *(f"  {u} = {show(law)}" for u, law in self.controller.items())])

    def summary(self) -> dict[str, Any]:
        laws = {name: show(law) for name, law in self.controller.items()}
        return {
            "box": read.write_box(self.box),
            "conditions": FUNNELS,
            "functions": {name: show(each) for name, each in self.functions.items()},
            **({"controller": laws} if laws else {}),
            "reach_time_bound": read.write_number(self.reach_time_bound),
        }

    def fields(self) -> dict[str, Any]:
        return self.summary() | {"evidence": self.cover.to_dict()}

    @classmethod
    def from_fields(cls, problem: Problem, data: Mapping[str, Any]) -> ChainCertificate:
        def expression(value: Any) -> Expr:
            return problem.parse(read.text(value))

        def expressions(key: str, names: Sequence[str]) -> dict[str, Expr]:
            return read.field(data, key, lambda value: read.named(value, names, expression))

        controlled = problem.controls or data.get("controller")
        return cls(
            problem,
            box=read.field(data, "box", lambda value: read.read_box(value, problem.states)),
            functions=expressions("functions", ("v",)),
            reach_time_bound=read.field(data, "reach_time_bound", read.number),
            cover=read.field(data, "evidence", lambda v: Cover.from_dict(v, problem.states)),
            controller=expressions("controller", problem.controls.names) if controlled else {},
        )


def _outline(step: Step) -> tuple[float, Sequence[float], Sequence[float]]:
    lows, highs = [], []
    for terms, radius in zip(step.centre, step.radii, strict=True):
        middle = sum(c for key, c in terms.items() if not any(key))
        reach = radius + sum(abs(c) for key, c in terms.items() if any(key))
        lows.append(middle - reach)
        highs.append(middle + reach)
    return float(step.until), lows, highs
