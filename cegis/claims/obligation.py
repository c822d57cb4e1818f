"""The one kind of statement that verifiers and the checker decide."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from cegis.model.box import Box
from cegis.model.formula import Formula, any_of, negate


@dataclass(frozen=True)
class Obligation:
    """At every point of `box` that lies in `region`, `goal` holds."""

    name: str
    box: Box
    region: Formula
    goal: Formula

    @cached_property
    def formula(self) -> Formula:
        """What must be true all over the box. An atom is never true where it is undefined."""
        return any_of([self.goal, negate(self.region)])
