"""Growing the proved set of starts."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

import cegis
from cegis.attempts.attempt import Context
from cegis.attempts.method import Method
from cegis.cli import run
from cegis.kernel.deadline import NEVER
from cegis.numerics.simulation import Simulation
from cegis.strategies.region.proof import Covering

#: Runs succeed from exactly (-1, 1), a length of 2, and from exactly the unit disc.
LINE = {"dynamics": {"x": "x^3 - x"}, "safe": "x^2 < 4", "target": "x^2 < 0.01"}
DISC = {
    "dynamics": {"x": "y + x*(x^2 + y^2 - 1)", "y": "-x + y*(x^2 + y^2 - 1)"},
    "safe": "x^2 + y^2 < 4",
    "target": "x^2 + y^2 < 0.04",
}


def test_the_region_fills_a_known_basin_and_stays_inside_it():
    problem = cegis.Problem(**DISC)
    result = cegis.region(problem)
    assert cegis.check(result, problem)
    assert result.details["simulated_volume"] == pytest.approx(np.pi, rel=0.03)
    assert 0.9 * np.pi < result.details["volume"] < 1.03 * np.pi
    assert result.details["covers_initial"] is None
    angles = np.linspace(0, 7, 100)
    assert (result.v(np.cos(angles), np.sin(angles)) < 0).all()


def test_a_paper_problem_is_mostly_covered_with_its_initial_set():
    result = cegis.region("academic", degree=8)
    assert result.details["coverage"] > 0.85 and result.details["covers_initial"]
    assert cegis.check(result, "academic")


def test_a_region_creeps_outwards_where_no_quadratic_fills_the_set():
    plain = cegis.region("fossil_rwa3_lorenz", degree=2, options={"starts": 1})
    grown = cegis.region("fossil_rwa3_lorenz", degree=2)
    assert grown.learner == "growth" and grown.details["volume"] > plain.details["volume"]


def test_a_grown_region_proves_an_initial_set():
    problem = cegis.Problem.from_file("academic")
    context = Context(problem, Simulation.of(problem), 0, NEVER)
    assert cegis.check(Covering(Method()).run(context).certificate, problem)


def test_an_initial_set_that_fails_is_not_claimed():
    problem = cegis.Problem(**LINE, initial="0.5 <= x <= 1.5")
    result = cegis.region(problem)
    assert result.details["covers_initial"] is False and "NOT shown to cover" in str(result)
    assert not result.problem.same_as(problem)
    assert cegis.check(result) and not cegis.check(result, problem)


def test_disturbances_shrink_the_region():
    calm = {**LINE, "dynamics": {"x": "x^3 - x + d"}, "target": "x^2 < 0.16"}
    result = cegis.region(cegis.Problem(**calm, disturbances={"d": (-0.2, 0.2)}))
    assert result.v(0.8) > 0 > result.v(0.88)  # x^3 - x + 0.2 is 0 at 0.879.


def test_an_unbounded_safe_set_gets_a_window():
    result = cegis.region(cegis.Problem(**{**LINE, "safe": "x > -5"}))
    assert result.details["volume"] == pytest.approx(2, rel=0.1)


def test_the_best_answer_so_far_outlives_the_deadline(monkeypatch):
    def expire(turn):
        if turn.learner == "growth":
            monkeypatch.setattr(
                "cegis.kernel.deadline.time", SimpleNamespace(monotonic=lambda: np.inf)
            )

    result = cegis.region(cegis.Problem(**LINE, initial="x = 0.5"), callback=expire)
    monkeypatch.undo()
    assert result.learner == "fit" and "coverage" in result.details and cegis.check(result)


def test_another_method_is_measured_but_not_grown():
    result = cegis.region(cegis.Problem(**LINE, initial="x = 0.5"), conditions="exponential")
    assert 0 < result.details["coverage"] <= 1 and "not grown" in str(result)


def test_another_verifier_proves_the_grown_region():
    result = cegis.region(cegis.Problem(**LINE), verifier="z3", degree=4)
    assert (result.verifier, result.learner) == ("z3", "growth")
    assert result.details["coverage"] > 0.9


def test_a_target_out_of_reach_is_unknown():
    result = cegis.region(cegis.Problem(**{**LINE, "dynamics": {"x": "x"}}), max_degree=4)
    assert result.verdict == "unknown" and result.reason


@pytest.mark.parametrize(
    ("changes", "choices", "message"),
    [
        ({}, {"learner": "sdp"}, "without an initial set"),
        ({}, {"within": 3}, "takes no candidate"),
        ({"target": "x > 5"}, {}, "no point of the target is safe"),
        ({"dynamics": {"x": "u"}, "controls": {"u": (0, 1)}}, {}, "cegis control"),
    ],
)
def test_what_cannot_work_is_refused(changes, choices, message):
    with pytest.raises(cegis.InputError, match=message):
        cegis.region(cegis.Problem(**{**LINE, **changes}), **choices)


def test_the_command_saves_and_draws_the_region(tmp_path, capsys):
    source, out, plot = (str(tmp_path / name) for name in ("p.toml", "c.json", "r.png"))
    (tmp_path / "p.toml").write_text(cegis.Problem(**LINE).to_toml())
    assert run(["region", source, "--json", "--out", out, "--plot", plot]) == 0
    assert json.loads(capsys.readouterr().out)["coverage"] > 0.9
    assert (tmp_path / "r.png").stat().st_size
    assert run(["check", out, "--problem", source]) == 0
