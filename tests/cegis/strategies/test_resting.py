from fractions import Fraction

import pytest

import cegis
from cegis.attempts.options import Options
from cegis.search.solve import solve
from cegis.strategies.falsification.attempt import ThoroughFalsifier


def falsify(dynamics, initial, target, **more):
    problem = cegis.Problem(dynamics, safe="true", initial=initial, target=target, **more)
    return solve(problem, Options(), lambda *_: [ThoroughFalsifier()])


@pytest.mark.parametrize("held", ["0.3", "1/3", "-0.7071"])
def test_a_run_rests_under_a_disturbance_inside_its_range(held):
    result = falsify({"x": f"-(d - ({held}))^2"}, "x = 1", "x < 0", disturbances={"d": (-1, 1)})
    assert result.certificate.failure == "rests"
    assert result.certificate.signal[0].values == {"d": Fraction(held)}


@pytest.mark.parametrize("pull", ["(x - 0.5)", "(x - 0.5)^2"])
def test_a_run_comes_to_rest_later_under_such_a_disturbance(pull):
    rate = f"-1e6*(d - 0.3)^2 - {pull}"
    result = falsify({"x": rate}, "x = 1", "x < 0", disturbances={"d": (-1, 1)})
    assert result.verdict == "refuted"


@pytest.mark.parametrize(
    ("dynamics", "initial"),
    [
        (
            {"x": "a - b*(x + 1)*y - a*y", "y": "b*(x + 1)*y - c*y", "a": 0, "b": 0, "c": 0},
            "-1 <= x <= 0 and 0 <= y <= 1 and 1 <= a <= 5 and 0 <= b <= 2 and 1 <= c <= 3",
        ),
        (
            {"x": "x^2 - a", "y": "y - x", "a": 0},
            "1 <= x <= 2 and 1 <= y <= 2 and 2.1 <= a <= 2.2",
        ),
    ],
)
def test_an_equilibrium_that_moves_with_a_parameter_is_found(dynamics, initial):
    assert falsify(dynamics, initial, "x^2 + y^2 < 0.01").certificate.failure == "rests"


def test_a_run_that_only_slows_down_is_not_refuted():
    rate = "-(d - 0.3)^2 - 1e-12"
    assert falsify({"x": rate}, "x = 1", "x < 0", disturbances={"d": (-1, 1)}).verdict == "unknown"


@pytest.mark.parametrize("low", ["0", "sqrt(2)"])
def test_a_disturbance_is_never_held_past_an_irrational_bound(low):
    rate = "-(d - sqrt(2))^2 - 1e-30"
    result = falsify({"x": rate}, "x = 1", "x < 0", disturbances={"d": (low, "sqrt(2)")})
    assert result.verdict == "unknown"
