"""Faults that are plain before any search: in the problem, in beta, or in the constraint set."""

from __future__ import annotations

import numpy as np

from cegis.backends import registry
from cegis.backends.protocols import Task, Valid, Violated
from cegis.claims.obligation import Obligation
from cegis.claims.regions import initial_set
from cegis.deadline import Deadline
from cegis.errors import InputError
from cegis.model.expr import Expr
from cegis.model.formula import FALSE, Atom, all_of, atoms, closed, negate, opened
from cegis.model.printer import show
from cegis.model.syntax import shorten
from cegis.numerics.domain import undefined_term
from cegis.numerics.equilibria import equilibria
from cegis.numerics.evaluate import Evaluator, Margin
from cegis.numerics.samples import Samples
from cegis.numerics.survey import EMPTY, Survey
from cegis.search.wording import at


def check_starts(survey: Survey, deadline: Deadline) -> None:
    """Raises InputError if there are none, or if an expression has no value at one."""
    problem = survey.problem
    initial = initial_set(problem)
    starts = survey.starts[Margin(initial, problem.states).holds(survey.starts)]
    if not len(survey.starts) and survey.bounded:
        nothing = Obligation("empty", survey.hull, closed(initial), FALSE)
        if isinstance(registry.verifier("bounds")().decide(nothing, deadline), Valid):
            raise InputError(EMPTY)
    sets = all_of([problem.safe, problem.target])
    moving = Margin(all_of([problem.safe, negate(problem.target)]), problem.states).holds(starts)
    inputs = np.resize(survey.runs.disturbances, (len(starts), len(problem.disturbances)))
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


def unprovable(survey: Survey) -> str:
    """What to change, if the initial set rules out every proof."""
    problem = survey.problem
    if not (survey.bounded and len(survey.starts)):
        return "Add bounds on every state to the initial set, as tight as you can."
    inside = Margin(opened(problem.safe), problem.states).holds(survey.starts)
    if not inside.all():
        return (
            "A proof needs the initial set strictly inside the safe set, and it is not "
            f"{at(problem, survey.starts[inside.argmin()])}. Leave a gap between their edges."
        )
    return ""


def check_beta(beta: Expr, samples: Samples, deadline: Deadline) -> None:
    """Raises InputError at a point of K where beta(x) is negative."""
    regions = samples.regions
    value, points = Evaluator([beta], regions.box.names), samples["transit"][:, : len(regions.box)]
    if (value(points) >= 0).all():
        sign = Obligation("beta", regions.box, regions.transit, Atom(beta, strict=False))
        answer = registry.verifier("bounds")().decide(sign, deadline)
        if isinstance(answer, Violated):
            points = np.vstack([points, samples.within("transit", answer.points)])
    values = value(points)[:, 0]
    worst = np.argmin(values)  # The first nan, if there is one.
    if not values[worst] >= -1e-12 * np.abs(values).max():
        place = at(regions.problem, points[worst])
        raise InputError(
            f"beta = {shorten(show(beta))} is {values[worst]:.4g} {place}. "
            "It must be at least 0 all over the safe set, outside the target."
        )


def obstruction(task: Task) -> str:
    """Why no function can meet the constraint set, if that is seen at once."""
    regions = task.regions
    for condition in task.rules.conditions:
        goal, *excuses = condition.goals
        if goal.strict and not excuses and all(term.lie for term in goal.form.terms):
            rests = equilibria(regions.problem, regions.box)
            for point in rests[Margin(regions.transit, regions.box.names)(rests) >= 0]:
                return (
                    f"an equilibrium {at(regions.problem, point)} rules out "
                    f"`{task.conditions.name}`: it is safe and outside the target, and Lv is 0 "
                    "there for every v. Choose other conditions"
                )
    return ""
