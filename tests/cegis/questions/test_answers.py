"""Each question is proved and refuted with no options, and by the loop with chosen back ends."""

import json

import pytest

import cegis
from cegis import InputError, Problem
from cegis.certificates.scripts import scripts
from cegis.plotting import figure

DAMPED = {"x": "y", "y": "-x - y"}
NEAR = "0.5 <= x <= 1 and y = 0"
BALL = "x^2 + y^2 < 0.04"


def safe(dynamics, initial, safe, **more):
    return Problem(dynamics, property="safe", initial=initial, safe=safe, **more)


def staying(dynamics, initial, target, **more):
    return Problem(
        dynamics, property="reach-stay", initial=initial, safe="true", target=target, **more
    )


def on_time(dynamics, initial, target, horizon, safe="true", **more):
    sets = {"initial": initial, "safe": safe, "target": target}
    return Problem(dynamics, property="reach-at", horizon=horizon, **sets, **more)


def verified(problem, **options):
    """The result, once its saved certificate has been checked afresh."""
    result = cegis.verify(problem, jobs=1, **options)
    assert result.certificate is not None, result.reason
    answer = cegis.check(
        json.loads(result.certificate.to_json()), problem=problem, expect=result.verdict
    )
    assert answer, answer.message
    json.dumps(result.to_dict())
    return result


def rules(result):
    return [lemma["rule"] for lemma in result.certificate.proof()]


TRUE = {
    "an invariant": (safe(DAMPED, NEAR, "x > -0.7"), "exists and is safe for ever."),
    "under a disturbance": (
        safe({"x": "-x + d"}, "x = 0", "x < 1.5", disturbances={"d": (-1, 1)}),
        "safe for ever",
    ),
    "a run that fails only outside the domain": (
        safe({"x": "1"}, "0 <= x <= 1", "x < 3", domain="x <= 2"),
        "until it leaves the domain",
    ),
    "a domain and a horizon": (
        safe({"x": "v", "v": "0"}, "x = 0 and 1 <= v <= 3", "x < 2.5", domain="x <= 2", horizon=1),
        "up to t = 1, or until",
    ),
    "a horizon and an obstacle": (
        safe({"x": "1", "y": "0"}, "x = 0 and y^2 <= 1", "x < 1.1 or x > 5", horizon=1),
        "up to t = 1",
    ),
    "a first integral": (
        safe({"x": "y", "y": "-sin(x)"}, "x^2 + y^2 <= 1", "x^2 < 4"),
        "cos(x)",
    ),
    "an invariant line": (
        safe({"x": "x*(1 + y^2)", "y": "1"}, "1 <= x <= 2 and y = 0", "x > 0"),
        "not proved to exist for ever",
    ),
    "some runs escape": (
        safe({"x": "x^3 - x"}, "0.5 <= x <= 1.5", "x > -2"),
        "not proved to exist for ever",
    ),
    "an uncertain parameter": (
        safe({"x": "y", "y": "-k*x - y", "k": "0"}, f"{NEAR} and 1 <= k <= 2", "x > -0.9"),
        "exists and is safe for ever",
    ),
    "staying": (staying(DAMPED, NEAR, BALL), "from some time on"),
    "staying in time": (staying({"x": "-x"}, "1 <= x <= 2", "x^2 < 0.25", horizon=6), "from t = 6"),
    "staying though forced": (
        staying({"x": "-x + 0.2*sin(t)"}, "1 <= x <= 2", "x^2 < 0.5"),
        "t is the time",
    ),
    "on time": (on_time({"x": "1"}, "0 <= x <= 0.1", "1.9 < x < 2.2", 2), "is then in the target"),
    "settled long before the horizon": (
        on_time({"x": "0.1*sin(t) - x"}, "1 <= x <= 2", "x^2 < 0.25", 10**9),
        "is then in the target",
    ),
    "by a horizon": (
        Problem({"x": "t"}, initial="x = 0", safe="x < 9", target="x > 1", horizon=2),
        "reaches the target by t = 2",
    ),
}
CIRCLING = {"x": "y", "y": "-x"}
FALSE = {
    "late on": (safe({"x": "0.01"}, "x = 0", "x < 1"), "leaves"),
    "inside the domain": (safe({"x": "1"}, "x = 0", "x < 1", domain="x <= 2"), "leaves"),
    "before the horizon": (on_time(CIRCLING, NEAR, "x < 0", 3, safe="y > -0.9"), "leaves"),
    "blowing up": (safe({"x": "x^2"}, "0.9 <= x <= 1", "x > 0", horizon=2), "escapes"),
    "blowing up slowly": (safe({"x": "y", "y": "x^3"}, NEAR, "x > 0", horizon=9), "escapes"),
    "in the target and blowing up": (staying({"x": "x^2"}, "x = 1", "x > 0"), "escapes"),
    "passing too early": (on_time({"x": "1"}, "0 <= x <= 0.5", "1 < x < 2.3", 2), "misses"),
    "an irrational horizon": (on_time(CIRCLING, NEAR, "x > -0.9", "pi"), "misses"),
    "only if the disturbance switches": (
        on_time(
            {"x": "y", "y": "d - x"}, "x = 0 and y = 0", "x < 2", 6, disturbances={"d": (-1, 1)}
        ),
        "misses",
    ),
    "leaving the target again": (staying(CIRCLING, NEAR, "x^2 < 0.8", horizon=1.5), "misses"),
    "a start that rests": (staying({"x": "x - x^3"}, "0 <= x <= 2", "x > 0.5"), "rests"),
    "through the target": (staying({"x": "1"}, "x = 0", "1 < x < 2"), "trapped"),
    "a missed horizon": (
        Problem({"x": "-x"}, initial="x = 2", safe="x < 5", target="x < 0.25", horizon="pi/2"),
        "late",
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_proved(name):
    problem, words = TRUE[name]
    result = verified(problem)
    assert result.verdict == "proved"
    assert words in str(result)
    assert result.to_dict()["property"] == problem.question


@pytest.mark.parametrize("name", FALSE)
def test_refuted(name):
    problem, failure = FALSE[name]
    result = verified(problem)
    assert (result.verdict, result.witness["failure"]) == ("refuted", failure)
    assert str(result).startswith("refuted: problem fails")


def test_a_ring_holds_a_cycle_and_a_half_plane_does_not():
    cycle = {"x": "x - y - x*(x^2 + y^2)", "y": "x + y - y*(x^2 + y^2)"}
    result = verified(staying(cycle, "0.3 <= x <= 0.4 and y = 0", "0.5 < x^2 + y^2 < 2"))
    assert result.v(1, 0) > 0 > result.v(0, 0.7)
    assert verified(staying(cycle, "x = 1 and y = 0", "x < 0.5")).verdict == "refuted"


def test_many_states_settle_in_an_ellipsoid():
    chain = {"a": "b - a", "b": "c - 2*b", "c": "d - c + 0.1*a*b", "d": "-d"}
    starts = "0.4 <= a <= 0.5 and b = 0 and c = 0 and 0.4 <= d <= 0.5"
    result = verified(staying(chain, starts, "a^2 < 0.01"))
    assert "ellipsoid" in rules(result)
    assert result.reach_time_bound > 1.6  # From a = 0.5 and d = 0, a is 0.1 at t = log(5).
    assert scripts(result.certificate)


def test_a_deadline_of_the_callers_before_the_horizon_is_only_late():
    problem = Problem({"x": "1"}, initial="x = 0", safe="x < 9", target="x > 2", horizon=5)
    result = cegis.verify(problem, within=1)
    assert cegis.check(result.certificate).claim == "late"
    assert "misses the deadline" in str(result)


@pytest.mark.parametrize(
    ("options", "conditions"),
    [
        ({"learner": "sdp"}, "decaying"),
        ({"conditions": "decaying"}, "decaying"),
        ({"conditions": "invariant", "textbook": True}, "invariant"),
        ({"learner": "sos", "verifier": "sos"}, "invariant"),
    ],
)
@pytest.mark.parametrize(
    "problem", [safe(DAMPED, NEAR, "x^2 + y^2 < 4"), staying(DAMPED, NEAR, BALL)]
)
def test_the_loop_with_a_chosen_method(problem, options, conditions):
    assert verified(problem, **options).conditions == conditions


def test_a_candidate_is_proved_or_shown_where_it_fails():
    problem = safe(DAMPED, NEAR, "x > -2")
    result = verified(problem, candidate="4 - 3*x^2 - 2*x*y - 2*y^2")
    assert result.v(0, 0) == 4
    assert result.contains([0, 1.5], 0).tolist() == [True, False]
    wrong = cegis.verify(problem, candidate="2 - x^2 - 9*y^2 + 2*x*y")
    assert wrong.verdict == "unknown"
    assert "the flow condition fails at" in wrong.reason


def test_a_candidate_may_be_conserved():
    result = verified(safe(CIRCLING, NEAR, "x < 2"), candidate="2 - x^2 - y^2")
    assert rules(result) == ["invariant"]


def test_contains_takes_the_time_to_be_0():
    result = verified(TRUE["on time"][0])
    assert result.contains([0.05, 1]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        (safe(DAMPED, NEAR, "x > -2"), {"within": 3}, "`safe` has none"),
        (TRUE["by a horizon"][0], {"conditions": "invariant"}, "not that they arrive"),
        (
            safe(DAMPED, NEAR, "x > -2"),
            {"learner": "sdp", "conditions": "invariant"},
            "one of decaying",
        ),
        (safe(DAMPED, NEAR, "x > -2", domain="x < 0"), {}, "no start lies in the domain"),
    ],
)
def test_what_does_not_fit_the_question_is_an_error(problem, options, words):
    with pytest.raises(InputError, match=words):
        cegis.verify(problem, **options)


def test_unknown_names_the_term_that_ends_the_runs():
    result = cegis.verify(safe({"h": "-0.1 - sqrt(h)"}, "h = 1", "h < 2", horizon=9), max_degree=2)
    assert result.verdict == "unknown"
    assert "sqrt(h)" in result.reason
    assert "target" not in result.reason


def test_every_formula_of_a_composed_proof_is_exported():
    z3 = pytest.importorskip("z3")
    for name, wanted in (
        ("staying", {"lemma0_flow", "lemma1_flow"}),
        ("an uncertain parameter", set()),
    ):
        found = scripts(verified(TRUE[name][0]).certificate)
        assert found
        assert wanted <= found.keys()
        for script in found.values():
            solver = z3.Solver()
            solver.from_string(script)
            assert solver.check() == z3.unsat


@pytest.mark.parametrize(
    ("problem", "labels"),
    [
        (TRUE["a run that fails only outside the domain"][0], {"domain", "runs"}),
        (TRUE["staying"][0], {"invariant set", "target"}),
        (FALSE["passing too early"][0], {"target at t = 2", "outside the target when due"}),
    ],
)
def test_the_picture_fits_the_question(problem, labels):
    shown = {text.get_text() for text in figure(verified(problem)).legends[0].get_texts()}
    assert labels <= shown
    assert "runs that seem to fail" not in shown or problem.question == "reach-at"
