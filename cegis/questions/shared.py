"""The parts that several plans have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from cegis import plan, stopwatch
from cegis.attempts.attempt import Attempt, Context, Outcome
from cegis.attempts.method import MANY_STATES, QUICK_FLOWPIPES, Method
from cegis.attempts.options import Options
from cegis.attempts.restating import Reduced, reduced
from cegis.kernel.barriers.conditions import INVARIANCE_SETS
from cegis.kernel.language.expr import ZERO
from cegis.kernel.linear.affine import affine
from cegis.numerics.runs import Fate
from cegis.problem import Problem
from cegis.strategies.failures.attempt import Refuter
from cegis.strategies.invariance.attempt import Invariance
from cegis.strategies.terminal.attempt import Terminal, Through
from cegis.strategies.terminal.settling import beyond_the_horizon

_LIKELY = 15  # The effort for flowpipes where little else is likely to succeed.


def reaching(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """The attempts at a plain problem, within the context's time."""
    timed = context.within is not None or options.tighten
    return (plan.timed if timed else plan.attempts)(context, options, method)


def arriving(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """For runs that are all released in the end. Up to a horizon, flowpipes suit best."""
    few = len(context.problem.states) <= MANY_STATES
    if options.unaided(method) and context.problem.horizon and few:
        yield Reduced(flowpipes())
    yield from map(Reduced, reaching(reduced(context), options, for_arrival(method)))


def up_to_horizon(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """If the horizon is too far for the first attempt, runs may have settled long before it."""
    attempts = arriving(context, options, method)
    if not options.unaided(method):
        return attempts
    settling = through(partial(beyond_the_horizon, method), options, method, long=False)
    first = islice(attempts, 1 if context.simulation.runs.arrived.all() else 0)
    return chain(first, [settling], attempts)


def flowpipes(effort: float = QUICK_FLOWPIPES) -> Attempt:
    with stopwatch.stopped():
        from cegis.strategies.flowpipe.attempt import Flowpipes
    return Flowpipes(effort)


def falsifier(thorough: bool) -> Attempt:
    """It looks for a run that leaves the safe set while it is judged."""
    with stopwatch.stopped():
        from cegis.strategies.falsification.attempt import QuickFalsifier, ThoroughFalsifier
    return Reduced(ThoroughFalsifier() if thorough else QuickFalsifier())


def blowing_up(context: Context) -> Iterator[Attempt]:
    """For a question that needs its runs to go on."""
    if context.simulation.escaping.any():
        with stopwatch.stopped():
            from cegis.strategies.failures.escaping import blow_ups
        yield Refuter(blow_ups)


def missing(thorough: bool) -> Attempt:
    with stopwatch.stopped():
        from cegis.strategies.failures.missing import sampled_misses, searched_misses
    return Refuter(searched_misses if thorough else sampled_misses)


def before_long(attempts: Iterable[Attempt], extra: Attempt) -> Iterator[Attempt]:
    """The attempts, with one more before the first that needs a worker, or else at the end."""
    rest = iter(attempts)
    for attempt in rest:
        if not attempt.in_process:
            yield from (extra, attempt, *rest)
            return
        yield attempt
    yield extra


def some_leave(context: Context) -> bool:
    """Whether a simulated run leaves the safe set, or where the dynamics are defined."""
    seen = context.simulation
    stopped = (seen.runs.fate == Fate.UNDEFINED) & ~seen.escaping
    return bool(((seen.runs.fate == Fate.LEFT) | stopped).any())


def for_arrival(method: Method) -> Method:
    """Without the choices that are about an invariant."""
    if method.conditions in INVARIANCE_SETS:
        return replace(method, conditions=None, beta=None)
    return method


def through(
    terminals: Callable[[Context], Iterable[Terminal | Outcome]],
    options: Options,
    method: Method,
    long: bool | None = None,
    must_arrive: bool = True,
) -> Attempt:
    """Reach-avoid into one of the terminal sets, by the short attempts, the long ones, or all.

    Unless runs `must_arrive`, an invariant may hold those that do not. If they must, a candidate is
    the terminal set's, so the first part does without it.
    """
    options = replace(options, candidate=None, options=dict(options.options or {}))
    approaches = partial(_approaches, options, replace(method, given={}), long)
    if not must_arrive:
        approaches = partial(_or_staying, approaches, method, long)
    return Through(terminals, approaches, in_process=method.in_process and not long)


def _approaches(
    options: Options, method: Method, long: bool | None, context: Context
) -> Iterator[Attempt]:
    runs, unaided = context.simulation.runs, options.unaided(method)
    if not runs.arrived.all() or runs.time.max() > context.latest:
        return
    if unaided and not long and _suits_no_barrier(context.problem):
        yield flowpipes(_LIKELY)
    for attempt in reaching(context, options, for_arrival(method)):
        apart = unaided and not attempt.in_process
        if long is False and apart:
            return
        if apart or not long:
            yield attempt


def _suits_no_barrier(problem: Problem) -> bool:
    """It has a constant state, or many states and dynamics that the linear rule cannot take."""
    nonlinear = any(affine(rate) is None for rate in problem.dynamics)
    return ZERO in problem.dynamics or (len(problem.states) >= MANY_STATES and nonlinear)


def _or_staying(
    approaches: Callable[[Context], Iterable[Attempt]],
    method: Method,
    long: bool | None,
    context: Context,
) -> Iterator[Attempt]:
    quick = long is False and len(context.problem.states) < MANY_STATES
    if quick or long is None:
        yield Invariance(method, quick)
    yield from approaches(context)
    if long:
        yield Invariance(method)
