"""The constructor of Problem, and the bridge to sympy."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from cegis.errors import InputError
from cegis.formats.reading.symbolic import from_sympy, to_sympy
from cegis.kernel.language.expr import call, const, var
from cegis.problem import Problem

x, y, k, d, t = sp.symbols("x y k d t")


def problem(dynamics=None, **others):
    return Problem(dynamics or {"x": "-x"}, **{"safe": "true", "target": "x < 0"} | others)


def test_sympy_and_strings_agree():
    symbolic = Problem(
        {x: y, y: -k * sp.sin(x) + d},
        safe=(x**2 < 4) & ~(y >= 3),
        initial=[sp.Eq(x, 0.1), y >= 0],
        target=(x < -1) | (y > 2),
        parameters={k: sp.Rational(1, 3)},
        disturbances={d: sp.Interval(-0.1, 0.1)},
    )
    typed = Problem(
        dynamics={"x": "y", "y": "d - k sin(x)"},
        safe="y < 3 and x² < 4",
        initial="x = 0.1 and y >= 0",
        target="y > 2 or x < -1",
        parameters={"k": Fraction(1, 3)},
        disturbances={"d": np.array([-0.1, 0.1])},
    )
    assert symbolic == typed


@pytest.mark.parametrize(
    "tenth",
    [0.1, np.float64(0.1), np.float32(0.1), Decimal("0.1"), sp.Float(0.1), sp.Float(".1", 40)],
)
def test_a_float_is_its_shortest_decimal(tenth):
    assert problem({"x": tenth}).dynamics == (const(Fraction(1, 10)),)


def test_a_sympy_float_keeps_every_digit():
    assert from_sympy(sp.Float(0.1 + 0.2)).value == Fraction("0.30000000000000004")


def test_functions_of_time():
    position = sp.Function("x")(t)
    assert problem({position.diff(t): -position}) == problem()


def test_the_constant_pi_survives_a_state_called_pi():
    rate = problem({"x": sp.pi * sp.Symbol("pi"), "pi": 0}).field["x"]
    assert rate is 4 * call("atan", 1) * var("pi")


@pytest.mark.parametrize(
    "item",
    [
        x**2 / 3 - sp.pi / y + sp.E,
        sp.sqrt(x) ** 3 * sp.Abs(y) + sp.Max(x, y, 1) - sp.Min(x, 0),
        sp.tan(x) + sp.atan(y) + sp.tanh(x) * sp.cos(y) + sp.exp(-x) * sp.log(y),
        2**x + y ** sp.Rational(1, 3) + x**-sp.S.Half,
        sp.sinh(x) + 2 * sp.cosh(y) + sp.sec(x) + sp.csc(y) + sp.cot(x),
    ],
)
def test_there_and_back(item):
    point = {x: 0.7, y: 1.3}
    assert float(to_sympy(from_sympy(item)).subs(point)) == pytest.approx(float(item.subs(point)))


def test_a_set_as_sympy():
    assert to_sympy(problem(safe="0 < x <= 1").safe) == (x > 0) & (1 - x >= 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"dynamics": [-x]}, "must be a dict"),
        ({"dynamics": {1: "x"}}, "strings or sympy symbols"),
        ({"dynamics": {x + 1: x}}, "expected a symbol"),
        ({"dynamics": {x: None}}, "not NoneType"),
        ({"dynamics": {x: lambda x: -x}}, "not function"),
        ({"dynamics": {x: float("nan")}}, "finite"),
        ({"dynamics": {x: 10**5000}}, "past the limit"),
        ({"dynamics": {x: x**10**9}}, "past the limit"),
        ({"dynamics": {x: sp.Float(10) ** 10**9}}, "past the limit"),
        ({"dynamics": {x: sp.I * x}}, "ImaginaryUnit"),
        ({"dynamics": {x: sp.sign(x)}}, r"dynamics\['x'\]: sympy's sign"),
        ({"dynamics": {x: sp.Symbol("x + 1")}}, "not a name"),
        ({"dynamics": {x: y}}, "unknown name 'y'"),
        ({"dynamics": {x: 1, "x": 2}}, "given twice"),
        ({"initial": x == 1}, "sympy.Eq"),
        ({"safe": sp.Ne(x, 1)}, "Unequality"),
        ({"safe": x + 1}, "safe: expected a comparison"),
        ({"target": None}, "no target set"),
        ({"name": 1}, "must be a string"),
    ],
)
def test_errors(arguments, cause):
    with pytest.raises(InputError, match=cause):
        problem(**arguments)
