"""Flowpipes prove what holds, and nothing else."""

import json
import math
from fractions import Fraction

import pytest
from following import attempted, problem

from cegis.certificates.checking import check
from cegis.strategies.flowpipe.attempt import Flowpipes

BALL = "x^2 + y^2 < 0.01"


def proved(subject, **settings):
    outcome = attempted(Flowpipes(), subject, **settings)
    assert outcome.certificate is not None, outcome.reason
    assert check(json.loads(outcome.certificate.to_json()))
    return outcome.certificate


@pytest.mark.parametrize(
    ("name", "slowest"),
    [
        ("dubins", 0.69),
        ("flowstar_higgins_selkov", 2.68),
        ("arch_spacecraft", 111),
        ("protect_hiord4_stiff", 12.5),
        ("sogokon_jackson_ex11", 3.16),
        ("flowstar_simple_log", 3.113),
        ("fossil_roa1_unions", 2.55),
    ],
)
def test_shipped_problems_with_a_close_time_bound(name, slowest):
    assert slowest < proved(name).reach_time_bound < 1.5 * slowest


@pytest.mark.parametrize(
    "subject",
    [
        problem("x: -x; y: -2*y", "x < 3", "x = 1/3 and y = sqrt(2)", BALL),
        problem("x: y - x; y: -x - y", "x^2 + y^2 < 3.5", "x^2 + y^2 = 3", BALL),
        problem("x: y; y: max(-1, -3*x - 2*y)", "x < 2", "0.9 <= x <= 1 and y = 0", BALL),
        problem("x: -1/x", "x < 3", "0 <= x <= 2", "x < 1"),  # Undefined only in the target.
        problem("x: 1", "x < 3", "0 <= x <= 0.5", "x < 1"),  # Every start has arrived.
    ],
    ids=["point", "circle", "saturated", "undefined", "arrived"],
)
def test_other_kinds_of_problem(subject):
    proved(subject)


def test_a_deadline_close_to_the_slowest_run():
    subject = problem("x: d - x", "x < 2", "0.5 <= x <= 1", "x < 0.1", d=(-0.01, 0.01))
    slowest = math.log(0.99 / 0.09)
    assert slowest < proved(subject, within=Fraction("2.45")).reach_time_bound <= Fraction("2.45")
    assert attempted(Flowpipes(2), subject, within=Fraction("2.39")).certificate is None


@pytest.mark.parametrize(
    "name", ["pinhole_obstacle", "narrow_stall", "resting_start", "van_der_pol_corner"]
)
def test_nothing_that_fails_is_proved(name):
    outcome = attempted(Flowpipes(2), name)
    assert outcome.certificate is None
    assert outcome.reason


def test_the_same_problem_gives_the_same_certificate():
    first, second = (attempted(Flowpipes(), "flowstar_higgins_selkov") for _ in range(2))
    assert first.certificate.to_json() == second.certificate.to_json()
