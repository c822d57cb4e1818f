import json
import pickle
from fractions import Fraction

import pytest

from cegis import Problem
from cegis.kernel.language.expr import ONE, PI, ZERO, var
from cegis.kernel.language.formula import FALSE, TRUE

BASE = {"dynamics": {"x": "-x"}, "safe": "x < 2", "initial": "x = 1 or x = -1"}
ASKED = [
    {"target": "x < 0.1"},
    {"target": "x < 0.1", "horizon": 3},
    {"target": "x < 0.1", "horizon": "pi"},
    {"target": "x < 0.1*t"},
    {"target": "x < 0.1", "property": "reach-stay"},
    {"target": "x < 0.1", "property": "reach-stay", "horizon": 3},
    {"target": "x < 0.1", "property": "reach-at", "horizon": 3},
    {"property": "safe"},
    {"horizon": 3},
    {"horizon": 3, "parameters": {"t": 1, "t_": 2}},
    {"domain": "x > -3"},
    {"domain": "x > -4"},
    {"property": "stable"},
    {"property": "stable", "equilibrium": {"x": "pi"}},
    {"property": "stable", "feedback": {"u": "-x*exp(t)"}, "dynamics": {"x": "u"}},
]


def problem(**changes):
    return Problem(**BASE | changes)


def test_each_question_differs_from_the_others():
    problems = [problem(**asked) for asked in ASKED]
    for i, one in enumerate(problems):
        assert [j for j, other in enumerate(problems) if one.same_as(other)] == [i]
    assert [each.plain for each in problems] == [True] + [False] * (len(ASKED) - 1)


@pytest.mark.parametrize("asked", ASKED)
def test_a_question_survives_every_way_of_storing_it(asked):
    given = problem(**asked)
    for copy in (
        Problem.from_toml(given.to_toml()),
        Problem.from_dict(json.loads(json.dumps(given.to_dict()))),
        pickle.loads(pickle.dumps(given)),
        given.with_sets(safe=given.safe, initial=given.initial),
    ):
        assert copy == given and hash(copy) == hash(given)


@pytest.mark.parametrize("asked", ASKED)
def test_as_reach_avoid_keeps_the_system(asked):
    given = problem(**asked, disturbances={"d": (0, "pi")}, controls={"w": (-1, 1)})
    plain = given.as_reach_avoid()
    assert plain.plain and plain.domain == TRUE and not plain.equilibrium
    for key in [
        "name",
        "states",
        "dynamics",
        "disturbances",
        "controls",
        "safe",
        "initial",
        "target",
    ]:
        assert getattr(plain, key) == getattr(given, key)
    later = given.parse_set(f"{given.states[-1]} >= 1")
    moved = given.as_reach_avoid(initial=later, target=later)
    assert (moved.safe, moved.initial, moved.target) == (given.safe, later, later)


def test_the_stored_form_of_a_plain_problem_names_no_property():
    assert set(problem(target="x < 0", property="reach-avoid").to_dict()) == {
        "name",
        "dynamics",
        "sets",
    }


def test_the_time_is_a_last_state_that_is_not_stored():
    forced = problem(dynamics={"x": "sin(2t) - x"}, target="x < 0")
    assert (forced.clock, forced.states, forced.dynamics[-1]) == ("t", ("x", "t"), ONE)
    assert forced.initial == forced.parse_set("(x = 1 or x = -1) and t = 0")
    assert list(forced.to_dict()["dynamics"]) == ["x"]
    assert problem(horizon=1, parameters={"t": 3}).states == ("x", "t_")
    assert problem(dynamics={"x": "t", "t": 2}, target="x < 0").plain
    assert problem(target="x < 0", horizon=1).clock is None


def test_replacing_the_only_set_with_the_time_keeps_the_clock():
    given = problem(target="x < t")
    assert given.with_sets(target=given.parse_set("x < 0")).states == ("x", "t")


def test_a_closed_loop_keeps_the_question_and_may_use_the_time():
    given = problem(dynamics={"x": "u"}, controls={"u": (-1, 1)}, horizon=2, parameters={"t": 1})
    closed = given.closed_loop({"u": var("t_")})
    assert (closed.question, closed.horizon, closed.dynamics) == ("safe", (2, 2), (var("t_"), ONE))
    assert Problem.from_toml(closed.to_toml()) == closed


def test_defaults():
    bounded = problem(domain="x > -3")
    assert (bounded.question, bounded.target) == ("safe", FALSE)
    assert bounded.domain == bounded.parse_set("x >= -3")
    stable = Problem({"x": "y", "y": "sin(x) - y"}, property="stable", equilibrium={"x": "pi"})
    assert dict(stable.equilibrium) == {"x": PI, "y": ZERO} and stable.safe == TRUE
    low, high = problem(horizon="2*pi/w", parameters={"w": 2}).horizon
    assert low < Fraction("3.14159265358979323846") < high < low + Fraction(1, 10**15)
