"""One run from a problem with a gap in it to a result."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cegis import stopwatch
from cegis.deadline import OutOfTime
from cegis.model.problem import Problem
from cegis.numerics.survey import survey
from cegis.search import wording
from cegis.search.attempt import Attempt, Context, Outcome, Spent
from cegis.search.explanation import out_of_time
from cegis.search.options import Options
from cegis.search.portfolio import Portfolio
from cegis.search.result import Result
from cegis.search.solve import Listener, Record


def design(
    problem: Problem,
    stand_in: Problem,
    attempt: Attempt,
    options: Options,
    listener: Listener | None,
    advice: Callable[[Context], str],
) -> Result:
    """Run an attempt that reports through `Best`, on a problem that cannot be simulated as it is.

    `stand_in` is the problem with its gap filled in: some initial set, or some controller.
    """
    deadline, record = options.deadline(), Record(listener)
    outcomes, context = [], None
    try:
        with np.errstate(all="ignore"):
            seen = survey(stand_in, options.seed, deadline)
        record(Spent("simulating", stopwatch.now() - record.began))
        context = Context(problem, seen, options.seed, deadline, None, record)
        outcomes = Portfolio([attempt], context, 1).run()
    except OutOfTime:
        pass
    last = record.interim or Outcome()
    lines = [last.reason, *(outcome.reason for outcome in outcomes)]
    if not deadline.remaining:
        lines.append(out_of_time(options))
    lines.append(advice(context) if context else "")
    reason = "\n".join(map(wording.sentence, dict.fromkeys(filter(None, lines))))
    details = options.method(problem).details | dict(last.details)
    subject = last.certificate.problem if last.certificate else problem
    return record.result(subject, Outcome(last.certificate, reason, details))
