import json
import pickle
import subprocess
import sys
import tomllib
from dataclasses import FrozenInstanceError
from decimal import Decimal
from fractions import Fraction

import pytest

from cegis.errors import InputError
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import const, var
from cegis.kernel.language.formula import greater
from cegis.problem import Problem

x, y = var("x"), var("y")
SETS = {"safe": "x^2 + y^2 < 4", "initial": "x = 1 and y = 0", "target": "x^2 + y^2 < k/100"}
DATA = {
    "name": 'a "spring"',
    "parameters": {"k": "2*half", "half": "0.5"},
    "dynamics": {"y": "-k*x - y + u + d", "x": "y"},
    "disturbances": {"d": ["-half/5", "0.1"]},
    "controls": {"u": ["-1", "1"]},
    "sets": SETS,
}
PROBLEM = Problem.from_dict(DATA)


def changed(**sections):
    return Problem.from_dict(DATA | sections)


def test_attributes():
    assert PROBLEM.states == ("y", "x")
    assert PROBLEM.variables == ("y", "x", "d")
    assert PROBLEM.field == {"y": -x - y + var("u") + var("d"), "x": y}
    assert PROBLEM.disturbances == Box.of({"d": (Fraction(-1, 10), Fraction(1, 10))})
    assert PROBLEM.parameters["k"] is const(1)
    assert PROBLEM.parse("half*x") is x / 2
    assert changed(sets={"safe": "true", "target": "x > 0"}).initial is None
    with pytest.raises(InputError, match="unknown name 'd'"):
        PROBLEM.parse("d")


def test_it_cannot_be_changed():
    with pytest.raises(FrozenInstanceError):
        PROBLEM.name = "other"
    PROBLEM.to_dict()["dynamics"]["x"] = "0"
    assert PROBLEM.to_dict() == DATA


def test_every_stored_form_reads_back():
    copies = [
        Problem.from_dict(json.loads(json.dumps(PROBLEM.to_dict()))),
        Problem.from_dict(tomllib.loads(PROBLEM.to_toml())),
        Problem.from_toml(PROBLEM.to_toml()),
        pickle.loads(pickle.dumps(PROBLEM)),
    ]
    assert {PROBLEM, *copies} == {PROBLEM}
    assert all(copy.to_dict() == DATA for copy in copies)


def test_plain_json_numbers_are_exact():
    assert changed(parameters={"k": 1, "half": Decimal("5E-1")}).same_as(PROBLEM)


def test_same_as():
    assert changed(name="b", dynamics={"x": " y", "y": "-1.0*x-y+u+d"}).same_as(PROBLEM)
    for other in (
        changed(parameters={"k": "1.0000000000000000000001", "half": "0.5"}),
        changed(dynamics={"x": "-k*x - y + u + d", "y": "y"}),
        changed(disturbances={"d": ["-0.1", "0.2"]}),
        changed(controls=DATA["disturbances"], disturbances=DATA["controls"]),
        changed(sets=SETS | {"safe": "x^2 + y^2 <= 4"}),
        changed(sets=SETS | {"initial": "x = 1"}),
        changed(sets=SETS | {"target": "x < 0"}),
    ):
        assert not other.same_as(PROBLEM)


def test_with_sets():
    half_plane = greater(x, y, strict=True)
    other = PROBLEM.with_sets(target=half_plane)
    assert (other.safe, other.target) == (PROBLEM.safe, half_plane)
    assert Problem.from_dict(other.to_dict()) == other
    assert PROBLEM.with_sets(initial=PROBLEM.initial) == PROBLEM


def test_closed_loop():
    closed = PROBLEM.closed_loop({"u": -2 * y})
    assert closed.field["y"] is -x - y - 2 * y + var("d")
    assert "controls" not in closed.to_dict()
    for controller in ({}, {"u": x, "w": x}, {"u": var("d")}):
        with pytest.raises(InputError, match="a controller"):
            PROBLEM.closed_loop(controller)


def plant(rate, **sections):
    return Problem({"x": rate}, safe="x < 2", target="x < 0", controls={"u": (3, 4)}, **sections)


def test_a_disturbance_named_pi_cannot_stand_in_for_a_controllers_constant():
    problem = plant("u", disturbances={"pi": (-1, -1)})
    with pytest.raises(InputError, match="cannot use pi"):
        problem.closed_loop({"u": problem.parse("pi")})
    assert plant("u").closed_loop({"u": problem.parse("pi")}).dynamics == (problem.parse("pi"),)


def test_a_control_whose_gain_is_zero_leaves_the_closed_loop():
    assert plant("k*u - x", parameters={"k": 0}).closed_loop({"u": x}).dynamics == (-x,)


def test_a_closed_loop_that_would_be_huge_is_refused():
    problem = plant("+".join("u" * 1000))
    with pytest.raises(InputError, match=r"with this controller, .* past the limit"):
        problem.closed_loop({"u": problem.parse("+".join("x" * 1000))})


def doubling(step):
    return {"k": "1", "half": "1", "p0": "pi + 9"} | {
        f"p{i + 1}": step.replace("p", f"p{i}") for i in range(200)
    }


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"extra": 1}, "unknown key 'extra'"),
        ({"name": 3}, "one line of text"),
        ({"name": "a\x1b[2J"}, "one line of text"),
        ({"dynamics": {}}, "no states"),
        ({"dynamics": ["x"]}, "must be a section"),
        ({"dynamics": {"x": 0.1}}, "expected a number"),
        ({"dynamics": {"x": True}}, "expected a number"),
        ({"dynamics": {"x": Decimal("NaN")}}, "not finite"),
        ({"dynamics": {"x": 10**5000}}, "past the limit"),
        ({"dynamics": {"x y": "1"}}, "not a name"),
        ({"dynamics": {"k": "1"}}, "both a parameter and a state"),
        ({"dynamics": {f"x{i}": "1" for i in range(1001)}}, "past the limit"),
        ({"sets": SETS | {"unsafe": "x > 1"}}, "unknown key 'unsafe'"),
        ({"sets": {"safe": "true"}}, "no target set"),
        ({"sets": SETS | {"safe": "x < 1 + 0*d"}}, "'d' is a disturbance"),
        ({"sets": SETS | {"target": "x < u"}}, "'u' is a control"),
        ({"sets": SETS | {"target": "x = 0"}}, "only the initial set"),
        ({"parameters": {"k": "x", "half": "1"}}, "'x' is a state"),
        ({"parameters": {"k": "half", "half": "k"}}, "defined by itself"),
        ({"parameters": doubling("p + p")}, "past the limit"),
        ({"parameters": doubling("p*p")}, "past the limit"),
        ({"parameters": doubling("sin(p)")}, "past the limit"),
        ({"parameters": doubling("max(p, 2*p)")}, "past the limit"),
        ({"controls": {"u": ["1", "-1"]}}, "Swap"),
        ({"controls": {"u": "12"}}, "lower and an upper"),
        ({"controls": {"u": ["0", "x"]}}, "'x' is a state"),
        ({"controls": {"u": ["pi", "pi"]}}, "no room"),
        ({"disturbances": {"d": ["pi", "3"]}}, "Swap"),
        ({"disturbances": {"d": ["0", "1/sin(pi)"]}}, "undefined"),
    ],
)
def test_malformed(sections, cause):
    with pytest.raises(InputError, match=cause):
        changed(**sections)


def test_the_strict_form_needs_no_reader():
    code = (
        "import sys; from cegis.problem import Problem; Problem.from_dict(%r); "
        "print({'cegis.formats.reading', 'sympy', 'yaml'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code % DATA], capture_output=True, text=True)
    assert run.stdout == "set()\n"
