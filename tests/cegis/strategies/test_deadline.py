"""Deadlines, and tight bounds on the arrival time."""

import math

import pytest

import cegis

#: The slowest run takes log(10).
DECAY = {"dynamics": {"x": "-x"}, "safe": "x^2 < 4", "target": "x^2 < 0.01"}
PROBLEM = cegis.Problem(**DECAY, initial="0.5 <= x <= 1")
SLOWEST = math.log(10)


@pytest.mark.parametrize(
    "choices",
    [{}, {"conditions": "exponential"}, {"conditions": "prajna"}, {"candidate": "2 - x^2"}],
)
def test_the_tightened_bound_is_just_above_the_truth(choices):
    result = cegis.verify(PROBLEM, tighten=True, **choices)
    assert SLOWEST <= result.reach_time_bound < 1.2 * SLOWEST
    assert result.details["slowest_run"] == pytest.approx(SLOWEST, rel=1e-3)
    assert result.details["bound_ratio"] == pytest.approx(result.reach_time_bound / SLOWEST, 1e-2)
    assert cegis.check(result, PROBLEM)


def test_a_paper_problem_gets_a_ranking_function():
    result = cegis.verify("academic", tighten=True)
    assert result.conditions == "ranked" and 1 <= result.details["bound_ratio"] < 1.5


def test_a_ranking_function_whose_bound_is_lowered_is_rejected():
    forged = cegis.verify(PROBLEM, tighten=True, learner="fit").certificate.to_dict()
    assert forged["conditions"] == "ranked"
    forged["reach_time_bound"], forged["lemmas"][0]["levels"]["floor"] = 2, -2
    assert not cegis.check(forged)


def test_the_bound_holds_for_the_worst_disturbance():
    problem = cegis.Problem(
        {"x": "d - 1"},
        disturbances={"d": (-0.5, 0.5)},
        safe="x^2 < 4",
        initial="0.5 <= x <= 1",
        target="x < 0",
    )
    assert 2 <= cegis.verify(problem, tighten=True).reach_time_bound < 2.4


@pytest.mark.parametrize(
    ("factor", "verdict"), [(0, "refuted"), (0.9, "refuted"), (1.1, "proved"), (2, "proved")]
)
def test_a_deadline_is_proved_or_refuted(factor, verdict):
    within = round(factor * SLOWEST, 2)
    result = cegis.verify(PROBLEM, within=within)
    assert result.verdict == verdict and cegis.check(result, PROBLEM)
    assert verdict == "refuted" or result.reach_time_bound <= within


def test_a_deadline_too_close_for_the_chosen_method_is_unknown():
    result = cegis.verify(PROBLEM, within=2.305, learner="fit", max_degree=2)
    assert result.verdict == "unknown" and "proved only by" in result.reason


def test_starts_that_have_already_arrived_need_no_ranking_function():
    result = cegis.verify(cegis.Problem(**DECAY, initial="x^2 <= 0.0001"), tighten=True)
    assert result and result.details["slowest_run"] == 0 and result.details["bound_ratio"] is None


def test_tightening_does_not_hide_a_refutation():
    problem = cegis.Problem(**{**DECAY, "dynamics": {"x": "x"}}, initial="x = 1")
    assert cegis.verify(problem, tighten=True).verdict == "refuted"
