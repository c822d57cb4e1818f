"""The check of a refutation. It takes the sets as they are written, and uses no working box."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from itertools import pairwise

from cegis.checker.balls import precision
from cegis.checker.outcome import Invalid
from cegis.checker.points import point_near
from cegis.checker.runs.chain import establish_passage
from cegis.checker.runs.traps import establish_trap
from cegis.checker.runs.tube import proved_tube
from cegis.checker.runs.watch import Watch
from cegis.claims.refutation import Refutation, values_between
from cegis.claims.regions import initial_set
from cegis.deadline import Deadline
from cegis.model.box import Box, within
from cegis.model.expr import ZERO, Expr, const, substitute
from cegis.model.formula import Formula, all_of, equal, negate
from cegis.model.problem import Problem

#: The most width of the run's box, as a share of the start's size, or of 1 if that is more.
_TINY = Fraction(1, 10**6)


@precision()
def establish_refutation(claim: Refutation, deadline: Deadline) -> None:
    problem, start, time = claim.problem, claim.run.box, claim.time
    if problem.controls:
        raise Invalid("a run refutes nothing while the problem has controls to choose")
    _establish_signal(claim)
    if not within(Box.point(claim.point), start) or not has_point(initial_set(problem), start):
        raise Invalid("the start is not shown to lie in the initial set")
    scale: Fraction = max([Fraction(1), *(abs(x) for x in start.centre)])
    if 2 * max(start.radii) > _TINY * scale:
        raise Invalid("the run's box must be tiny, or the stated start may be far from a true one")
    tube = proved_tube(problem, claim.run, partial(values_between, claim.signal), deadline)
    if not Watch(tube, negate(problem.target), deadline).until(start, time):
        raise Invalid("the run is not shown to miss the target up to the stated time")
    held = values_between(claim.signal, time, None)
    if claim.failure == "leaves":
        if not Watch(tube, negate(problem.safe), deadline).at(start, time):
            raise Invalid("the run is not shown to be outside the safe set at the stated time")
    elif claim.failure == "rests":
        if time or not has_point(resting_starts(problem, held), start):
            raise Invalid("the start is not shown to be an equilibrium")
    elif claim.failure != "late":
        if claim.trap is None or not Watch(tube, claim.trap, deadline).at(start, time):
            raise Invalid("the run is not shown to be in the trap at the stated time")
        if claim.failure == "trapped":
            establish_trap(held_field(problem, held), claim.trap, problem.target, deadline)
        elif claim.returns is None:
            raise Invalid("the funnels that lead back to the trap are missing")
        else:  # Finitely many cases each take a positive time, so the returns go on for ever.
            establish_passage(problem, claim.recurrence(claim.trap), claim.returns, deadline)


def has_point(formula: Formula, box: Box) -> bool:
    """Whether the box is shown to hold a point of the set."""
    found = point_near(formula, box)
    return found is not None and within(found, box)


def held_field(problem: Problem, held: Box) -> dict[str, Expr]:
    """The dynamics under a constant disturbance."""
    if held.lows != held.highs:
        raise Invalid("the disturbance must be constant from the stated time on")
    values = {name: const(value) for name, value, _ in held}
    try:
        return {name: substitute(rate, values) for name, rate in problem.field.items()}
    except ZeroDivisionError:
        raise Invalid("the dynamics divide by zero under this disturbance") from None


def resting_starts(problem: Problem, held: Box) -> Formula:
    rates = held_field(problem, held).values()
    return all_of([initial_set(problem), *(equal(rate, ZERO) for rate in rates)])


def _establish_signal(claim: Refutation) -> None:
    bounds, times = claim.problem.inner_disturbances, [hold.since for hold in claim.signal]
    if (bounds and times[:1] != [0]) or any(a >= b for a, b in pairwise(times)):
        raise Invalid("the disturbance signal must begin at t = 0, with its times in rising order")
    if not all(within(Box.point(hold.values), bounds) for hold in claim.signal):
        raise Invalid("the disturbance signal is outside its bounds")
