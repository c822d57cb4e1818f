import pytest
from cegis.learners.squares import mixed
from looping import bistable, decay, looped

from cegis.backends.protocols import Candidate

pytest.importorskip("cvxpy")


def test_local_is_fitted_through_cvxpy():
    outcome = looped("academic", "sos", degree=6)
    assert outcome.certificate.conditions.name == "local"
    assert outcome.details["solver"] == "clarabel"


@pytest.mark.parametrize(
    "conditions", ["prajna", "korda", "exponential", "asymptotic", "combined", "general", "ranked"]
)
def test_every_constraint_set(conditions):
    assert looped(decay(), "sos", conditions, max_degree=4).certificate


def test_disturbed_dynamics_that_are_not_polynomial():
    problem = decay(x="-sin(x) + d", y="-y/(1 + x^2)", disturbances={"d": (-0.02, 0.02)})
    assert looped(problem, "sos", max_degree=4).certificate


def test_when_samples_keep_leaking_every_condition_becomes_a_sum_of_squares(monkeypatch):
    problem = decay()
    leaky = Candidate({"v": problem.parse("x")})
    monkeypatch.setattr(mixed.MixedFit, "candidate", lambda *_: leaky)
    outcome = looped(problem, "sos", degree=2, options={"leaks": "2"})
    assert outcome.certificate and outcome.details["solver"] == "builtin"


def test_conditions_with_no_margin_and_a_search_for_beta():
    assert looped("tan_saddles", "sos", "asymptotic", degree=10).certificate
    assert looped(bistable(), "sos", "general", "auto", max_degree=4).certificate
