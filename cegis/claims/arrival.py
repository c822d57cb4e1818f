"""The conditions that bound the arrival time."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from cegis.claims.conditions import Rules
from cegis.claims.forms import Condition, Goal


@dataclass(frozen=True)
class Levels:
    """Each start has a barrier above `barrier`, and it stays there. Meanwhile that guide's clock
    starts above `floor`, rises at `rate` or faster, and is below `ceiling` until the run arrives.
    """

    barrier: Fraction
    floor: Fraction
    ceiling: Fraction
    rate: Fraction

    @property
    def time(self) -> Fraction:
        return max(Fraction(0), (self.ceiling - self.floor) / self.rate)


def arrival_conditions(rules: Rules, levels: Levels) -> list[Condition]:
    entered = tuple(Goal(guide.barrier - levels.barrier) for guide in rules.guides)
    conditions = [Condition("level", "start", entered)]
    for index, guide in enumerate(rules.guides):
        tag = str(index + 1) if len(rules.guides) > 1 else ""
        outside = Goal(-(guide.barrier - levels.barrier))
        below = Goal(-(guide.clock - levels.ceiling))
        conditions.append(Condition(f"floor{tag}", "start", (Goal(guide.clock - levels.floor),)))
        conditions.append(Condition(f"ceiling{tag}", "transit", (below, outside)))
        if guide.gain.op != "const" or guide.gain.value * levels.barrier < levels.rate:
            rising = Goal(guide.clock.lie - levels.rate)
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
