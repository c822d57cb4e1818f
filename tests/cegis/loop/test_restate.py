import pytest
from cegis.verifiers.bounds import BoundsVerifier
from looping import bistable, decay, looped

from cegis.attempts.attempt import Context
from cegis.backends.protocols import Candidate
from cegis.certificates import checking as core
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS
from cegis.kernel.deadline import NEVER
from cegis.kernel.language.expr import ONE
from cegis.loop.certify import Certifier
from cegis.loop.restate import restatements
from cegis.numerics.samples import Samples
from cegis.numerics.simulation import Simulation
from cegis.numerics.tightness import tight_conditions
from cegis.problem import Problem, Regions


@pytest.mark.parametrize(
    "problem, conditions, beta, names",
    [
        (bistable(), "asymptotic", "0", ["flow"]),
        (bistable(), "combined", "1", ["flow1"]),
        (bistable(), "general", "(x - 1)^2", ["flow"]),
        (bistable(), "general", "x^2", []),
        (bistable(), "exponential", "0.001", []),
        (decay(), "asymptotic", "0", []),
    ],
)
def test_an_equilibrium_in_transit_makes_a_condition_tight(problem, conditions, beta, names):
    rules = CONSTRAINT_SETS[conditions].rules(problem.parse(beta))
    regions = Regions(problem, Simulation.of(problem).safe_box)
    assert [each.name for each in tight_conditions(rules, regions)] == names


@pytest.mark.parametrize("conditions, beta", [("asymptotic", None), ("combined", "1")])
def test_the_result_says_what_was_searched_and_what_was_proved(conditions, beta):
    outcome = looped("tan_saddles", "sdp", conditions, beta, degree=10)
    assert outcome.details["searched"] == conditions
    assert outcome.certificate.conditions.name == "local"


def first_restatement(problem, conditions, **functions):
    """The certificate of the first form in which the functions are put to the verifier."""
    seen = Simulation.of(problem)
    samples = Samples(Regions(problem, seen.safe_box), seen)
    parsed = {name: problem.parse(text) for name, text in functions.items()}
    forms = restatements(CONSTRAINT_SETS[conditions], Candidate(parsed, ONE), samples)
    certifier = Certifier(samples, BoundsVerifier(), Context(problem, seen, 0, NEVER))
    certificate = certifier.certify(*next(forms))
    core.establish(certificate.to_dict(), NEVER)
    return certificate


def test_the_clock_makes_the_flow_strict_where_the_barrier_is_flat():
    """Lv is 0 at x = 1/4, which every run passes, so no v - c meets `local`."""
    problem = Problem({"x": "x^2 - x"}, safe="-1 < x < 2", initial="x = 0.5", target="x < 0.1")
    v = "0.1 - (x - 0.25)^3"
    certificate = first_restatement(problem, "asymptotic", v=v, w="-x")
    assert certificate.conditions.name == "local"


def test_two_barriers_share_the_starts():
    problem = bistable("0.3 <= x <= 0.5 or -0.5 <= x <= -0.3")
    v1, v2 = "(x + 0.55)*(0.4 - x)", "(0.55 - x)*(0.4 + x)"
    certificate = first_restatement(problem, "combined", v1=v1, v2=v2, w="0")
    assert certificate.conditions.name == "either"
