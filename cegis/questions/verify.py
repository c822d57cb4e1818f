"""From a problem to the plan for its question."""

from __future__ import annotations

from dataclasses import replace

from cegis import plan, stopwatch
from cegis.attempts.options import Options
from cegis.attempts.premises import require_a_start_for_each_state, require_no_controls
from cegis.problem import Problem
from cegis.result import Result
from cegis.search.sequel import in_turn
from cegis.search.solve import Listener, Plan, solve


def plan_for(question: str) -> Plan:
    """It is given the context of the problem that was asked, with the simulation of
    `cegis.reduction.watched`. Plain reach-avoid loads none of these plans."""
    with stopwatch.stopped():
        from cegis.questions import reach_at, reach_avoid, reach_stay, safe, stable
    plans: dict[str, Plan] = {
        "reach-avoid": reach_avoid.attempts,
        "safe": safe.attempts,
        "reach-at": reach_at.attempts,
        "reach-stay": reach_stay.attempts,
        "stable": stable.attempts,
    }
    return plans[question]


def verify(problem: Problem, options: Options, listener: Listener | None = None) -> Result:
    if problem.sequel:
        return in_turn(verify, verify, problem, options, listener)
    options.require_fit_for(problem)
    if problem.plain:
        return plan.verify(problem, options, listener)
    require_no_controls(problem)
    if problem.question == "stable" and problem.initial is None:
        from cegis.questions import attraction

        found = solve(attraction.with_some_starts(problem), options, attraction.attempts, listener)
        return replace(found, problem=found.certificate.problem if found.certificate else problem)
    require_a_start_for_each_state(problem)
    return solve(problem, options, plan_for(problem.question), listener)
