"""What `verify` tries, and in which order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cegis import stopwatch
from cegis.attempts.attempt import Attempt, Context, Outcome
from cegis.attempts.method import MANY_STATES, QUICK_FLOWPIPES, Method
from cegis.attempts.options import Options
from cegis.attempts.premises import (
    require_a_start_for_each_state,
    require_no_controls,
    unprovable,
)
from cegis.kernel.language.expr import KINKED, nodes
from cegis.numerics.evaluate import Evaluator, bounds
from cegis.numerics.rounding import round_down
from cegis.numerics.samples import Samples
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem, Regions
from cegis.result import Result
from cegis.search.solve import Listener, solve
from cegis.strategies.barrier.attempt import Loop
from cegis.strategies.barrier.prediction import first_steps
from cegis.strategies.ellipsoid.attempt import Enclosure

if TYPE_CHECKING:
    from cegis.strategies.goal.equilibrium import Equilibrium

#: The degrees that are cheap to try, by the number of states.
_CHEAP = {1: (4, 6, 8), 2: (4, 6, 8), 3: (4, 6), 4: (4,)}
#: From this many states, quartics are expensive.
_VERY_MANY = 7
#: The effort for flowpipes where nothing is likelier, and where kinks leave a barrier little hope.
_LIKELY_FLOWPIPES, _ONLY_FLOWPIPES = 15.0, 30.0
#: Starts that span less than this share of their runs' extent suit flowpipes: with four states,
#: where the loop is still quick, and with more.
_THIN, _NARROW = 0.25, 0.5


@dataclass(frozen=True)
class Apart:
    """A long attempt, which goes to a worker so that others can run beside it."""

    attempt: Attempt

    in_process = False

    def run(self, context: Context) -> Outcome:
        return self.attempt.run(context)


def verify(problem: Problem, options: Options, listener: Listener | None = None) -> Result:
    require_no_controls(problem)
    require_a_start_for_each_state(problem)
    untimed = options.within is None and not options.tighten
    return solve(problem, options, attempts if untimed else timed, listener)


def timed(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    from cegis.strategies.deadline.attempt import Timed

    for attempt in attempts(context, options, method):
        yield Timed(attempt, method, options.tighten, options.unaided(method))


def attempts(context: Context, options: Options, method: Method) -> Iterator[Attempt]:
    """Cheap attempts come first. A method that the caller chose is the only one that may prove.

    Most runs end with the first attempt, so the later ones are imported only when they are due.
    """
    simulation = context.simulation
    unaided = options.unaided(method)
    arrived, hopeless = simulation.runs.arrived.all(), unprovable(simulation)
    if unaided and not hopeless and len(context.problem.states) >= MANY_STATES:
        yield from _linear(context.problem)
    if hopeless or not arrived or context.within is not None:
        yield _falsifier(thorough=False)
    if hopeless or not arrived:
        yield _falsifier(thorough=True)
    if hopeless:
        return
    if unaided:
        yield from _short(context)
    else:
        yield from _for_candidate(context, method) if method.given else [Loop(method)]
    if arrived:
        yield _falsifier(thorough=True)
    if arrived and unaided:
        # With few states the falsifier is quick, and flowpipes are slow to fail on what is false.
        if len(context.problem.states) < MANY_STATES:
            yield from _flowpipes(context, QUICK_FLOWPIPES, direct=True)
        yield from _long(context)


def _falsifier(thorough: bool) -> Attempt:
    with stopwatch.stopped():
        from cegis.strategies.falsification.attempt import QuickFalsifier, ThoroughFalsifier
    return ThoroughFalsifier() if thorough else QuickFalsifier()


def _linear(problem: Problem) -> list[Attempt]:
    with stopwatch.stopped():
        from cegis.strategies.linear.attempt import Linear, applies
    return [Linear()] if applies(problem) else []


def _short(context: Context) -> Iterator[Attempt]:
    """One polynomial of low degree is the best answer, as a reader can take it away."""
    simulation, states = context.simulation, len(context.problem.states)
    following = states >= MANY_STATES and _suits_flowpipes(simulation)
    if following:
        kinked = any(node.op in KINKED for node in nodes(context.problem.dynamics))
        yield from _flowpipes(context, _ONLY_FLOWPIPES if kinked else _LIKELY_FLOWPIPES)
    if degrees := _CHEAP.get(states):
        steps = first_steps(simulation, (2, *degrees))
        yield Loop(Method(options={"starts": "1"}), steps, rounds=8)
    if degrees and states < MANY_STATES:
        yield Loop(Method(max_degree=degrees[-1], options={"starts": "2"}), rounds=10)
        yield from _linear(context.problem)
    else:
        yield Enclosure()
    if states >= MANY_STATES and not following:
        yield from _flowpipes(context, QUICK_FLOWPIPES)


def _suits_flowpipes(simulation: Simulation) -> bool:
    """Whether flowpipes are likelier to succeed than one barrier.

    They are if the runs keep to a thin tube. One barrier is better for a wide set of starts, unless
    its sums of squares would have to follow sines or kinks all the way to an equilibrium.
    """
    problem = simulation.problem
    starts, tube = (np.ptp(bounds(box), axis=0) for box in (simulation.hull, simulation.tube))
    width = np.mean(starts[tube > 0] / tube[tube > 0]) if tube.any() else 0
    if width < (_THIN if len(problem.states) == MANY_STATES else _NARROW):
        return True
    return not all(rate.polynomial for rate in problem.dynamics) and bool(_resting(simulation))


def _long(context: Context) -> Iterator[Attempt]:
    """Flowpipes come in rising efforts, so that no attempt waits long for one that will fail."""
    states = len(context.problem.states)
    fit, quartics = Loop(Method(options={"starts": "4"})), Enclosure(thorough=True)
    some, all_out = (_flowpipes(context, effort) for effort in (_LIKELY_FLOWPIPES, math.inf))
    if states < MANY_STATES:
        from cegis.strategies.region.proof import Covering

        yield Enclosure()
        yield from map(Apart, (*some[:1], Covering(Method()), fit, *all_out, quartics))
    elif _suits_flowpipes(context.simulation):
        yield from map(Apart, (*all_out[:1], quartics, fit, *all_out[1:]))
    elif states < _VERY_MANY:
        yield from map(Apart, (quartics, *some[:1], fit, *all_out))
    else:
        yield from map(Apart, (*some[:1], quartics, *all_out, fit))


def _flowpipes(context: Context, effort: float, direct: bool = False) -> list[Attempt]:
    """They end in an ellipsoid if there is an equilibrium. Direct ones give a tight time bound."""
    if not context.simulation.runs.arrived.all():
        return []
    with stopwatch.stopped():
        from cegis.strategies.flowpipe.attempt import Flowpipes
        from cegis.strategies.goal.attempt import Goal
    point = _resting(context.simulation) if context.within is None and not direct else None
    if point is None:
        return [Flowpipes(effort)]
    return [Goal(point, effort), *([Flowpipes(effort)] if effort == math.inf else [])]


def _resting(simulation: Simulation) -> Equilibrium | None:
    with stopwatch.stopped():
        from cegis.strategies.goal.equilibrium import Equilibrium
    return Equilibrium.of(simulation)


def _for_candidate(context: Context, method: Method) -> list[Attempt]:
    """The function alone, and then with a ranking function w of our finding."""
    if method.conditions is not None:
        return [Loop(method)]
    method = _below_zero_on_the_boundary(context, method)
    return [Loop(replace(method, conditions=name)) for name in ("local", "ranked")]


def _below_zero_on_the_boundary(context: Context, method: Method) -> Method:
    """A v that is 0 on the boundary, as the paper allows, is lowered to be negative there."""
    problem, v = context.problem, method.given["v"]
    box = next(method.steps(context.simulation)).box
    samples = Samples(Regions(problem, box), context.simulation, context.seed)
    boundary, start = (Evaluator([v], problem.states)(samples[name]) for name in ("exit", "start"))
    if len(boundary) and abs(boundary.max()) < 1e-6 * start.min():
        return replace(method, given={"v": v - round_down(start.min() / 100, 1)})
    return method
