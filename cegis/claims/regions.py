"""The regions that conditions range over, each on the cautious side of the user's sets."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from cegis.errors import InputError
from cegis.model.box import Box
from cegis.model.expr import Expr, fold
from cegis.model.formula import Formula, all_of, closed, conjuncts, map_atoms, negate, opened
from cegis.model.problem import Problem
from cegis.model.unfolding import unfolded

#: `transit` is K, where a run is before it arrives. `exit` is the wall outside the target.
RegionName: TypeAlias = Literal["start", "transit", "wall", "exit"]


def initial_set(problem: Problem) -> Formula:
    if problem.initial is None:
        raise InputError('the problem has no initial set: add initial = "..." under [sets]')
    return problem.initial


def _plain(formula: Formula) -> Formula:
    """The same set, with abs(x) < 1 as -1 < x < 1. Each abs inside another doubles the atoms."""

    def nesting(node: Expr, inner: list[int]) -> int:
        return max(inner, default=0) + (node.op == "abs")

    return map_atoms(formula, lambda a: unfolded(a) if fold(a.expr, nesting) <= 4 else a)


@dataclass(frozen=True)
class Regions:
    """A problem whose safe set is cut down to a working box."""

    problem: Problem
    box: Box

    @cached_property
    def inside(self) -> Formula:
        """open(X), within the box."""
        return all_of(
            dict.fromkeys(
                conjuncts(opened(all_of([_plain(self.problem.safe), self.box.formula()])))
            )
        )

    @cached_property
    def target(self) -> Formula:
        """open(Xr), less the conjuncts of open(X): a run arrives inside X, where those hold."""
        implied = conjuncts(opened(_plain(self.problem.safe)))
        return all_of(p for p in conjuncts(opened(_plain(self.problem.target))) if p not in implied)

    @cached_property
    def start(self) -> Formula:
        return closed(_plain(initial_set(self.problem)))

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


def closed_loop_regions(problem: Problem, controller: Mapping[str, Expr], box: Box) -> Regions:
    return Regions(problem.closed_loop(controller) if controller else problem, box)
