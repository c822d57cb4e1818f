"""`reach-at` is reach-avoid past the horizon, where it is unsafe to be late for the target."""

from __future__ import annotations

from collections.abc import Iterator

from cegis.attempts.attempt import Attempt, Context
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.questions.shared import arriving


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    yield from arriving(context, options, method)
