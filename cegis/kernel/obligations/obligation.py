"""The two kinds of fact about sets that the rules rest on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula, any_of, negate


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


@dataclass(frozen=True)
class Existence:
    """The formula holds at some point. If there is a `box`, that point lies in it."""

    name: str
    variables: tuple[str, ...]
    formula: Formula
    box: Box | None = None
