"""All that a barrier must show, rebuilt from its problem. docs/method.md has the argument."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.arithmetic.intervals import Interval, Undefined, enclose, ranges_of
from cegis.kernel.barriers.arrival import Levels, timed_conditions
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS, INVARIANCE_SETS, ConstraintSet
from cegis.kernel.barriers.forms import Condition
from cegis.kernel.barriers.regions import Regions, initial_set
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import guards
from cegis.kernel.language.expr import KINKED, Expr, nodes
from cegis.kernel.language.formula import TRUE, Atom, Formula, all_of, any_of, atoms, opposite
from cegis.kernel.language.kinks import by_cases
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.obligations.obligation import Obligation


@dataclass(frozen=True)
class Barrier:
    """Functions that are said to meet a constraint set."""

    regions: Regions
    conditions: ConstraintSet
    functions: Mapping[str, Expr]
    beta: Expr | None
    #: For each control, where it is within its bounds.
    admissible: Mapping[str, Formula]


def read_functions(
    problem: ParsedProblem, data: Mapping[str, Any]
) -> tuple[ConstraintSet, dict[str, Expr], Expr | None]:
    """A constraint set, its functions and its beta. They can depend only on the states."""
    known = CONSTRAINT_SETS | INVARIANCE_SETS
    conditions = known[read.field(data, "conditions", read.one_of(known))]
    names = conditions.functions
    functions = read.field(data, "functions", lambda value: read.named(value, names, problem.read))
    beta = read.field(data, "beta", problem.read) if conditions.beta else None
    return conditions, functions, beta


def of_barrier(barrier: Barrier, levels: Levels | None) -> Iterator[Obligation]:
    """The side conditions, the constraint set's, and with levels those of the time bound."""
    regions, conditions, beta = barrier.regions, barrier.conditions, barrier.beta
    if min(regions.box.radii) <= 0:
        raise Invalid("the box must give each state an interval of some width")
    if conditions.beta == "constant" and (beta is None or beta.variables):
        raise Invalid(f"{conditions.name} needs a constant beta")
    yield from side_conditions(regions, barrier.functions, beta)
    if conditions.beta == "constant" and beta is not None:
        yield Obligation("beta_positive", regions.box, TRUE, Atom(beta, strict=True))
    for name, bounds in barrier.admissible.items():
        yield Obligation(f"input_{name}", regions.box, regions.transit, bounds)
    rules = conditions.rules(beta)
    for condition in rules.conditions if levels is None else timed_conditions(rules, levels):
        yield of_condition(condition, regions, barrier.functions)


def of_condition(
    condition: Condition, regions: Regions, functions: Mapping[str, Expr]
) -> Obligation:
    """Its box has the states, and then the disturbances if the condition uses the flow."""
    problem = regions.problem
    box = regions.box * problem.disturbances if condition.uses_flow else regions.box
    goal = by_cases(condition.at(functions, problem.field))
    return Obligation(condition.name, box, regions[condition.region], goal)


def side_conditions(
    regions: Regions, functions: Mapping[str, Expr], beta: Expr | None = None
) -> list[Obligation]:
    """Those that are not trivial. Raises Invalid or Undecided if the start set has no bounds."""
    problem, box = regions.problem, regions.box
    sets = (
        atom.expr
        for each in (problem.safe, initial_set(problem), problem.target)
        for atom in atoms(each)
    )
    found = [
        Obligation("sets_defined", box, TRUE, _defined(sets)),
        start_inside(regions),
        Obligation("dynamics_defined", box * problem.disturbances, regions.transit, _near(regions)),
        Obligation("functions_smooth", box, TRUE, _smooth(list(functions.values()))),
        Obligation("beta_sign", box, regions.transit, TRUE if beta is None else Atom(beta, False)),
    ]
    return [each for each in found if each.goal != TRUE]


def start_inside(regions: Regions) -> Obligation:
    """Every start is in open(X) and in the working box."""
    box = start_box(regions.start, regions.problem.states)
    return Obligation("start_inside", box, regions.start, regions.inside)


def start_box(start: Formula, states: tuple[str, ...]) -> Box:
    """A box round all of the set, however far it reaches."""
    ranges = hull(start, states)
    if ranges is None:
        raise Invalid("the initial set is empty")
    if (box := as_box(ranges)) is None:
        name = next(name for name, ends in ranges.items() if float in map(type, ends))
        raise Undecided(
            f"the initial set could not be shown to be bounded in {name}: "
            f"add bounds to it, as in -10 <= {name} <= 10"
        )
    return box


def _defined(roots: Iterable[Expr]) -> Formula:
    """Where this holds on a set, the expressions are defined and continuous on that set."""
    needs = guards(roots).items()
    return all_of(Atom(term.args[0], False) if term.op == "sqrt" else need for term, need in needs)


def _near(regions: Regions) -> Formula:
    """Where this holds, the dynamics are defined and continuous on a neighbourhood.

    Each guard is an open condition. A square root needs none if its argument is never negative.
    """
    ranges = ranges_of(regions.problem.disturbances)
    for name, low, high in regions.box:
        ranges[name] = Interval(low - (high - low) / 2**20, high + (high - low) / 2**20)

    def harmless(term: Expr) -> bool:
        try:
            with precision():
                return term.op == "sqrt" and enclose(term.args[0], ranges).low >= 0
        except Undefined:
            return False

    needs = guards(regions.problem.dynamics).items()
    return all_of(need for term, need in needs if not harmless(term))


def _smooth(roots: list[Expr]) -> Formula:
    """Where this holds, the expressions are smooth: no pole, no root of 0 and no kink."""
    needs = list(guards(roots).values())
    for node in nodes(root for root in roots if not root.polynomial):
        if (node.op in KINKED or node.op == "cbrt") and node.variables:
            gap = node.args[0] if len(node.args) == 1 else node.args[0] - node.args[1]
            needs.append(any_of([Atom(gap, strict=True), Atom(opposite(gap), strict=True)]))
    return all_of(needs)
