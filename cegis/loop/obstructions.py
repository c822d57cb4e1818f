"""Faults in beta or in the constraint set, which are plain before any round."""

from __future__ import annotations

import numpy as np

from cegis.attempts.wording import at
from cegis.backends import registry
from cegis.backends.protocols import Task, Violated
from cegis.errors import InputError
from cegis.formats.printer import show
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Atom
from cegis.kernel.language.syntax import shorten
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.evaluate import Evaluator
from cegis.numerics.samples import Samples
from cegis.numerics.tightness import rests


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
            for point in rests(regions):
                return (
                    f"an equilibrium {at(regions.problem, point)} rules out "
                    f"`{task.conditions.name}`: it is safe and outside the target, and Lv is 0 "
                    "there for every v"
                )
    return ""
