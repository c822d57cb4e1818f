from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cegis.errors import InputError
from cegis.formats.printer import show, show_number
from cegis.kernel.language.expr import (
    FUNCTIONS,
    PI,
    ZERO,
    add,
    call,
    const,
    inverse,
    mul,
    substitute,
    var,
)
from cegis.kernel.language.formula import FALSE, TRUE, Atom, all_of, any_of, map_atoms
from cegis.kernel.language.numbers import parse_number
from cegis.kernel.language.parser import parse_expression, parse_formula

NAMES = {name: var(name) for name in "xy"}
seeded = settings(derandomize=True, deadline=None, max_examples=200)


@pytest.mark.parametrize(
    "text", ["0", "-10", "1200", "1e30", "0.001", "-1.5e-9", "1/3", "-22/7", "12.5", "0.0009765625"]
)
def test_numbers_print_as_people_write_them(text):
    assert parse_number(text) == Fraction(text)
    assert show_number(Fraction(text)) == text


@seeded
@given(st.integers(), st.integers(-900, 900), st.integers(-900, 900), st.sampled_from([1, 1, 3]))
def test_numbers_parse_back(digits, twos, fives, other):
    value = digits * Fraction(2) ** twos * Fraction(5) ** fives / other
    assert parse_number(show_number(value)) == value


@pytest.mark.parametrize("value", [Fraction(1, 2**6600), Fraction(10**2000 - 1, 10**1999)])
def test_the_longest_numbers_parse_back(value):
    assert parse_number(show_number(value)) == value


@pytest.mark.parametrize("text", ["", "x", "1/0", "nan", "inf", "1_0", "٣", "1e99999999", "--1"])
def test_bad_numbers(text):
    with pytest.raises(InputError):
        parse_number(text)


@pytest.mark.parametrize(
    "text",
    [
        "1 - x",
        "-x^2 + 0.5*x*y - 1/3*(y - 0.25)^2 - 2",
        "x/y",
        "-1/(x*y)",
        "2/x^2 + x^-2",
        "(-x)^2 - (x + y)",
        "(x^2)^3",
        "0*log(x) + max(x, -1)",
    ],
)
def test_expressions_print_as_written(text):
    assert show(parse_expression(text, NAMES)) == text


@pytest.mark.parametrize(
    "text", ["x^2 + y^2 < 4", "-1 <= x < 2 and (y > 0 or x - y >= 1)", "true", "false"]
)
def test_sets_print_as_written(text):
    assert show(parse_formula(text, NAMES)) == text


def _unary(function, inside):
    return inside if inside.op == "const" else call(function, *[inside] * FUNCTIONS[function])


_leaves = st.sampled_from(list(NAMES.values())) | st.fractions(-9, 9, max_denominator=10).map(const)


def _polynomial(inner):
    return (
        st.builds(add, inner, inner)
        | st.builds(mul, inner, inner)
        | st.builds(pow, inner, st.integers(0, 2))
    )


_expressions = st.recursive(
    _leaves | st.just(PI),
    lambda inner: (
        _polynomial(inner)
        | inner.map(lambda e: e if e is ZERO else inverse(e))
        | st.builds(_unary, st.sampled_from(list(FUNCTIONS)), inner)
    ),
    max_leaves=10,
)
_formulas = st.recursive(
    st.builds(Atom, st.recursive(_leaves, _polynomial, max_leaves=4), st.booleans()),
    lambda inner: st.lists(inner, max_size=3).map(all_of) | st.lists(inner, max_size=3).map(any_of),
    max_leaves=6,
)


@seeded
@given(_expressions)
def test_expressions_parse_back_to_the_same_node(expr):
    assert parse_expression(show(expr), NAMES) is expr


@seeded
@given(_formulas, st.integers(-2, 2), st.integers(-2, 2))
def test_sets_parse_back_to_the_same_set(formula, x, y):
    def truth(atom):
        value = substitute(atom.expr, {"x": const(x), "y": const(y)}).value
        return TRUE if value > 0 or (value == 0 and not atom.strict) else FALSE

    assert map_atoms(parse_formula(show(formula), NAMES), truth) == map_atoms(formula, truth)
