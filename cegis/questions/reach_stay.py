"""`reach-stay`: reach-avoid into an invariant set that lies in the target."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cegis.attempts.attempt import Attempt, Context
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.attempts.premises import unprovable
from cegis.questions.shared import falsifier, some_leave, through
from cegis.strategies.terminal.settling import invariant_sets


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    if some_leave(context) or unprovable(context.simulation):
        yield from map(falsifier, (False, True))
        return
    terminals, unaided = partial(invariant_sets, method), options.unaided(method)
    yield through(terminals, options, method, long=False if unaided else None)
    yield falsifier(thorough=True)
    if unaided:
        yield through(terminals, options, method, long=True)
