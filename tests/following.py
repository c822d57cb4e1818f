"""Running one attempt on one problem, for the tests of refutations and funnel chains."""

from cegis.attempts.attempt import Context
from cegis.kernel.deadline import NEVER
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem


def problem(dynamics, safe, initial, target, **disturbances):
    """`dynamics` is written as "x: y; y: -x"."""
    rates = dict(line.split(": ") for line in dynamics.split("; "))
    return Problem(rates, safe=safe, initial=initial, target=target, disturbances=disturbances)


def attempted(attempt, subject, within=None, seed=0):
    """The attempt's outcome on a problem, or on the shipped problem of this name."""
    if isinstance(subject, str):
        subject = Problem.from_file(subject)
    return attempt.run(Context(subject, Simulation.of(subject, seed), seed, NEVER, within))
