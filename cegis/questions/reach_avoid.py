"""Reach-avoid with the time or a horizon. The time is one more state, and a horizon a deadline."""

from __future__ import annotations

from collections.abc import Iterator

from cegis.attempts.attempt import Attempt, Context
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.attempts.restating import Reduced, reduced
from cegis.questions.shared import reaching


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    for attempt in reaching(reduced(context), options, method):
        yield Reduced(attempt, improves=options.tighten)
