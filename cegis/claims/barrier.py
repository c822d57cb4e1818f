"""The certificate of a guidance-barrier function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from cegis.claims import fields as read
from cegis.claims.arrival import Levels
from cegis.claims.certificate import Certificate
from cegis.claims.conditions import CONSTRAINT_SETS, ConstraintSet, Rules
from cegis.claims.regions import Regions, closed_loop_regions
from cegis.errors import InputError
from cegis.model.box import Box
from cegis.model.expr import Expr
from cegis.model.formula import Atom, Formula, all_of, any_of
from cegis.model.printer import show
from cegis.model.problem import Problem

_LEVELS = ("barrier", "floor", "ceiling", "rate")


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

    @cached_property
    def regions(self) -> Regions:
        return closed_loop_regions(self.problem, self.controller, self.box)

    @cached_property
    def rules(self) -> Rules:
        return self.conditions.rules(self.beta)

    @property
    def proved_region(self) -> Formula:
        """R, a set of starts that all succeed."""
        barriers = (guide.barrier.at(self.functions, {}) for guide in self.rules.guides)
        return all_of([self.regions.inside, any_of(Atom(each, True) for each in barriers)])

    def summary(self) -> dict[str, Any]:
        data: dict[str, Any] = {"box": read.write_box(self.box), "conditions": self.conditions.name}
        if self.beta is not None:
            data["beta"] = show(self.beta)
        data["functions"] = {name: show(each) for name, each in self.functions.items()}
        if self.controller:
            data["controller"] = {name: show(law) for name, law in self.controller.items()}
        return data | {"reach_time_bound": read.write_number(self.reach_time_bound)}

    def fields(self) -> dict[str, Any]:
        data = self.summary()
        if self.levels is not None:
            data["levels"] = {key: read.write_number(getattr(self.levels, key)) for key in _LEVELS}
        return data | {"evidence": dict(self.evidence)}

    @classmethod
    def from_fields(cls, problem: Problem, data: Mapping[str, Any]) -> BarrierCertificate:
        def expression(value: Any) -> Expr:
            return problem.parse(value if isinstance(value, str) else str(read.number(value)))

        def expressions(key: str, names: tuple[str, ...]) -> dict[str, Expr]:
            return read.field(data, key, lambda value: read.named(value, names, expression))

        conditions = read.field(data, "conditions", _constraint_set)
        levels = read.optional(data, "levels", lambda v: read.named(v, _LEVELS, read.number))
        controlled = problem.controls or data.get("controller")
        evidence = data.get("evidence")
        return cls(
            problem,
            box=read.field(data, "box", lambda value: read.read_box(value, problem.states)),
            conditions=conditions,
            functions=expressions("functions", conditions.functions),
            beta=read.field(data, "beta", expression) if conditions.beta else None,
            reach_time_bound=read.field(data, "reach_time_bound", read.number),
            levels=None if levels is None else Levels(**levels),
            controller=expressions("controller", problem.controls.names) if controlled else {},
            evidence=evidence if isinstance(evidence, Mapping) else {},
        )


def _constraint_set(name: Any) -> ConstraintSet:
    if read.text(name) not in CONSTRAINT_SETS:
        raise InputError(f"{name[:40]!r} is not one of {', '.join(CONSTRAINT_SETS)}")
    return CONSTRAINT_SETS[name]
