"""`safe`: reach-avoid to where runs are released, an invariant, or the one and then the other."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cegis.attempts.attempt import Attempt, Context
from cegis.attempts.method import MANY_STATES, Method
from cegis.attempts.options import Options
from cegis.attempts.premises import unprovable
from cegis.attempts.restating import Reduced
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS
from cegis.questions.shared import arriving, falsifier, some_leave, through
from cegis.strategies.invariance.attempt import Invariance
from cegis.strategies.terminal.settling import invariant_sets


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    if some_leave(context) or unprovable(context.simulation):
        yield from map(falsifier, (False, True))
    elif options.unaided(method):
        yield from _unaided(context, options, method)
    else:
        yield from _chosen(context, options, method)


def _unaided(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """One invariant of low degree is the best answer, as a reader can take it away."""
    problem, terminals = context.problem, partial(invariant_sets, method)
    few = len(problem.states) < MANY_STATES
    if few and not problem.horizon:
        yield Reduced(Invariance(method, quick=True))
    if problem.horizon or context.simulation.runs.arrived.all():
        yield from arriving(context, options, method)
    else:
        yield through(terminals, options, method, long=False)
        yield falsifier(thorough=True)
        yield through(terminals, options, method, long=True)
    yield Reduced(Invariance(method, apart=True))


def _chosen(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """The constraint set says whether the proof is an invariant. With none, both are tried."""
    released = context.simulation.runs.arrived.all()
    if method.conditions not in CONSTRAINT_SETS:
        yield Reduced(Invariance(method))
    if method.conditions in (None, *CONSTRAINT_SETS) and released:
        yield from arriving(context, options, method)
        return
    if not (released or method.given):
        yield through(partial(invariant_sets, method), options, method)
    yield falsifier(thorough=True)
