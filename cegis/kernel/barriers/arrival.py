"""The conditions that bound the arrival time."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from cegis.kernel.barriers.conditions import Rules
from cegis.kernel.barriers.forms import Condition, Goal
from cegis.kernel.language import fields as read


@dataclass(frozen=True)
class Levels:
    """Each start has a barrier of at least `barrier`, and keeps it. That guide's ranking function
    starts at `floor` or more, rises at `rate` or faster, and cannot pass `ceiling` before arrival.
    """

    barrier: Fraction
    floor: Fraction
    ceiling: Fraction
    rate: Fraction

    @property
    def time(self) -> Fraction:
        return max(Fraction(0), (self.ceiling - self.floor) / self.rate)


def read_levels(value: Any) -> Levels:
    return Levels(**read.named(value, ("barrier", "floor", "ceiling", "rate"), read.number))


def arrival_conditions(rules: Rules, levels: Levels) -> list[Condition]:
    conditions = []
    if levels.barrier:  # The constraint set's own start condition gives the level 0.
        entered = (Goal(guide.barrier - levels.barrier, strict=False) for guide in rules.guides)
        conditions.append(Condition("level", "start", tuple(entered)))
    for index, guide in enumerate(rules.guides):
        tag = str(index + 1) if len(rules.guides) > 1 else ""
        outside = Goal(-(guide.barrier - levels.barrier))
        above = Goal(guide.ranking - levels.floor, strict=False)
        below = Goal(-(guide.ranking - levels.ceiling), strict=False)
        conditions.append(Condition(f"floor{tag}", "start", (above, outside) if tag else (above,)))
        conditions.append(Condition(f"ceiling{tag}", "transit", (below, outside)))
        if guide.gain.op != "const" or guide.gain.value * levels.barrier < levels.rate:
            rising = Goal(guide.ranking.lie - levels.rate, strict=False)
            conditions.append(Condition(f"rate{tag}", "transit", (rising, outside)))
    return conditions


def timed_conditions(rules: Rules, levels: Levels) -> list[Condition]:
    """The constraint set's conditions and those of the time bound, with none proved twice.

    A condition gives its place, and its name, to a later one that implies it.
    """
    kept = list(rules.conditions)
    for new in arrival_conditions(rules, levels):
        if any(old.implies(new) for old in kept):
            continue
        weaker = next((i for i, old in enumerate(kept) if new.implies(old)), None)
        if weaker is None:
            kept.append(new)
        else:
            kept[weaker] = Condition(kept[weaker].name, new.region, new.goals)
    return kept
