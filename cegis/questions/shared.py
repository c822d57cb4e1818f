"""The parts that several plans have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from cegis import plan, stopwatch
from cegis.attempts.attempt import Attempt, Context, Outcome
from cegis.attempts.method import MANY_STATES, QUICK_FLOWPIPES, Method
from cegis.attempts.options import Options
from cegis.attempts.restating import Reduced, reduced
from cegis.kernel.barriers.conditions import INVARIANCE_SETS
from cegis.numerics.runs import Fate
from cegis.strategies.terminal.attempt import Terminal, Through


def reaching(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """The attempts at a plain problem, within the context's time."""
    timed = context.within is not None or options.tighten
    return (plan.timed if timed else plan.attempts)(context, options, method)


def arriving(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """For runs that are all released in the end. Up to a horizon, flowpipes suit best."""
    few = len(context.problem.states) <= MANY_STATES
    if options.unaided(method) and context.problem.horizon and few:
        with stopwatch.stopped():
            from cegis.strategies.flowpipe.attempt import Flowpipes
        yield Reduced(Flowpipes(QUICK_FLOWPIPES))
    yield from map(Reduced, reaching(reduced(context), options, for_arrival(method)))


def falsifier(thorough: bool) -> Attempt:
    """It looks for a run that leaves the safe set while it is judged."""
    with stopwatch.stopped():
        from cegis.strategies.falsification.attempt import QuickFalsifier, ThoroughFalsifier
    return Reduced(ThoroughFalsifier() if thorough else QuickFalsifier())


def some_leave(context: Context) -> bool:
    return bool((context.simulation.runs.fate == Fate.LEFT).any())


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
) -> Attempt:
    """Reach-avoid into one of the terminal sets, by the short attempts, the long ones, or all.

    A candidate is the terminal set's, so the first part does without it.
    """
    options = replace(options, candidate=None, options=dict(options.options or {}))
    first = for_arrival(replace(method, given={}))
    approaches = partial(_approaches, options, first, long)
    return Through(terminals, approaches, in_process=method.in_process and not long)


def _approaches(
    options: Options, method: Method, long: bool | None, context: Context
) -> Iterator[Attempt]:
    for attempt in reaching(context, options, method):
        apart = options.unaided(method) and not attempt.in_process
        if long is False and apart:
            return
        if apart or not long:
            yield attempt
