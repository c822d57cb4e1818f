"""The question `stable`, from a problem to a checked result."""

import math

import numpy as np
import pytest
import z3

import cegis
from cegis.certificates.scripts import scripts
from cegis.kernel.arithmetic.polynomials import ring
from cegis.kernel.deadline import NEVER
from cegis.strategies.lyapunov.squares import evidence

DISC = "x^2 + y^2 <= 1"
PENDULUM = "x: y; y: -sin(x) - y"
VAN_DER_POL = "x: -y; y: x - (1 - x^2)*y"


def stable(dynamics, initial, safe="true", **more):
    rates = dict(line.split(": ") for line in dynamics.split("; "))
    return cegis.Problem(rates, initial=initial, safe=safe, property="stable", **more)


def answer(problem, verdict="proved", search=cegis.verify, **options):
    result = search(problem, jobs=1, **options)
    assert result.verdict == verdict, result
    if result.certificate:
        assert cegis.check(result.certificate.to_dict(), problem)
    return result


def rules(result):
    return {each["rule"] for each in result.certificate.lemmas}


def test_a_local_function_comes_back_with_its_equilibrium_and_a_true_rate():
    result = answer(stable(VAN_DER_POL, DISC, "x^2 + y^2 < 9"))
    data = result.to_dict()
    assert data["equilibrium"] == {"x": [0, 0], "y": [0, 0]}
    assert 0.1 < data["decay_rate"] <= 0.5  # The eigenvalues have real part -1/2.
    assert result.v(0, 0) == 0 < result.v(0.1, -0.1)
    assert result.contains(0.5, 0.5) and not result.contains(2.5, 0)
    assert "This Lyapunov function falls where v <" in str(result)
    assert (
        "tends to the stable equilibrium x = 0, y = 0" in cegis.check(result.certificate).statement
    )


@pytest.mark.parametrize(
    ("dynamics", "more"),
    [
        ("x: y; y: sin(x) - 4*x - 3*y", {}),
        ("x: 1.5*x^2 - 0.5*x^3 - y; y: 3*x - y", {}),
        ("x: x*y - x; y: -y", {}),
        ("x: y; y: -x^3 - y", {}),
        ("x: -x^3 - x*y^2; y: -y - 3*y/(y^2 + 1) + 3*x^2*y", {}),
        ("x: d*y - x; y: -y - d*x", {"disturbances": {"d": (-5, 5)}}),
        ("x: -(2 + sin(t))*x^3", {}),
        ("x: (pi - x)^3", {"equilibrium": {"x": "pi"}}),
    ],
)
def test_global_stability(dynamics, more):
    assert answer(stable(dynamics, "true", **more)).to_dict()["level"] is None


def test_a_degenerate_equilibrium_has_a_region_and_no_rate():
    result = answer(stable("x: x^5 - x^3", "-0.9 <= x <= 0.9"))
    assert result.to_dict()["decay_rate"] is None
    assert not result.contains(1.0)


def test_a_rounded_equilibrium_is_enclosed():
    result = answer(stable("x: 2 - x^2", "1 <= x <= 2", equilibrium={"x": "1.41"}))
    low, high = map(float, result.to_dict()["equilibrium"]["x"])
    assert low < math.sqrt(2) < high < low + 1e-8


def test_a_rounded_pi_is_recognised_as_the_equilibrium_for_every_disturbance():
    more = {"equilibrium": {"x": "3.14"}, "disturbances": {"d": (1, 2)}}
    result = answer(stable("x: y; y: sin(x) - d*y", "(x - 3)^2 + y^2 <= 0.25", **more))
    assert float(result.to_dict()["equilibrium"]["x"][0]) == pytest.approx(math.pi)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (stable("x: 1 - x", "-1 <= x <= 2"), "The nearest is x = 1:"),
        (
            stable("x: 2 - x^2", "x = 1", equilibrium={"x": "1.414"}),
            "exact.*nearest is x = 1.41421",
        ),
        (stable("x: d - x", "x^2 <= 1", disturbances={"d": (-1, 1)}), "every disturbance"),
        (stable("x: x^2 - 0.0001", "-9 <= x <= 0"), "could stand for"),
        (stable("x: -x", None, "x > 1"), "not in the safe set"),
    ],
)
def test_a_missing_equilibrium_is_an_error(problem, words):
    with pytest.raises(cegis.InputError, match=words):
        cegis.verify(problem, jobs=1)


@pytest.mark.parametrize(
    ("problem", "failure"),
    [
        (stable("x: -2*x - y; y: 0.6*y", "0.5 <= x <= 1 and y = 0"), "unstable"),
        (stable("x: x^3; y: -y", "x = 0 and 0 <= y <= 1"), "unstable"),
        (stable("x: d*x", "x^2 <= 1", disturbances={"d": (-3, 0.1)}), "unstable"),
        (stable("x: y; y: x", None), "unstable"),
        (stable("x: y; y: x - x^3 - y", DISC, equilibrium={"x": 1}), "trapped"),
        (stable("x: y; y: -x", DISC), "trapped"),
        (stable("x: -x + 9*y; y: -y", DISC, "x^2 + y^2 < 4"), "leaves"),
        (stable("x: x^2 - x", "0 <= x <= 2"), "escapes"),
    ],
)
def test_refutations(problem, failure):
    result = answer(problem, "refuted")
    assert result.witness["failure"] == failure
    assert "target" not in str(result)


def test_a_candidate_is_the_function_that_is_proved():
    v = "1 - cos(x) + y^2/2 + x*y/2 + x^2/4"
    result = answer(stable(PENDULUM, DISC), candidate=v)
    assert result.v(1, 2) == pytest.approx(4.25 - math.cos(1))
    assert rules(result) == {"contraction", "lyapunov"}


@pytest.mark.parametrize(
    ("dynamics", "initial", "v", "words"),
    [
        (PENDULUM, DISC, "1 - cos(x) + y^2/2", "must fall strictly"),
        (PENDULUM, DISC, "x^2 - y^2", "is not above"),
        ("x: x*y - x; y: -y", "true", "x^2 + y^2", "rises along the flow at x = "),
    ],
)
def test_a_wrong_candidate_is_told_where(dynamics, initial, v, words):
    assert words in answer(stable(dynamics, initial), "unknown", candidate=v).reason


def test_with_no_initial_set_the_region_is_reported():
    result = answer(stable("x: y; y: -x - y", None, DISC))
    assert result.contains(0.4, 0) and not result.contains(0.9, 0.9)


def test_the_region_of_attraction_of_the_reversed_van_der_pol_oscillator():
    result = answer(stable(VAN_DER_POL, None), search=cegis.region)
    assert result.details["coverage"] >= 0.95
    assert result.details["simulated_volume"] == pytest.approx(13.72, rel=0.05)  # The cycle's area.
    assert result.contains(0, 0) and not result.contains(2.1, 0)


@pytest.mark.parametrize(("point", "more"), [("1", {}), ("pi", {"disturbances": {"d": (0, 0.2)}})])
def test_control_holds_the_equilibrium(point, more):
    more |= {"controls": {"u": (-2, 3)}, "equilibrium": {"x": point}}
    rates = "x: y; y: u - sin(x)" + " - d*y" * ("disturbances" in more)
    result = answer(stable(rates, f"(x - {point})^2 + y^2 <= 0.25", **more), search=cegis.control)
    x = math.pi if point == "pi" else 1
    assert result.controller["u"](x, 0) == pytest.approx(np.sin(x), abs=1e-9)


@pytest.mark.parametrize(
    "problem", [stable("x: y - x^3; y: -x - y^3", "true"), stable("x: x^2 - x", "x^2 <= 0.5")]
)
def test_a_solver_agrees_with_the_exported_conditions(problem):
    named = scripts(answer(problem).certificate)
    assert {"lyapunov_positive", "lyapunov_falls"} <= set(named)
    for script in named.values():
        solver = z3.Solver()
        solver.from_string(script)
        assert solver.check() == z3.unsat


def test_squares_are_found_only_for_what_is_positive_definite():
    x, y = ring(2).gens()
    assert evidence((x - y**2) ** 2 + y**4 / 9, 2, False, NEVER)
    assert evidence(x**2 + y**4 - y**6 / 2, 2, True, NEVER)
    for polynomial in ((x - y**2) ** 2, x**2 + y**4 - y**6 / 2, -(x**2) - y**2, x**2, 0 * x):
        assert evidence(polynomial, 2, False, NEVER) is None
