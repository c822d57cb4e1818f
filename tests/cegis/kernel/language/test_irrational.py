"""An irrational bound stays exact, and each use takes its own cautious side."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cegis
from cegis import Problem

ABOVE = "1.4142135623730951"  # sqrt(2) rounded up, as format 1 stored it.


def drifting(rate, high, low=0):
    sets = {"safe": "-1 < x < 2", "initial": "x = 1", "target": "x < 0"}
    return Problem({"x": rate}, disturbances={"d": (low, high)}, **sets)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.fractions(0, 10**6, max_denominator=1000).filter(bool))
def test_each_rounding_is_on_its_side(square):
    pair = [f"-sqrt({square})", f"sqrt({square})"]
    bounds = {"disturbances": {"d": pair}, "controls": {"u": pair}}
    problem = Problem({"x": "u + d"}, safe="true", target="x < 0", **bounds)
    assert {section: problem.to_dict()[section] for section in bounds} == bounds
    for box in (problem.inner_disturbances, problem.controls):
        assert box.lows[0] ** 2 <= square >= box.highs[0] ** 2 > square * (1 - Fraction(1, 10**15))
    assert problem.disturbances.lows[0] ** 2 >= square <= problem.disturbances.highs[0] ** 2


def test_a_rational_bound_is_not_rounded():
    problem = drifting("d", "1/3")
    assert problem.disturbances.highs == problem.inner_disturbances.highs == (Fraction(1, 3),)


@pytest.mark.parametrize("low", [0, "sqrt(2)"])
def test_a_refutation_may_not_use_the_slack(low):
    rounded, exact = drifting(f"d - {ABOVE}", ABOVE), drifting(f"d - {ABOVE}", "sqrt(2)", low)
    stored = cegis.verify(rounded, jobs=1).certificate.to_dict()
    assert stored["verdict"] == "refuted" and cegis.check(stored, rounded)
    assert not cegis.check(stored, exact)
    assert "outside its bounds" in str(cegis.check(stored | {"problem": exact.to_dict()}))


def test_a_refutation_takes_the_inner_bound():
    result = cegis.verify(drifting("d - 1.4", "sqrt(2)"), jobs=1)
    assert result.verdict == "refuted"
    assert cegis.check(result, drifting("d - 1.4", "sqrt(2)"))


def test_what_was_stored_with_a_rounded_bound_is_about_the_exact_problem():
    proof = cegis.verify(drifting("d - 2", ABOVE), jobs=1)
    assert proof and cegis.check(proof, drifting("d - 2", "sqrt(2)"))
    assert not cegis.check(proof, drifting("d - 2", "sqrt(2.001)"))
    refutation = cegis.verify(drifting("-d", ABOVE), jobs=1)  # It rests with d = 0.
    assert refutation.verdict == "refuted"
    assert cegis.check(refutation, drifting("-d", "sqrt(2)"))
