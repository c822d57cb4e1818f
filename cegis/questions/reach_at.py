"""`reach-at` is reach-avoid past the horizon, where it is unsafe to be late for the target."""

from __future__ import annotations

from collections.abc import Iterator

from cegis.attempts.attempt import Attempt, Context
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.questions.shared import before_long, blowing_up, missing, up_to_horizon


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    yield from blowing_up(context)
    yield missing(thorough=False)
    if context.problem.disturbances:  # The simulation held them constant, which is seldom worst.
        yield missing(thorough=True)
        yield from up_to_horizon(context, options, method)
    else:
        yield from before_long(up_to_horizon(context, options, method), missing(thorough=True))
