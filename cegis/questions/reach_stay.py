"""`reach-stay`: reach-avoid into an invariant set that lies in the target."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cegis import stopwatch
from cegis.attempts.attempt import Attempt, Context
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.attempts.premises import unprovable
from cegis.numerics.evaluate import Margin
from cegis.questions.shared import blowing_up, falsifier, missing, some_leave, through
from cegis.strategies.failures.attempt import Refuter
from cegis.strategies.terminal.settling import invariant_sets


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    with stopwatch.stopped():
        from cegis.strategies.failures.straying import resting_outside, strays
    problem, seen = context.problem, context.simulation
    hopeless = some_leave(context) or unprovable(seen)
    if hopeless:
        yield falsifier(thorough=False)
    yield from blowing_up(context)
    if problem.horizon:
        yield missing(thorough=False)
    if (Margin(problem.target, problem.states)(seen.settled) <= 0).any():
        yield Refuter(strays)
    yield Refuter(resting_outside)
    terminals, unaided = partial(invariant_sets, method), options.unaided(method)
    if not hopeless:
        yield through(terminals, options, method, long=False if unaided else None)
    yield falsifier(thorough=True)
    if problem.horizon:
        yield missing(thorough=True)
    if unaided and not hopeless:
        yield through(terminals, options, method, long=True)
