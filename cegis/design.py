"""What `region` and `control` try. Their problems have a gap: the starts, or the feedback law."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cegis import stopwatch
from cegis.attempts.attempt import Attempt, Context, Outcome, Spent
from cegis.attempts.causes import size
from cegis.attempts.options import Options
from cegis.attempts.premises import (
    require_a_start_for_each_state,
    require_no_controls,
)
from cegis.attempts.scope import own_fits
from cegis.errors import InputError
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.expr import const
from cegis.kernel.language.formula import FALSE, all_of, any_of
from cegis.numerics.simulation import EMPTY, Simulation
from cegis.problem import Problem
from cegis.result import Result
from cegis.search.explanation import out_of_time, paragraph
from cegis.search.portfolio import Portfolio
from cegis.search.sequel import in_turn
from cegis.search.supervision import Listener, Record, supervised


def region(problem: Problem, options: Options, listener: Listener | None = None) -> Result:
    from cegis.strategies.region.attempt import RegionSearch

    require_no_controls(problem)
    if (options.candidate, options.within, options.tighten) != (None, None, False):
        raise InputError("region takes no candidate, within or tighten: those are for verify.")
    if problem.horizon or problem.clock:
        raise InputError(
            "region takes no problem with a horizon or with the time in it. Leave out the horizon, "
            "or declare the time as a state."
        )
    options.require_fit_for(problem)
    if problem.question != "reach-avoid":
        return _lasting_region(problem, options, listener)
    search = RegionSearch(options.method(problem))
    if problem.initial is not None:
        return _design(problem, problem, search, options, listener, _region_advice)
    if not own_fits(search.method):
        raise InputError(
            "without an initial set, a region is grown with the default learner and conditions "
            "only. Leave out those options, or give the problem an initial set."
        )
    stand_in = problem.with_sets(initial=all_of([problem.safe, problem.target]))
    try:
        return _design(problem, stand_in, search, options, listener, _region_advice)
    except InputError as error:
        if str(error) == EMPTY:
            raise InputError("no point of the target is safe, so no run can succeed.") from None
        raise


def _lasting_region(problem: Problem, options: Options, listener: Listener | None) -> Result:
    from cegis.questions.attraction import with_some_starts
    from cegis.questions.region import LastingRegionSearch

    search = LastingRegionSearch(options.method(problem))
    if not own_fits(search.method):
        raise InputError(
            f"for `{problem.question}`, a region is grown with the default learner and conditions "
            "only. Leave out those options."
        )
    everywhere = all_of([problem.safe, problem.domain])
    stand_in = problem.with_sets(initial=any_of([problem.initial or FALSE, everywhere]))
    if problem.question == "stable":
        stand_in = with_some_starts(problem)
    return _design(problem, stand_in, search, options, listener, _region_advice)


def control(problem: Problem, options: Options, listener: Listener | None = None) -> Result:
    from cegis.strategies.control.attempt import ControlSearch

    if problem.sequel:
        from cegis.questions.verify import verify

        return in_turn(control, verify, problem, options, listener)
    options.require_fit_for(problem)
    if not problem.controls:
        raise InputError(
            "this problem has no controls. Give each one's bounds under [controls], as in "
            "u = [-2, 2], or use `cegis verify`."
        )
    if (options.candidate, options.within, options.tighten) != (None, None, False):
        raise InputError(
            "control takes no candidate, within or tighten. Save the closed loop with "
            "--closed-loop FILE, and give them to `cegis verify FILE`."
        )
    require_a_start_for_each_state(problem)
    method = options.method(problem)
    search: Attempt = ControlSearch(method, options.unaided(method))
    if not problem.plain:
        from cegis.questions.control import SteeringSearch

        search = SteeringSearch(replace(options, options=dict(options.options or {})), method)
    return _design(problem, problem, search, options, listener, _control_advice)


def _design(
    problem: Problem,
    stand_in: Problem,
    attempt: Attempt,
    options: Options,
    listener: Listener | None,
    advice: Callable[[Context], str],
) -> Result:
    """Run an attempt that reports through `Best`, on a problem that cannot be simulated as it is.

    `stand_in` is the problem with some initial set. Its controls are held constant to simulate it.
    """
    record = Record(listener)
    search = partial(_search, problem, stand_in, attempt, advice)
    outcome = supervised(search, problem, options, record)
    return record.result(outcome.certificate.problem if outcome.certificate else problem, outcome)


def _search(
    problem: Problem,
    stand_in: Problem,
    attempt: Attempt,
    advice: Callable[[Context], str],
    options: Options,
    deadline: Deadline,
    record: Record,
) -> Outcome:
    if inputs := stand_in.controls:
        some = {name: const((low + 2 * high) / 3) for name, low, high in inputs}
        stand_in = stand_in.closed_loop(some)
    seen = Simulation.of(stand_in, options.seed, deadline)
    record(Spent("simulating", stopwatch.now() - record.began))
    context = Context(problem, seen, options.seed, deadline, None, record)
    outcomes = Portfolio([attempt], context, 1).run()
    last, cause = record.interim or Outcome(), size(problem)
    lines = [cause.what if cause else "", last.reason, *(outcome.reason for outcome in outcomes)]
    if not deadline.remaining:
        lines.append(out_of_time(options))
    details = options.method(problem).details | dict(last.details)
    return Outcome(last.certificate, paragraph([*lines, advice(context)]), details)


def _region_advice(context: Context) -> str:
    more = "a higher --degree" if context.deadline.remaining else "a longer --timeout"
    if context.problem.question == "stable":
        return f"Try {more}. If the equilibrium is unstable, `cegis verify` can show that."
    return f"Try {more}, a larger target, or a safe set that is bounded more closely."


def _control_advice(context: Context) -> str:
    more = "another --seed" if context.deadline.remaining else "a longer --timeout"
    return (
        "That does not show that no controller exists. "
        f"Try {more}, or wider bounds on the controls."
    )
