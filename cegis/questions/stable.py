"""`stable`: reach-avoid into a region in which a Lyapunov function falls."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cegis import stopwatch
from cegis.attempts.attempt import Attempt, Context
from cegis.attempts.method import Method
from cegis.attempts.options import Options
from cegis.attempts.premises import unprovable
from cegis.questions.shared import blowing_up, falsifier, some_leave, through
from cegis.strategies.failures.attempt import Refuter
from cegis.strategies.lyapunov.attempt import Basins, Everywhere, Unstable
from cegis.strategies.lyapunov.equilibrium import Equilibrium

#: Runs that end this far from the equilibrium, as a share of the starts' distance, plainly miss
#: it. Nearer ones may only show the simulation's errors.
_PLAINLY, _PERHAPS = 0.05, 1e-6


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    seen, unaided = context.simulation, options.unaided(method)
    equilibrium = Equilibrium.of(context.problem, seen)
    basins, missed = Basins(equilibrium, method), equilibrium.missed_by(seen)
    hopeless = some_leave(context) or (seen.bounded and unprovable(seen))
    whole = not seen.bounded
    plainly = missed > _PLAINLY and not (whole or context.problem.clock)
    if hopeless or whole:
        yield falsifier(thorough=False)
    yield Unstable(equilibrium)
    yield from blowing_up(context)
    if plainly:
        yield _straying(equilibrium, simulated=True)
    if not hopeless:
        yield through(basins, options, method, long=False if unaided else None)
    if unaided and not (whole or hopeless):
        yield Everywhere(basins)
    yield _straying(equilibrium, simulated=False)
    yield Unstable(equilibrium, degenerate=True)
    if missed > _PERHAPS and not plainly:
        yield _straying(equilibrium, simulated=True)
    yield falsifier(thorough=True)
    if unaided and not (whole or hopeless):
        yield through(basins, options, method, long=True)


def _straying(equilibrium: Equilibrium, simulated: bool) -> Attempt:
    with stopwatch.stopped():
        from cegis.strategies.lyapunov.straying import resting, wandering
    return Refuter(partial(wandering if simulated else resting, equilibrium))
