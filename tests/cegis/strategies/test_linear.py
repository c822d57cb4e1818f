"""Linear problems, from the question to a checked answer."""

import json
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

import cegis
from cegis.attempts.attempt import Context
from cegis.attempts.gate import run_checked
from cegis.kernel.deadline import NEVER
from cegis.numerics.evaluate import Margin
from cegis.numerics.runs import simulate
from cegis.numerics.simulation import Simulation
from cegis.strategies.linear.attempt import Linear, applies

DAMPED = {"x": "y", "y": "u - x - y/5", "t": "1"}
FREE = {"x": "y", "y": "-x - y/5", "t": "1"}
AT_REST = "x = 0 and y = 0 and t = 0"


def problem(dynamics, initial, safe, target):
    inputs = {"u": [-1, 1]} if any("u" in rate for rate in dynamics.values()) else {}
    sets = {"initial": initial, "safe": safe, "target": target}
    return cegis.Problem.from_dict({"dynamics": dynamics, "disturbances": inputs, "sets": sets})


def decide(*parts, within=None):
    asked = problem(*parts)
    return run_checked(Linear(), Context(asked, Simulation.of(asked), 0, NEVER, within))


def rod(cells, limit):
    """Stiff: heat flows in at one end, and the steady profile is a straight line."""
    names = ["u", *(f"x{k}" for k in range(cells)), "0"]
    rows = zip(names, names[1:], names[2:], strict=False)
    dynamics = {x: f"2000*({a} - 2*{x} + {b})" for a, x, b in rows}
    initial = " and ".join(f"0 <= {x} <= 0.01" for x in dynamics) + " and t = 0"
    return dynamics | {"t": "1"}, initial, f"x{cells // 2} < {limit}", "t > 10"


@pytest.mark.parametrize(
    "claim",
    [
        (DAMPED, AT_REST, "x < 5.5", "t > 20"),
        (DAMPED, AT_REST, "abs(x) < 6 and abs(x + y) < 8", "t > 20 and x < 6"),
        (DAMPED, AT_REST, "t > 1 or x < 0.5", "t > 3"),
        (FREE, "x^2 + y^2 <= 1 and t = 0", "x + y < 1.42", "x^2 + y^2 < 0.01"),
        (FREE, "sqrt(x^2 + 4*y^2) < 1 and t = 0", "x < 1.01", "abs(x) < 0.1 and abs(y) < 0.1"),
        (FREE, "x > 0 and y > 0 and x + y < 1 and t = 0", "x^2 + y^2 < 4", "t > 5"),
        (FREE, f"x = 2 and y = 0 and t = 0 or {AT_REST}", "(x - 1)^2 + y^2 > 0.01", "t > 2"),
        ({"x": "x/2 + pi"}, "0 <= x <= 1", "x > -1", "x > 100"),
        ({"x": "1e6*(y - x)", "y": "-y"}, "x = 0 and 1 <= y <= 2", "x < 2.01", "y < 0.01"),
        rod(41, 0.501),
        ({"x": "1", "t": "1"}, "x = 0 and t = 0", "t < 3.3 or x > 3.298", "t > 5"),
        (FREE, "abs(x) + abs(y) <= 1 and t = 0", "x < 1.2", "t > 10"),
        (FREE, "x^2 + x*y + y^2 <= 1 and t = 0", "x + y < 2.1", "t > 10"),
        (FREE, "1 <= x <= 2 and y = 0 and t = 0", "x^2 + y^2 > 0.2", "t > 5"),
    ],
)
def test_true_problems_are_proved_and_the_box_holds_the_runs(claim):
    outcome = decide(*claim)
    proof = outcome.certificate
    assert proof is not None and proof.verdict == "proved", outcome.reason
    runs = Simulation.of(proof.problem).runs
    lows, highs = (np.array(ends, dtype=float) for ends in (proof.box.lows, proof.box.highs))
    assert ((lows <= runs.points) & (runs.points <= highs)).all()
    assert runs.time.max() <= 1.01 * proof.reach_time_bound


@pytest.mark.parametrize(
    "claim",
    [
        (DAMPED, AT_REST, "x < 5.4", "t > 20"),
        (DAMPED, AT_REST, "t < 10 or x > -5", "t > 20"),
        (DAMPED, AT_REST, "x^2 + y^2 < 25", "t > 20"),
        (FREE, "x^2 + y^2 < 1 and t = 0", "t < 1 or x + y < 1.1", "t > 10"),
        (FREE, "0 < x < 1 and 0 < y < 1 and t = 0", "x < 1.3", "t > 10"),
        (FREE, "x >= 0 and y >= 0 and x + y <= 1 and t = 0", "y > -0.8", "t > 10"),
        (FREE, f"{AT_REST} or x = 2 and y = 0 and t = 0", "x > -1", "t > 10"),
        rod(41, 0.499),
    ],
)
def test_false_problems_are_refuted_by_a_run_that_fails(claim):
    outcome = decide(*claim)
    run = outcome.certificate
    assert run is not None and run.verdict == "refuted", outcome.reason
    time, end = run.path()[-1]
    assert time == pytest.approx(float(run.time))
    assert Margin(run.problem.safe, run.problem.states)(np.array([end]))[0] < 0


def test_a_target_that_is_open_for_less_than_a_step():
    proof = decide(DAMPED, AT_REST, "x < 6", "20 < t < 20.01").certificate
    assert proof.reach_time_bound == Fraction("20.1")


def test_runs_that_pass_the_target_at_different_times():
    proof = decide({"x": "1"}, "4 <= x <= 5", "x < 6.5", "5.5 < x < 6").certificate
    assert 1.5 < proof.reach_time_bound < 1.6


def test_a_peak_that_fails_by_1e_13_is_not_proved():
    spring = {"x": "y", "y": "-x", "t": "1"}, "x = 0 and y = 1 and t = 0"
    found = decide(*spring, "x < 1 - 1e-13", "t > 2").certificate
    assert found is None or found.verdict == "refuted"
    assert decide(*spring, "x < 1 + 1e-6", "t > 2").certificate.verdict == "proved"


def test_a_run_that_is_unsafe_after_it_has_arrived_refutes_nothing():
    outcome = decide({"x": "1.5 + u"}, "x = 0", "x < 6.5", "5.5 < x < 6")
    assert outcome.certificate is None and "support functions" in outcome.reason


def test_the_time_bound_is_tight_and_keeps_to_a_deadline():
    claim = {"x": "-x"}, "1 <= x <= 2", "x < 3", "x < 1/2"
    assert decide(*claim).certificate.reach_time_bound == Fraction("1.39")
    assert decide(*claim, within=Fraction("1.387")).certificate.reach_time_bound == Fraction(
        "1.387"
    )
    assert decide(*claim, within=Fraction("1.386")).certificate is None


def test_verify_takes_this_path_and_the_evidence_is_only_steps(tmp_path):
    result = cegis.verify(problem(*rod(9, 0.51)))
    result.certificate.save(path := tmp_path / "rod.json")
    (lemma,) = json.loads(path.read_text())["lemmas"]
    assert lemma["rule"] == "linear" and cegis.check(path).status == "valid"
    assert {type(x) for entry in lemma["evidence"]["steps"] for x in entry} == {int}
    assert not applies(problem({"x": "-x*u"}, "x = 1", "true", "x < 0"))


def test_a_deadline_is_proved_for_many_states():
    result = cegis.verify(problem(*rod(20, 0.6)), within=10.02)
    assert result.verdict == "proved" and 10 < result.reach_time_bound <= 10.02


def test_large_linear_systems_are_simulated_exactly():
    asked, size = problem(*rod(20, 9)), 20
    runs = simulate(asked, np.append(np.ones(size), 0)[None], horizon=0.03)
    rates = 2000 * (np.eye(size, k=1) - 2 * np.eye(size) + np.eye(size, k=-1))
    assert runs.time == pytest.approx([0.03])
    assert runs.end[0, :size] == pytest.approx(expm(0.03 * rates).sum(axis=1), rel=1e-9)
