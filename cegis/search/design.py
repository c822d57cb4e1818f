"""One run from a problem with a gap in it to a result."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from cegis import stopwatch
from cegis.kernel.deadline import Deadline
from cegis.kernel.language.expr import const
from cegis.numerics.survey import survey
from cegis.problem import Problem
from cegis.search.attempt import Attempt, Context, Outcome, Spent
from cegis.search.causes import size
from cegis.search.explanation import out_of_time, paragraph
from cegis.search.options import Options
from cegis.search.portfolio import Portfolio
from cegis.search.result import Result
from cegis.search.supervision import Listener, Record, supervised


def design(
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
    seen = survey(stand_in, options.seed, deadline)
    record(Spent("simulating", stopwatch.now() - record.began))
    context = Context(problem, seen, options.seed, deadline, None, record)
    outcomes = Portfolio([attempt], context, 1).run()
    last, cause = record.interim or Outcome(), size(problem)
    lines = [cause.what if cause else "", last.reason, *(outcome.reason for outcome in outcomes)]
    if not deadline.remaining:
        lines.append(out_of_time(options))
    details = options.method(problem).details | dict(last.details)
    return Outcome(last.certificate, paragraph([*lines, advice(context)]), details)
