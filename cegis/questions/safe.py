"""`safe`: reach-avoid to where runs are released, an invariant, or the one and then the other."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cegis import stopwatch
from cegis.attempts.attempt import Attempt, Context
from cegis.attempts.method import MANY_STATES, Method
from cegis.attempts.options import Options
from cegis.attempts.premises import unprovable
from cegis.attempts.restating import Reduced
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS
from cegis.kernel.language.expr import ZERO, Expr
from cegis.questions.shared import (
    arriving,
    blowing_up,
    falsifier,
    some_leave,
    through,
    up_to_horizon,
)
from cegis.strategies.invariance.attempt import Invariance
from cegis.strategies.terminal.escaping import invariant_cones
from cegis.strategies.terminal.settling import invariant_sets


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    if context.problem.horizon:
        yield from blowing_up(context)
    if some_leave(context) or unprovable(context.simulation):
        yield from map(falsifier, (False, True))
    elif options.unaided(method):
        yield from _unaided(context, options, method)
    else:
        yield from _chosen(context, options, method)


def _unaided(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """One invariant of low degree is the best answer, as a reader can take it away."""
    problem, seen = context.problem, context.simulation
    if problem.horizon:
        yield from up_to_horizon(context, options, method)
    else:
        learnable = not (problem.clock or seen.escaping.any() or ZERO in problem.dynamics)
        if len(problem.states) < MANY_STATES and learnable:
            yield Reduced(Invariance(method, quick=True))
        if seen.runs.arrived.all():
            yield from arriving(context, options, method)
        else:
            yield _algebraic()
            yield _through(context, options, method, long=False)
            yield falsifier(thorough=True)
            yield _through(context, options, method, long=True)
    yield Reduced(Invariance(method, apart=True))


def _chosen(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """The constraint set says whether the proof is an invariant. With none, both are tried."""
    released = context.simulation.runs.arrived.all()
    if method.conditions not in CONSTRAINT_SETS:
        yield Reduced(Invariance(method))
    if method.given and not (method.conditions or context.problem.horizon):
        yield _algebraic(method.given["v"])
    if method.conditions in (None, *CONSTRAINT_SETS) and released:
        yield from arriving(context, options, method)
        return
    if not (released or method.given or context.problem.horizon):
        yield _through(context, options, method, long=None)
    yield falsifier(thorough=True)


def _algebraic(given: Expr | None = None) -> Attempt:
    with stopwatch.stopped():
        from cegis.strategies.invariance.algebraic import Algebraic
    return Algebraic(given)


def _through(context: Context, options: Options, method: Method, long: bool | None) -> Attempt:
    if context.simulation.escaping.any():
        return through(invariant_cones, options, method, long, must_arrive=False)
    return through(partial(invariant_sets, method), options, method, long)
