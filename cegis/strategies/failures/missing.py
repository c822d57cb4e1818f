"""Runs that are outside the target at the horizon, or for `reach-stay` at any time from then on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np

from cegis.attempts.attempt import Context
from cegis.attempts.restating import narrowed, simulated
from cegis.certificates.refutation import Refutation
from cegis.formats.printer import show, show_number
from cegis.kernel.language.formula import FALSE, TRUE, negate
from cegis.numerics.evaluate import Margin
from cegis.numerics.rounding import round_up
from cegis.numerics.runs import simulate
from cegis.problem import Problem
from cegis.strategies.failures.following import counterexample, follow, validated
from cegis.strategies.falsification.simulated import Counterexample, evolve

_TRIED = 3
_STEPS = 5000
_WINDOW = Fraction(
    51, 50
)  # The search for `reach-at` looks this far, as a multiple of the horizon.


def sampled_misses(context: Context) -> Iterator[Refutation]:
    """Among the simulation's starts, those that miss by most."""
    problem, seen = context.problem, context.simulation.runs
    assert problem.horizon
    horizon, target = problem.horizon[1], Margin(problem.target, problem.states)
    system = problem.as_reach_avoid(safe=TRUE, target=FALSE)
    inputs, deadline = seen.disturbances, context.deadline
    first = simulate(
        system,
        seen.starts,
        horizon=float(horizon),
        steps=_STEPS,
        disturbances=inputs,
        deadline=deadline,
    )
    depths, later = target(first.end), np.zeros(len(inputs))
    if problem.question == "reach-stay" and not depths.min(initial=0) < 0:
        then = simulate(system, first.end, disturbances=inputs, deadline=deadline)
        margins = target(then.points)
        for row in np.argsort(-margins)[(margins > 0).sum() :]:
            depths[then.owner[row]], later[then.owner[row]] = margins[row], then.times[row]
    depths = np.where(first.time >= float(horizon) * (1 - 1e-9), depths, np.inf)
    for run in np.argsort(depths)[: min(_TRIED, (depths <= 0).sum())]:
        yield from _claims(context, counterexample(context, run), float(horizon) + later[run])


def searched_misses(context: Context) -> Iterator[Refutation]:
    """Among the starts and the switching signals that come closest to missing."""
    problem = context.problem
    own = narrowed(context, simulated(_timed(problem), context))
    found = (each for trials in evolve(own) for each in trials.counterexamples(own, 2))
    for each in islice(found, _TRIED):
        start = each.start[: len(problem.states)]
        yield from _claims(context, replace(each, start=start), 0)


def _timed(problem: Problem) -> Problem:
    """The plain problem in which it is unsafe to miss. It is only simulated."""
    assert problem.horizon
    source, time = problem.as_reach_avoid().to_dict(), problem.clock
    sets, horizon = source["sets"], problem.horizon[1]
    if time is None:
        time = "time" + "_" * max(
            map(len, (*problem.variables, *problem.parameters, *problem.definitions))
        )
        source["dynamics"][time] = "1"
        sets["initial"] = f"({sets['initial']}) and {time} = 0"
    sets["safe"] = f"{time} < {show_number(horizon)} or ({sets['target']})"
    ends = problem.question == "reach-at"
    sets["target"] = f"{time} > {show_number(_WINDOW * horizon)}" if ends else show(FALSE)
    return Problem.from_dict(source)


def _claims(context: Context, chosen: Counterexample, until: float) -> Iterator[Refutation]:
    """At the horizon, and then where the run is seen to leave the target, up to about `until`."""
    problem = context.problem
    assert problem.horizon
    horizon, away = problem.horizon[1], Margin(negate(problem.target), problem.states)
    last = round_up(max(1.2 * until, 3 * float(horizon)))
    for run in validated(context, chosen):
        if not follow(run, horizon):
            continue
        if away(run.state[None])[0] >= 0:
            yield run.claim("misses", horizon)
        while problem.question == "reach-stay" and run.tracer.end < last and run.advance(last):
            if entry := run.entry(away):
                yield from (run.claim("misses", time) for time in run.times(*entry))
                break
