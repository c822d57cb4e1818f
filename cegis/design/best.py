"""Searches that improve on their own answer, and keep the best that the checker has accepted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cegis import stopwatch
from cegis.deadline import Deadline, OutOfTime
from cegis.model.problem import Problem
from cegis.numerics.survey import survey
from cegis.search import wording
from cegis.search.attempt import Attempt, Context, Interim, Outcome, Spent
from cegis.search.checked import checked
from cegis.search.options import Options
from cegis.search.portfolio import Portfolio
from cegis.search.result import Result
from cegis.search.solve import Listener, Record


class Best:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.outcome, self.merit = Outcome(), -np.inf

    def offer(self, outcome: Outcome, merit: float) -> bool:
        """Whether it is the new best. Until there is one, `outcome` is the last failure."""
        if outcome.certificate is not None and merit > self.merit:
            outcome = checked(outcome, self._context)
            if outcome.certificate is not None:
                self.outcome, self.merit = outcome, merit
                self._context.report(Interim(outcome))
                return True
        if self.outcome.certificate is None:
            self.outcome = outcome
        return False

    def explain(self, reason: str) -> None:
        """What to say if the search ends here with no certificate."""
        if self.outcome.certificate is None and reason:
            self._context.report(Interim(replace(self.outcome, reason=reason)))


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
    deadline, record = Deadline.after(min(options.timeout, 1e7)), Record(listener)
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
        lines.append(f"the time limit of {options.timeout:g} s ran out")
    lines.append(advice(context) if context else "")
    reason = "\n".join(map(wording.sentence, dict.fromkeys(filter(None, lines))))
    details = options.method(problem).details | dict(last.details)
    subject = last.certificate.problem if last.certificate else problem
    return record.result(subject, Outcome(last.certificate, reason, details))
