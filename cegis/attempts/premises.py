"""Faults in a problem that are plain before any search."""

from __future__ import annotations

import numpy as np

from cegis.attempts.causes import Cause
from cegis.attempts.wording import at, sentence
from cegis.backends import registry
from cegis.backends.protocols import Valid
from cegis.completion.inclusion import included
from cegis.errors import InputError
from cegis.formats.printer import show
from cegis.kernel.barriers.regions import initial_set
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.formula import FALSE, all_of, atoms, closed, negate, opened
from cegis.kernel.language.syntax import shorten
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.domain import undefined_term
from cegis.numerics.evaluate import Margin
from cegis.numerics.simulation import EMPTY, Simulation
from cegis.problem import Problem


def check_starts(simulation: Simulation, deadline: Deadline) -> None:
    """Raises InputError if there are none, or if an expression has no value at one."""
    problem = simulation.problem
    initial = initial_set(problem)
    starts = simulation.starts[Margin(initial, problem.states).holds(simulation.starts)]
    if not len(simulation.starts) and simulation.bounded:
        nothing = Obligation("empty", simulation.hull, closed(initial), FALSE)
        if isinstance(registry.verifier("bounds")().decide(nothing, deadline), Valid):
            raise InputError(EMPTY)
    sets = all_of([problem.safe, problem.target])
    moving = Margin(all_of([problem.safe, negate(problem.target)]), problem.states).holds(starts)
    inputs = np.resize(simulation.runs.disturbances, (len(starts), len(problem.disturbances)))
    points = np.hstack([starts, inputs])
    for where, expressions, among in (
        ("the sets", [atom.expr for atom in atoms(sets)], points),
        ("the dynamics", problem.dynamics, points[moving]),
    ):
        if found := undefined_term(expressions, problem.variables, among):
            raise InputError(
                f"{shorten(show(found[0]))}, in {where}, is undefined {at(problem, found[1])}, "
                "a point of the initial set. Narrow the initial set, or mend the term."
            )


def require_a_start_in_the_domain(problem: Problem, deadline: Deadline) -> None:
    initial, outside = initial_set(problem), negate(problem.domain)
    if outside != FALSE and included(initial, outside, problem.states, deadline):
        raise InputError("no start lies in the domain, so a proof would say nothing. Check both.")


def obstacle_to_proof(simulation: Simulation) -> Cause | None:
    """A fault of the initial set that rules out every proof."""
    problem = simulation.problem
    if not (simulation.bounded and len(simulation.starts)):
        fault = "no point of it was found" if simulation.bounded else "no bounds on it were found"
        return Cause(
            f"a proof needs a bounded initial set that can be sampled, and {fault}",
            "Add bounds on every state to the initial set, as tight as you can.",
        )
    inside = Margin(opened(problem.safe), problem.states).holds(simulation.starts)
    if not inside.all():
        return Cause(
            "a proof needs the initial set strictly inside the safe set, and it is not "
            + at(problem, simulation.starts[inside.argmin()]),
            "Leave a gap between their boundaries.",
        )
    return None


def unprovable(simulation: Simulation) -> str:
    """The same, in words. Empty if there is none."""
    return " ".join(map(sentence, obstacle_to_proof(simulation) or ()))


def require_a_start_for_each_state(problem: Problem) -> None:
    """A state that the initial set does not mention is most often a formula in the wrong table."""
    mentioned = {name for atom in atoms(initial_set(problem)) for name in atom.expr.variables}
    missing = [name for name in problem.states if name not in mentioned]
    if missing and problem.initial != FALSE and problem.question != "stable":
        name = missing[0]
        raise InputError(
            f"the initial set says nothing of {shorten(', '.join(missing))}. Each line under "
            f"[dynamics] makes a state, and gives its derivative. If {name} stands for a formula, "
            f"move it to [definitions]. If it is a state, say where it starts, as in {name} = 0."
        )


def require_no_controls(problem: Problem) -> None:
    if problem.controls:
        raise InputError(
            f"this problem has controls ({', '.join(problem.controls.names)}). Use `cegis control` "
            "to find a feedback law, or write yours into the dynamics."
        )
