"""Feedback laws with their proofs."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cegis
from cegis.cli import run
from cegis.numerics.basis import exponents
from cegis.strategies.control.laws import monomials

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format1" / "controller.json"
#: No input can bring back a run from |x| >= 1.
UNSTABLE = {
    "dynamics": {"x": "x + u"},
    "controls": {"u": (-1, 1)},
    "safe": "x^2 < 9",
    "initial": "0.5 <= x <= 0.8",
    "target": "x^2 < 0.01",
}
OTHERS = {
    "disturbed": {
        "dynamics": {"x": "y", "y": "sin(x) - 0.1*y + u + d"},
        "disturbances": {"d": (-0.2, 0.2)},
        "controls": {"u": (-1.5, 1.5)},
        "safe": "x^2 < 2.25 and y^2 < 4",
        "initial": "0.5 <= x <= 0.9 and -0.2 <= y <= 0.2",
        "target": "x^2 + y^2 < 0.02",
    },
    "not affine": {**UNSTABLE, "dynamics": {"x": "x + u^3"}},
    "one-sided input, goal off the origin": {
        "dynamics": {"a": "q - 0.5*sqrt(a)", "b": "0.5*sqrt(a) - 0.4*sqrt(b)"},
        "controls": {"q": (0, 2)},
        "safe": "0.1 < a < 5 and 0.1 < b < 5",
        "initial": "0.5 <= a <= 1 and 0.5 <= b <= 1",
        "target": "(a - 2)^2 + (b - 3.1)^2 < 0.04",
    },
    "no equilibrium": {
        "dynamics": {"x": "1", "y": "u"},
        "controls": {"u": (-1, 1)},
        "safe": "-1 < x < 5 and y^2 < 4 and (x - 2)^2 + y^2 > 0.09",
        "initial": "x^2 + y^2 <= 0.01",
        "target": "x > 4",
    },
    "four states, by funnels": {
        "dynamics": {"x": "a", "y": "b", "a": "u1", "b": "u2"},
        "controls": {"u1": (-1, 1), "u2": (-1, 1)},
        "safe": "x^2 < 9 and y^2 < 9 and a^2 < 4 and b^2 < 4 and x^2 + y^2 > 0.36",
        "initial": "(x + 2)^2 + y^2 + a^2 + b^2 <= 0.02",
        "target": "(x - 2)^2 + y^2 < 0.09",
    },
    "a fixed input": {**UNSTABLE, "dynamics": {"x": "u*x"}, "controls": {"u": (-1, -1)}},
}


def test_the_law_works_in_an_independent_simulation():
    result = cegis.control("fossil_ctrl_obstacle")
    assert cegis.check(result, "fossil_ctrl_obstacle")
    law = result.controller["u"]
    assert np.abs(law(*np.random.default_rng(0).normal(size=(2, 100)) * 10)).max() == 1
    path = solve_ivp(lambda _, s: [s[1] - s[0] ** 3, law(*s)], (0, 40), [-0.6, -0.6], max_step=0.1)
    assert np.abs(path.y).max(axis=0).min() < 0.05 and np.abs(path.y).max() < 1.5


@pytest.mark.parametrize("name", OTHERS)
def test_other_kinds_of_plant(name):
    problem = cegis.Problem(**OTHERS[name])
    assert cegis.check(cegis.control(problem), problem)


@pytest.mark.parametrize("choices", [{"verifier": "z3"}, {"conditions": "exponential"}])
def test_the_options_choose_how_the_closed_loop_is_proved(choices):
    result = cegis.control(cegis.Problem(**UNSTABLE), **choices)
    assert result and result.verifier == choices.get("verifier", "bounds")
    assert result.details["searched"] == choices.get("conditions", "local")


def test_the_closed_loop_is_a_problem_that_verify_proves(tmp_path, capsys):
    source, out, closed = (str(tmp_path / name) for name in ("p.toml", "c.json", "closed.toml"))
    Path(source).write_text(cegis.Problem(**UNSTABLE).to_toml())
    assert run(["control", source, "--json", "--out", out, "--closed-loop", closed]) == 0
    assert set(json.loads(capsys.readouterr().out)["controller"]) == {"u"}
    assert run(["verify", closed]) == 0
    assert run(["check", out, "--problem", source]) == 0
    assert run(["control", source, "--closed-loop", source]) == 2
    assert run(["control", source, "--closed-loop", out, "--out", out]) == 2


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"initial": "0.5 <= x <= 1.5"}, "does not show that no controller exists"),
        ({"initial": "0.5 <= x <= 4"}, "strictly inside the safe set"),
        ({"target": "x > 5"}, "No safe point of the target"),
    ],
)
def test_failure_is_unknown_and_never_refuted(changes, reason):
    result = cegis.control(cegis.Problem(**{**UNSTABLE, **changes}), timeout=2)
    assert result.verdict == "unknown" and not result.controller
    assert reason in result.reason or "time limit" in result.reason


@pytest.mark.parametrize(
    ("changes", "choices", "message"),
    [
        ({"dynamics": {"x": "-x"}, "controls": None}, {}, "has no controls"),
        ({"initial": None}, {}, "no initial set"),
        ({}, {"tighten": True}, "--closed-loop"),
        ({}, {"options": {"colour": 1}}, "no option 'colour'"),
    ],
)
def test_what_cannot_work_is_refused(changes, choices, message):
    with pytest.raises(cegis.InputError, match=message):
        cegis.control(cegis.Problem(**{**UNSTABLE, **changes}), **choices)


def test_a_stored_controller_still_checks():
    assert cegis.check(FIXTURE, "fossil_ctrl_obstacle")


@pytest.mark.parametrize("law", ["0", "-3*x - 3*y"])
def test_a_law_that_fails_or_breaks_its_bounds_is_rejected(law):
    forged = json.loads(FIXTURE.read_text()) | {"controller": {"u": law}}
    assert cegis.check(forged).status == "invalid"


def test_monomials_come_in_the_order_in_which_laws_are_written():
    points = np.random.default_rng(0).normal(size=(3, 4))
    assert np.allclose(monomials(points, 3), np.prod(points ** exponents(3, 3)[..., None], axis=1))
