"""A result says what was proved, and no more."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import cegis
from cegis.attempts.wording import lower_bound, upper_bound

SETS = {"safe": "x^2 < 4", "initial": "0.5 <= x <= 1", "target": "x^2 < 0.01"}
DECAY = cegis.Problem({"x": "-x"}, **SETS)


def test_printed_bounds_are_short_and_on_the_outer_side():
    rng = random.Random(0)
    for _ in range(500):
        value = Fraction(rng.randrange(10**18), rng.choice([3, 2**40, 10**17]))
        value *= Fraction(10) ** rng.randrange(-30, 30)
        low, high = lower_bound(value), upper_bound(value)
        assert Fraction(low) <= value <= Fraction(high) <= Fraction(low) * Fraction("1.0001")
        assert len(high) < 20


@pytest.mark.parametrize(
    ("bound", "shown"), [("1.0234549", "1.0234549"), ("1.00000000000000000001", "1.00001")]
)
def test_the_time_bound_is_never_rounded_down(bound, shown):
    result = cegis.verify(DECAY)
    certificate = replace(result.certificate, reach_time_bound=Fraction(bound))
    result = replace(result, certificate=certificate)
    assert f"by t = {shown}. " in str(result)
    assert Fraction(repr(result.reach_time_bound)) >= Fraction(bound)


def test_the_bound_is_called_one_and_has_the_simulated_time_beside_it():
    plain = cegis.verify(DECAY)
    assert plain.details["slowest_run"] == pytest.approx(math.log(10), rel=0.02)
    assert "a bound, not the arrival time: the slowest simulated run takes 2.3" in str(plain)
    assert "--tighten" in str(plain)
    assert "--tighten" not in str(cegis.verify(DECAY, tighten=True))


def test_the_region_ends_at_the_box_although_v_is_positive_beyond():
    sets = SETS | {"safe": "x^2 < 0.81", "initial": "0.3 <= x <= 0.5"}
    problem = cegis.Problem({"x": "x^3 - x"}, **sets)
    result = cegis.verify(problem, candidate="(0.64 - x^2)*(9 - x^2)")
    assert "where v > 0, inside that box" in str(result)
    assert result.v(4) > 0 and not result.contains(4)
    assert result.contains(x=[[0.4, -0.7], [0.85, np.nan]]).tolist() == [[1, 1], [0, 0]]
    with pytest.raises(cegis.InputError, match="each state"):
        result.contains(1, 2)


def test_a_function_of_the_other_sign_is_described_so():
    result = cegis.verify(DECAY, conditions="prajna")
    assert "where v < 0" in str(result)
    assert result.v(0.7) < 0 and result.contains(0.7)


def test_without_a_proof_no_start_is_contained():
    result = cegis.verify(cegis.Problem({"x": "x"}, **SETS))
    assert result.contains([0, 0.7]).tolist() == [False, False]


@pytest.mark.parametrize("verb", [cegis.verify, cegis.region, cegis.control])
def test_warnings_reach_the_result(verb):
    steered = {"dynamics": {"x": "u"}, "controls": {"u": (-1, 1)}}
    problem = cegis.Problem(**steered, **SETS) if verb is cegis.control else DECAY
    result = verb(problem.with_warnings(["look here"]))
    assert result and result.warnings == ("look here",)
    assert result.to_dict()["warnings"] == ["look here"] and "warning: look here" in str(result)
