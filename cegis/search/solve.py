"""One run from a problem to a result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeAlias

from cegis import stopwatch
from cegis.attempts.attempt import Attempt, Context, Interim, Outcome, Round, Spent
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.attempts.premises import check_starts, require_a_start_in_the_domain
from cegis.kernel.deadline import Deadline
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem
from cegis.result import Result
from cegis.search.explanation import explanation
from cegis.search.portfolio import Portfolio
from cegis.search.supervision import Listener as Listener
from cegis.search.supervision import Record, supervised

Plan: TypeAlias = Callable[[Context, Options, Method], Iterable[Attempt]]


class _Raised(BaseException):
    """Carries a callback's exception past the portfolio, which would take it for an attempt's."""


@contextmanager
def listening(callback: Callable[[Round], object] | None) -> Iterator[Listener]:
    """A listener that hands each round to the callback. If that raises, the run ends with it."""

    def listener(event: Round | str) -> None:
        if callback is not None and isinstance(event, Round):
            try:
                callback(event)
            except Exception as error:
                raise _Raised(error) from None

    try:
        yield listener
    except _Raised as raised:
        raise raised.args[0] from None


def solve(
    problem: Problem, options: Options, plan: Plan, listener: Listener | None = None
) -> Result:
    """Simulate, then run the plan's attempts until one gives a checked answer."""
    record = Record(listener)
    outcome = supervised(partial(_search, problem, plan), problem, options, record)
    return record.result(problem, outcome)


def _search(
    problem: Problem, plan: Plan, options: Options, deadline: Deadline, record: Record
) -> Outcome:
    method, within = options.method(problem), options.time_limit(problem)
    record("simulating")
    seen = Simulation.of(problem, options.seed, deadline)
    check_starts(seen, deadline)
    require_a_start_in_the_domain(problem, deadline)
    record(Spent("simulating", stopwatch.now() - record.began))
    context = Context(problem, seen, options.seed, deadline, within, record)
    if record.relay:  # A worker may be killed before it can explain.
        record(Interim(Outcome(reason=explanation([], [], context, options))))
    outcomes = Portfolio(plan(context, options, method), context, options.workers).run()
    for found in filter(None, [*outcomes, record.interim]):
        if found.certificate:
            return found
    details = method.details
    for outcome in outcomes:
        details |= outcome.details
    if record.rounds and not deadline.remaining:
        details |= {"searched": record.rounds[-1].conditions, "degree": record.rounds[-1].degree}
    reason = explanation(outcomes, record.rounds, context, options)
    return Outcome(None, reason, details)
