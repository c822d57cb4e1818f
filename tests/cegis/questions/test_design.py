"""Regions and laws for the other questions than reach-avoid."""

import pytest

import cegis
from cegis import InputError, Problem


def test_a_safe_region_leaves_out_the_starts_that_drift_off():
    problem = Problem({"x": "x^3 - x"}, property="safe", safe="-2 < x < 2")
    result = cegis.region(problem, max_degree=4)
    assert cegis.check(result.certificate, problem=problem)
    assert result.contains([-1.05, -0.8, 0, 0.8, 1.05]).tolist() == [False, True, True, True, False]


def test_a_region_with_a_horizon_is_an_error():
    with pytest.raises(InputError, match="horizon"):
        cegis.region(Problem({"x": "-x"}, property="safe", safe="x^2 < 1", horizon=1))


@pytest.mark.parametrize(
    "asked",
    [
        {"property": "safe"},
        {"property": "safe", "horizon": 3},
        {"property": "reach-stay", "target": "x^2 < 0.01"},
        {"property": "reach-at", "target": "x^2 < 0.01", "horizon": 4},
        {"target": "x^2 < 0.01", "horizon": 4},
    ],
)
def test_a_law_is_found_for_an_unstable_plant(asked):
    sets = {"safe": "x^2 < 4", "initial": "0.5 <= x <= 1"}
    problem = Problem({"x": "x + u"}, controls={"u": (-3, 3)}, **sets, **asked)
    result = cegis.control(problem)
    assert cegis.check(result.certificate, problem=problem, expect="proved")
    assert -3 <= result.controller["u"](*[1, 0][: len(problem.states)]) < -0.5
