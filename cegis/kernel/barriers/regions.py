"""The regions that conditions range over, each on the cautious side of the user's sets."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from cegis.kernel.errors import InputError
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import (
    Formula,
    all_of,
    closed,
    conjuncts,
    negate,
    opened,
)
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.language.unfolding import unfolded

#: `transit` is K, where a run is before it arrives. `wall` is the boundary of X, and `exit` is
#: the part of that outside the target. Back ends and stored evidence know them by these names.
RegionName: TypeAlias = Literal["start", "transit", "wall", "exit"]


def initial_set(problem: ParsedProblem) -> Formula:
    if problem.initial is None:
        raise InputError('the problem has no initial set: add initial = "..." under [sets]')
    return problem.initial


@dataclass(frozen=True)
class Regions:
    """A problem whose safe set is cut down to a working box."""

    problem: ParsedProblem
    box: Box

    @cached_property
    def inside(self) -> Formula:
        """open(X), within the box."""
        both = all_of([unfolded(self.problem.safe), self.box.formula()])
        return all_of(dict.fromkeys(conjuncts(opened(both))))

    @cached_property
    def target(self) -> Formula:
        """open(Xr), less the conjuncts of open(X): a run arrives inside X, where those hold."""
        implied = conjuncts(opened(unfolded(self.problem.safe)))
        return all_of(
            p for p in conjuncts(opened(unfolded(self.problem.target))) if p not in implied
        )

    @cached_property
    def start(self) -> Formula:
        return closed(unfolded(initial_set(self.problem)))

    @cached_property
    def transit(self) -> Formula:
        return all_of([closed(self.inside), negate(self.target)])

    @cached_property
    def wall(self) -> Formula:
        return all_of([closed(self.inside), negate(self.inside)])

    @cached_property
    def exit(self) -> Formula:
        return all_of([self.wall, negate(self.target)])

    def __getitem__(self, name: RegionName) -> Formula:
        region: Formula = getattr(self, name)
        return region
