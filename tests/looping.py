"""Runs the loop in this process, with nothing else beside it."""

from cegis.attempts.attempt import Context
from cegis.attempts.method import Method
from cegis.certificates import checking as core
from cegis.kernel.barriers import obligations
from cegis.kernel.deadline import NEVER
from cegis.kernel.obligations.cases import holds
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem
from cegis.strategies.barrier.attempt import Loop


def decay(x="-x", y="-y", **changes):
    sets = {
        "safe": "x^2 + y^2 < 1",
        "initial": "(x - 0.5)^2 + y^2 <= 0.01",
        "target": "x^2 + y^2 < 0.01",
    }
    return Problem({"x": x, "y": y}, **sets | changes)


def bistable(initial="0.3 <= x <= 0.5"):
    """Runs from |x| < 1 arrive. The equilibria at -1 and 1 are safe, and outside the target."""
    return Problem({"x": "x^3 - x"}, safe="x^2 < 4", initial=initial, target="x^2 < 0.01")


def looped(problem, learner, conditions=None, beta=None, given=None, **settings):
    """The outcome. A certificate in it has passed the checker."""
    problem = Problem.from_file(problem) if isinstance(problem, str) else problem
    method = Method(
        learner,
        conditions=conditions,
        beta=None if beta in (None, "auto") else problem.parse(beta),
        search_beta=beta == "auto",
        given={name: problem.parse(text) for name, text in (given or {}).items()},
        **settings,
    )
    outcome = Loop(method).run(Context(problem, Simulation.of(problem), 0, NEVER))
    if outcome.certificate:
        core.establish(outcome.certificate.to_dict(), NEVER)
    return outcome


def replayed(certificate):
    """The names of the obligations that SOS evidence proves with no help from subdivision."""
    return {
        each.name
        for each in obligations.of_barrier(certificate.barrier, certificate.levels)
        if "sos" in (hints := certificate.evidence.get(each.name, {}))
        and holds(each, {"sos": hints["sos"]}, NEVER)
    }
