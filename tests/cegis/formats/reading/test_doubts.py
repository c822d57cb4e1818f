"""What could have been meant otherwise keeps its meaning, and gets a warning."""

import pytest
import sympy

from cegis import Problem
from cegis.formats.reading import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def problem(dynamics, **others):
    return Problem(dynamics, **{"safe": "true", "target": "false"} | others)


@pytest.mark.parametrize("key", ["x'", "ẋ", "dx/dt", "x_dot"])
def test_an_unprimed_line_among_primed_ones(key):
    with pytest.warns(ReadingWarning):
        read = problem({key: "u", "u": "-x"})
    assert read == problem({"x": "u", "u": "-x"})
    (warning,) = read.warnings
    assert "a state u" in warning and "[definitions]" in warning


@pytest.mark.parametrize(
    ("name", "number", "product"),
    [("e", "2e-1", "2*e-1"), ("E", "0.5E+3", "0.5*E+3"), ("e1", "3e1", "3*e1")],
)
def test_an_exponent_that_may_be_a_name(name, number, product):
    with pytest.warns(ReadingWarning):
        read = problem({name: number}, safe=["true", f"{name} < {number}"])
    assert read.dynamics == (read.parse(number),) and read.dynamics[0].op == "const"
    assert [number in each and product in each for each in read.warnings] == [True, True]


def test_an_exponent_that_can_only_be_one():
    e = sympy.Symbol("e")
    quiet = [
        problem({"x": "2e-1"}),
        problem({"e": "2e1 + 2E-1 + 1e-3 + 2e - 1"}),
        problem({"e": 2e-9, "x": 2e-9 * e}),
        problem({"e": "k"}, parameters={"k": "3*2e-1"}, disturbances={"d": ("-2e-1", "2e-1")}),
        problem({"x": "e"}, parameters={"e": "2e-1"}),
    ]
    assert [each.warnings for each in quiet] == [()] * 5


def test_a_number_that_may_be_the_order_of_a_norm():
    with pytest.warns(ReadingWarning, match="order"):
        assert problem({"x": "norm(x, 2)"}) == problem({"x": "norm(x, 2.0)"})


def test_an_open_interval():
    with pytest.warns(ReadingWarning, match="ends included"):
        read = problem({"x": "d"}, disturbances={"d": sympy.Interval.Lopen(0, 1)})
    assert list(read.disturbances) == [("d", 0, 1)]


@pytest.mark.parametrize(
    ("dynamics", "states"),
    [
        ({"x": "xdot", "xdot": "-x"}, ("x", "xdot")),
        ({"x_dot": "-x_dot"}, ("x_dot",)),
        ({"pi_dot": "pi", "sindot": "sin(pi_dot)"}, ("pi_dot", "sindot")),
        ({"e_dot": "1e-3"}, ("e_dot",)),
        ({"x_dot": "xdot", "xdot_dot": "-x"}, ("x", "xdot")),
        ({"θ₁_dot": "-θ1", "ydot": "2y"}, ("θ1", "y")),
    ],
)
def test_a_dotted_name_is_a_derivative_only_if_it_can_be_nothing_else(dynamics, states):
    assert problem(dynamics).states == states
