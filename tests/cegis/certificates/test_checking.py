"""Whole certificates: true ones are accepted, and traps and forgeries are not."""

import json
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from certificates import EACH_SET, changed, decay, drift, written

from cegis.certificates.checking import check
from cegis.certificates.stored import load_certificate
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS
from cegis.kernel.language.expr import var
from cegis.problem import Problem

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format1" / "certificate.json"
STORED = json.loads(FIXTURE.read_text())


def rejection(certificate, **options):
    result = check(certificate, **options)
    assert result.status == "invalid", result
    return result.message


def test_a_stored_certificate_of_format_1_stays_valid():
    assert check(FIXTURE, Problem.from_file("van_der_pol"))


def test_the_example_in_the_manual_is_valid():
    page = (Path(__file__).parents[3] / "docs" / "certificates.md").read_text(encoding="utf-8")
    assert check(json.loads(page.split("```json")[1].split("```")[0]))


@pytest.mark.parametrize("dropped", [("evidence",), ("levels",), ("evidence", "levels")])
def test_it_is_valid_without_its_hints(dropped):
    assert check({key: value for key, value in STORED.items() if key not in dropped})


def test_it_is_valid_with_stale_hints_or_a_later_bound():
    assert check(changed(STORED, "functions.v", f"100*({STORED['functions']['v']})"))
    assert check(changed(STORED, "reach_time_bound", 1e300))


@pytest.mark.parametrize("name", CONSTRAINT_SETS)
def test_each_constraint_set_proves_a_true_time_bound_and_no_false_one(name):
    assert check(EACH_SET[name])
    assert "reach_time_bound" in rejection(changed(EACH_SET[name], "reach_time_bound", 0.999))


def test_a_bound_that_is_attained_exactly_is_valid():
    assert check(changed(drift(), "reach_time_bound", 1))
    assert check(decay(time=1.5))  # 2 <= v <= 2.75, and Lv >= 0.5.


def test_a_function_may_vanish_on_the_wall_where_the_condition_is_weak():
    assert check(decay(v="4 - x^2 - y^2", conditions="exponential", beta=0.1))
    assert "'wall' fails" in rejection(decay(v="4 - x^2 - y^2"))


@pytest.mark.parametrize(
    "initial",
    ["x = 1 and y = 0.1", "x = y and 0.5 <= x <= 1", "x^2 + y^2 = 2", "x = pi/3 and y^3 = 0.2"],
)
def test_starts_may_be_given_by_equations(initial):
    assert check(decay(initial))
    assert "'start' fails" in rejection(decay(initial, v="1 - x^2 - y^2"))


def test_the_trap_of_a_zero_beta():
    sets, functions = ("x^2 < 4", "x = 0.5", "x > 1.5"), {"v1": "0", "v2": "1 - x^2", "w": "0"}
    trap = written({"x": "-x"}, *sets, {"x": [-2, 2]}, functions, conditions="combined", beta=0)
    assert "'beta_positive' fails" in rejection(trap)


@pytest.mark.parametrize("initial", ["x = 2.5", "x = 0.5 or x = 2.5", "0.4 < x < 0.5 or x = 1e9"])
def test_the_trap_of_a_start_outside_the_box(initial):
    sets, v = ("x^2 < 9", initial, "x^2 < 0.01"), "(x^2 - 0.64)*(x^2 - 4)"
    trap = written({"x": "x^3 - x"}, *sets, {"x": [-0.9, 0.9]}, {"v": v})
    assert "'start_inside' fails" in rejection(trap)
    assert check(changed(trap, "problem.sets.initial", "x = 0.5"))


def test_the_trap_of_dynamics_that_end_at_the_target():
    sets = "-1 < x < 2", "x = 1", "x < 0"
    trap = written({"x": "-sqrt(x) - 0.1"}, *sets, {"x": [-1, 2]}, {"v": "1.5 - x"})
    assert "'dynamics_defined' fails at x = 0" in rejection(trap)
    assert check(changed(trap, "problem.sets.target", "x < 0.01"))
    assert check(changed(trap, "problem.dynamics.x", "-sqrt(abs(x)) - 0.1"))


@pytest.mark.parametrize("v", ["1/(1 - x) - 0.6", "tan(x + 0.4)", "1/(1/3 - x) - 0.9"])
def test_the_trap_of_a_pole(v):
    trap = written({"x": "1"}, "-1 < x < 2", "x = 0", "x < -5", {"x": [-1, 2]}, {"v": v})
    assert "'functions_smooth' fails" in rejection(trap)


def test_functions_may_be_smooth_but_not_kinked():
    assert check(drift(v="exp(x) - 0.5"))
    assert "'functions_smooth' fails" in rejection(drift(v="x + 0.5 + abs(x - 0.7)/9"))


def test_beta_must_have_its_sign_and_its_form():
    assert "'beta_sign' fails" in rejection(changed(EACH_SET["general"], "beta", "x/10"))
    assert "constant beta" in rejection(changed(EACH_SET["exponential"], "beta", "x^2"))
    assert "'beta_sign' fails" in rejection(changed(EACH_SET["korda"], "beta", -1))


def test_the_sets_must_be_defined_on_the_box():
    undefined = changed(drift(), "problem.sets.safe", "-1 < x < 2 and sqrt(x + 0.9) < 5")
    assert "'sets_defined' fails" in rejection(undefined)
    assert check(changed(decay(), "problem.sets.safe", "sqrt(x^2 + y^2) < 2"))


@pytest.mark.parametrize("initial", ["x^2 + y^2 < 0", "x > 1 and x < 0", "x = 1 and y^2 + x = 0"])
def test_the_start_set_must_have_a_point(initial):
    assert "empty" in rejection(decay(initial))


def test_a_start_set_with_no_known_bounds_is_never_accepted():
    assert "'start_inside' fails" in rejection(decay("x^2 <= 1"))
    result = check(decay("x^2 + y^2 <= 1 or x > 100"))
    assert result.status == "undecided" and "add bounds" in result.message


def test_a_conjunct_of_the_safe_set_is_dropped_from_the_target_but_no_other():
    assert check(changed(drift(), "problem.sets.target", "x > 1 and x < 2"))
    assert "'wall' fails" in rejection(changed(drift(), "problem.sets.target", "x > 2 and x < 3"))
    assert "'wall' fails" in rejection(changed(drift(), "problem.sets.target", "x >= 2"))


def test_sets_may_have_kinks_however_deep():
    assert check(decay("max(abs(x), abs(y)) <= 1", v="2.5 - x^2 - y^2"))
    assert "'start' fails" in rejection(decay("max(abs(x), abs(y)) <= 1.2", v="2.5 - x^2 - y^2"))
    nest = "abs(" * 40 + "x" + " + 0.001)" * 40
    assert check(changed(drift(), "problem.sets.safe", f"-1 < x < 2 and {nest} < 9"))


def test_every_disturbance_counts():
    disturbed = changed(drift(), "problem.disturbances", {"d": [-1, 2]})
    assert check(changed(disturbed, "problem.dynamics.x", "(d - 1/3)^2 + 0.01"))
    stalling = changed(disturbed, "problem.dynamics.x", "(d - 1/3)^2 - 1e-9")
    assert "d = 0.333" in rejection(stalling)


def test_a_controller_must_keep_to_its_bounds():
    plant = changed(
        changed(drift(), "problem.controls", {"u": [0.1, 1]}), "problem.dynamics.x", "u"
    )
    assert check(plant | {"controller": {"u": "0.5 + x/4"}})
    assert check(plant | {"controller": {"u": "max(0.1, min(1, 3*x))"}})
    assert "'input_u' fails" in rejection(plant | {"controller": {"u": "0.8 + x/4"}})


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("functions.v", "1", "fails"),
        ("functions.v", "-1", "'start' fails"),
        ("functions.v", STORED["functions"]["v"] + " + 1e6", "fails"),
        ("reach_time_bound", 3.3, "reach_time_bound"),
        ("reach_time_bound", 0, "reach_time_bound"),
        ("reach_time_bound", -1, "reach_time_bound"),
        ("box.x", [-0.5, 0.7], "'start_inside' fails"),
        ("box.y", [-0.01, 0.21], "'wall' fails"),
        ("box.y", [0.1, 0.1], "box"),
        ("problem.dynamics.x", "2*y", "'flow' fails"),
        ("problem.sets.initial", "0.6 < x < 0.95 and 0 < y < 0.3", "fails"),
        ("problem.sets.target", "x^2 + y^2 < 0", "'flow' fails"),
        (
            "problem.sets.safe",
            "x^2 + y^2 < 1 and (x - 0.4)^2 + (y - 0.3)^2 > 1e-14",
            "'wall' fails",
        ),
        ("conditions", "prajna", "fails"),
    ],
)
def test_forgeries_are_rejected(path, value, cause):
    assert cause in rejection(changed(STORED, path, value))


@pytest.mark.parametrize(
    "levels",
    [
        (0, 0.5, 0.6, 1),
        (0, 1.4, 1.5, 1),
        (0, 0.5, 1.5, 9),
        (2, 0, 0, 1),
        (0, 0, 9, -1),
        (0, 0, 9, 0),
    ],
)
def test_forged_levels_prove_no_false_time_bound(levels):
    forged = dict(zip(("barrier", "floor", "ceiling", "rate"), levels, strict=True))
    assert "reach_time_bound" in rejection(drift() | {"levels": forged, "reach_time_bound": 0.9})


def test_ranked_may_not_use_a_level_that_runs_can_fall_below():
    """v starts above 30 and falls below it at x = 0.7, long before the run arrives."""
    levels = {"barrier": 33.6, "floor": 0, "ceiling": 0.8, "rate": 1}
    assert not check(EACH_SET["ranked"] | {"levels": levels, "reach_time_bound": 0.8})


def test_it_must_be_about_the_problem_that_is_asked():
    assert "another problem" in rejection(STORED, problem=Problem.from_file("academic"))
    sets = STORED["problem"]["sets"]
    question = {"safe": sets["safe"], "target": sets["target"]}
    assert check(STORED, Problem(STORED["problem"]["dynamics"], **question))
    assert "another problem" in rejection(STORED, problem=Problem({"x": "y", "y": "x"}, **question))


def test_a_certificate_that_is_built_in_memory_is_not_trusted_either():
    certificate = load_certificate(changed(drift(), "problem.disturbances", {"d": [0, 1]}))
    assert "unknown name 'd'" in rejection(replace(certificate, functions={"v": var("d")}))
    assert "these entries: v" in rejection(replace(certificate, functions={}))


def test_running_out_of_time_is_undecided():
    assert check(STORED, timeout=0).status == "undecided"


def test_the_checker_loads_no_numpy_no_solver_and_no_back_end():
    code = "import sys, cegis; assert cegis.check(sys.argv[1]); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code, FIXTURE], text=True)
    outside = ("numpy", "scipy", "sympy", "z3", "cvxpy", "clarabel", "torch", "dreal")
    inside = ("learners", "verifiers", "numerics", "search", "sos")
    banned = {*outside, *(f"cegis.{name}" for name in inside)}
    assert "cegis.kernel.check" in output and banned.isdisjoint(output.split())


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_the_timeout_ends_a_step_that_never_looks_at_the_clock(monkeypatch):
    monkeypatch.setattr("cegis.certificates.alarm._is_free", lambda: True)
    monkeypatch.setattr("cegis.certificates.checking.establish", lambda *_: time.sleep(30))
    assert check(decay(), timeout=0.01).status == "undecided"
    assert signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
