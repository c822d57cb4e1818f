"""The falsifiers refute what fails, and nothing else."""

import json
from fractions import Fraction

import pytest
from following import attempted, problem

from cegis.certificates.checking import check
from cegis.strategies.falsification.attempt import QuickFalsifier, ThoroughFalsifier

QUICK, THOROUGH = QuickFalsifier(), ThoroughFalsifier()
BALL = "x^2 + y^2 < 0.01"


def refuted(attempt, subject, **settings):
    claim = attempted(attempt, subject, **settings).certificate
    assert claim is not None
    assert check(json.loads(claim.to_json()))
    return claim


@pytest.mark.parametrize(
    ("name", "attempt", "failure"),
    [
        ("drake_star_oversized", QUICK, "leaves"),
        ("fossil_hiord8", QUICK, "leaves"),
        ("flowstar_brusselator_cycle", QUICK, "trapped"),
        ("van_der_pol_corner", THOROUGH, "leaves"),
        ("initial_outside_safe", QUICK, "leaves"),
        ("approaches_forever", QUICK, "trapped"),
        ("unbounded_safe", QUICK, "trapped"),
        ("pinhole_obstacle", THOROUGH, "leaves"),
        ("resting_start", THOROUGH, "rests"),
        ("narrow_stall", THOROUGH, "trapped"),
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_shipped_problems_that_fail(name, attempt, failure, seed):
    assert refuted(attempt, name, seed=seed).failure == failure


@pytest.mark.parametrize(
    "subject",
    [
        problem("x: -1000*(x - cos(y)); y: 1", "x > -0.9", "0 <= x <= 1 and y = 0", "y > 4"),
        problem("x: y; y: 0.5 - abs(x) - abs(y)/10", "x > -3", "x = 1.6 and y = 0", "y > 4"),
        problem("x: 1; y: y", "y < 2", "x = 1/3 and y = sqrt(2)", "x > 3"),
        problem("x: 1; y: y", "y < 2", "x + 3*y = 1/7 and -0.4 < x < 0", "x > 2.1"),
        problem("x: 3*y - x; y: -y", "x^2 < 4.08", "x^2 + y^2 = 3", BALL),
        problem("x: x; y: -y; z: -z", "x < 2", "x^2 + y^2 + z^2 = 2 and x + y + z = 0", "y > 5"),
        problem("x: -x; y: -y", "x < 4", "x^2 + y^2 <= 1 or (x - 50)^2 + y^2 <= 1e-6", BALL),
        problem("x: y; y: -x", "x < 5", "1 <= x <= 1.1 and y = 1", BALL),
        problem("x: 0.5 - sin(x)", "x < 9", "2 <= x <= 3", "x < 1 or x > 4"),
        problem("x: d - x", "x < 2", "0.9 <= x <= 1", "x < 0.1", d=(-0.3, 0.3)),
    ],
)
def test_other_kinds_of_failure(subject):
    refuted(THOROUGH, subject)


def test_a_start_on_a_circle_is_rational_if_it_can_be():
    claim = refuted(QUICK, problem("x: 3*y - x; y: -y", "x^2 < 1.3", "x^2 + y^2 = 1", BALL))
    assert claim.point["x"] ** 2 + claim.point["y"] ** 2 == 1


def test_resonance_needs_a_signal_that_switches():
    dynamics, start = "x: y; y: d - x - y/10; t: 1", "x = 0 and y = 0 and t = 0"
    claim = refuted(THOROUGH, problem(dynamics, "x^2 < 0.5", start, "t > 20", d=(-0.1, 0.1)))
    assert len(claim.summary()["witness"]["disturbances"]) > 3


def test_a_late_run_refutes_only_the_deadline():
    subject = problem("x: -x", "x < 2", "0.5 <= x <= 1", "x < 0.1")  # It takes log(10) = 2.3026.
    claim = refuted(QUICK, subject, within=Fraction("2.28"))
    assert (claim.failure, claim.time) == ("late", Fraction("2.28"))
    assert "by t = 2.28" in check(claim).message
    assert attempted(THOROUGH, subject, within=Fraction("2.303")).certificate is None


@pytest.mark.parametrize(
    "subject",
    [
        "dubins",
        "obstacle_only",
        "flowstar_higgins_selkov",
        problem("x: -x", "x <= 1", "0 <= x <= 1", "x < 0.1"),
        problem("x: -x", "x < 1", "0 <= x < 1", "x < 0.1"),
        problem("x: 1", "x < 1", "x = 0", "x >= 1"),
        problem("x: -x", "x < 2", "x = 1", "x < 1e-30"),
        problem("x: x^2 + 1e-9", "x < 2", "x = -1", "x > 1"),
    ],
)
def test_nothing_that_holds_is_refuted(subject):
    for attempt in (QUICK, THOROUGH):
        outcome = attempted(attempt, subject)
        assert outcome.certificate is None
        assert "simulated runs" in outcome.details["simulation"]


def test_what_cannot_be_proved_is_reported():
    outcome = attempted(QUICK, problem("x: -sqrt(x) - 0.1", "-1 < x < 2", "x = 1", "x < 0"))
    assert outcome.certificate is None
    assert "from x = 1 " in outcome.details["simulation"]
