"""Names for expressions, which are expanded when a problem is parsed."""

import json
import pickle

import pytest

import cegis
from cegis import InputError, Problem
from cegis.formats.printer import show
from cegis.kernel.language.expr import nodes, var

SETS = {"safe": "x^2 < 4", "initial": "x = 1", "target": "x^2 < 0.01"}


def defined(rate="-x", sets=(), **definitions):
    return Problem(
        {"x": rate},
        definitions=definitions,
        parameters={"k": "2*half" if "half" in definitions else 1},
        disturbances={"d": (0, "k")},
        controls={"u": (-9, 9)},
        **SETS | dict(sets),
    )


def test_they_come_in_any_order_and_are_not_states():
    problem = defined("-force", {"safe": "size < 4"}, force="k*size + u*d", size="x^2", half="1/2")
    assert problem == defined("-(x^2 + u*d)")
    assert problem.parse("size + half") is problem.parse("x^2 + 0.5")
    with pytest.raises(InputError, match="unknown name 'force'"):
        problem.parse("force")


def test_they_are_stored_as_written():
    problem = defined("-a", a="2*b", b="x")
    assert problem.to_dict()["definitions"] == {"a": "2*b", "b": "x"}
    assert Problem.from_toml(problem.to_toml()) == pickle.loads(pickle.dumps(problem)) == problem


def test_a_definition_may_be_named_after_the_function_that_it_calls():
    assert defined("sin", sin="sin(x)") == defined("sin(x)")


def test_a_controller_reaches_into_them():
    closed = defined("a", a="2*b", b="u + x").closed_loop({"u": -3 * var("x")})
    assert closed.dynamics == (closed.parse("2*(-3*x + x)"),)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"a": "a + 1"}, r"defined by itself \(a -> a\)"),
        ({"a": "b", "b": "c*x", "c": "a"}, "a -> b -> c -> a"),
        ({"half": "k"}, "k -> half -> k"),
        ({"half": "x"}, "'half' depends on a state"),
        ({"sets": {"safe": "a < 1"}, "a": "b", "b": "0*d"}, "'a' depends on a disturbance"),
        ({"sets": {"target": "a < 1"}, "a": "u"}, "'a' depends on a control"),
        ({"x": "1"}, "both a definition and a state"),
        ({"a": "y"}, "unknown name 'y'"),
    ],
)
def test_malformed(arguments, cause):
    with pytest.raises(InputError, match=cause):
        defined(**arguments)


def nested(step, count):
    return {"a0": "x"} | {f"a{i + 1}": step.replace("#", f"a{i}") for i in range(count)}


def test_nesting_costs_only_its_graph():
    layers = nested("(sin(#) + tanh(#))/2", 35)
    problem = defined("u - a35", **layers).closed_loop({"u": -var("x")})
    assert len(nodes(problem.dynamics)) < 200
    assert len(json.dumps(problem.with_sets(safe=problem.safe).to_dict())) < 3000
    assert show(problem.dynamics[0]) == "add(...)"


@pytest.mark.parametrize("step", ["# + #", "#*#", "sin(#) + cos(#)"])
def test_nesting_that_cannot_be_held_is_refused(step):
    with pytest.raises(InputError, match="past the limit"):
        defined("a200", **nested(step, 200))


def test_a_certificate_keeps_them_and_rests_on_them():
    problem = Problem({"x": "-pull"}, definitions={"pull": "2*x"}, **SETS)
    stored = cegis.verify(problem, jobs=1).certificate.to_dict()
    assert stored["problem"]["definitions"] == {"pull": "2*x"}
    assert cegis.check(stored, Problem({"x": "-2*x"}, **SETS))
    stored["problem"]["definitions"]["pull"] = "-2*x"
    assert not cegis.check(stored)
