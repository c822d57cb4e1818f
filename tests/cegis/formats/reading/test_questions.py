import json
import pickle
from fractions import Fraction

import pytest

from cegis import InputError, Problem
from cegis.formats.reading import ReadingWarning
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


SYSTEM = '[dynamics]\nx = "-x"\n[sets]\nsafe = "x < 2"\n'
TARGET = SYSTEM + 'target = "x < 0"\n'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (SYSTEM, 3, 'no target.*property = "safe"'),
        ('property = "reach-stay"\nhorizon = 1\n' + SYSTEM, 5, "no target"),
        ('property = "stable"\nhorizon = 1\n' + SYSTEM, 2, "no horizon"),
        ('property = "reach-at"\n' + TARGET, 1, "needs a horizon"),
        ('property = "safe"\n' + TARGET, 6, "has no target"),
        ('property = "stable"\n' + TARGET, 6, "has no target"),
        ('property = "safety"\n' + SYSTEM, 1, "Did you mean 'safe'"),
        ('property = ["safe"]\n' + SYSTEM, 1, "a list"),
        (TARGET + 'domain = "x > 0"', 6, "only the property 'safe' has a domain"),
        (TARGET + "[equilibrium]\nx = 1", 6, "has no equilibrium"),
        (TARGET + "horizon = 1", 6, "top of the file"),
        ('property = "stable"\n' + SYSTEM + "[equilibrium]\ny = 1", 7, "unknown key 'y'"),
        ('property = "stable"\n' + SYSTEM + '[equilibrium]\nx = "x"', 7, "only constants"),
        ('property = "stable"\n' + SYSTEM + '[equilibrium]\nx = "log(3 - pi)"', 7, "undefined"),
        ("horizon = 0\n" + SYSTEM, 1, "positive"),
        ('horizon = "3 - pi"\n' + SYSTEM, 1, "positive"),
        ("horizon = inf\n" + SYSTEM, 1, "finite"),
        ('horizon = "x"\n' + SYSTEM, 1, "only constants"),
        ('horizon = "t"\n' + SYSTEM, 1, "is the time"),
        (SYSTEM + 'target = "x = 0"', 5, "interior.*x <= 0"),
        (TARGET + 'initial = "x = 1 and 0 <= t <= 6"', 6, "starts at 0"),
        (
            SYSTEM + 'target = "y < 0"\n[definitions]\ny = "x + d"\n[disturbances]\nd = [0, 1]',
            5,
            "'y' depends on a disturbance",
        ),
        (TARGET + '[definitions]\ny = "u"\n[feedback]\nu = "-y"', 7, r"y -> u -> y.*circle"),
        ('[update]\nx = "x/2"', 1, "not supported"),
        ("period = 0.1\n" + TARGET, 1, "not supported"),
        (TARGET + '[networks.policy]\nfile = "a.onnx"', 6, "not supported"),
        (TARGET + "[parameters]\nb = [1, 2]", 7, "not supported"),
        (TARGET + "[parameters]\nA = [[1, 2], [3, 4]]", 7, "not supported"),
        (TARGET + '[parameters]\nA = {file = "a.mat"}', 7, "not supported"),
        (TARGET + '[feedback]\nu = "sign(x)"', 7, "not supported"),
        (TARGET + '[feedback]\nu = "if(x > 0, 1, 2)"', 7, "not supported"),
    ],
)
def test_a_fault_is_named_and_placed(text, line, cause):
    with pytest.raises(InputError, match=f"^<text>:{line}:.*{cause}"):
        Problem.from_toml(text)


def test_a_horizon_among_the_parameters_is_doubted():
    parameter = "[parameters]\nhorizon = 5\n"
    with pytest.warns(ReadingWarning, match="above every section"):
        assert Problem.from_toml(parameter + TARGET).horizon is None
    assert not Problem.from_toml(parameter + SYSTEM + 'target = "x < 1/horizon"').warnings
    assert Problem.from_toml('horizon = "horizon"\n' + parameter + TARGET).horizon == (5, 5)
