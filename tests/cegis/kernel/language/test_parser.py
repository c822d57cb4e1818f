import pickle
import re
from fractions import Fraction

import pytest
from fuzz.problem_fuzzer import check_text
from hypothesis import given, settings
from hypothesis import strategies as st

from cegis.errors import InputError
from cegis.kernel.language import limits
from cegis.kernel.language.expr import PI, add, call, const, inverse, var
from cegis.kernel.language.formula import FALSE, TRUE, all_of, any_of, equal, greater, negate
from cegis.kernel.language.parser import parse_expression, parse_formula
from cegis.kernel.language.syntax import ParseError

x, y, one = var("x"), var("y"), const(1)
NAMES = {"x": x, "y": y}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1", const(Fraction(1, 10))),
        (".5 + 4. + 1E-2", const(Fraction(451, 100))),
        ("-x^2", -(x**2)),
        ("-2**2", const(-4)),
        ("2^3^2", const(512)),
        ("2^-1*x", x / 2),
        ("x - y - 1", add(x, -y, -1)),
        ("x/y/2", x / y / 2),
        ("x - -+y", x + y),
        ("x^-2", inverse(x) ** 2),
        ("x^0.5", call("sqrt", x)),
        ("x^1.5", call("sqrt", x) ** 3),
        ("x^-0.5", inverse(call("sqrt", x))),
        ("x^(1/3)", call("exp", call("log", x) / 3)),
        ("2^x", call("exp", x * call("log", 2))),
        ("max(x, y, 1)", call("max", call("max", x, y), 1)),
        ("sin(pi\n*x)", call("sin", PI * x)),
    ],
)
def test_expressions(text, expected):
    assert parse_expression(text, NAMES) is expected


@pytest.mark.parametrize("text", ["0*log(x)", "log(x)^0", "0/x", "(1/x)^-1"])
def test_an_undefined_term_is_never_dropped(text):
    assert not parse_expression(text, NAMES).total


def test_sets():
    a, b, c = greater(x, one, True), greater(one, y, False), greater(x, y, True)
    assert parse_formula("x > 1 or y <= 1 and not x > y", NAMES) == any_of(
        [a, all_of([b, negate(c)])]
    )
    assert parse_formula("((x) > 1 or (y <= (1))) and y < x", NAMES) == all_of([any_of([a, b]), c])
    assert parse_formula("not y <= 1 < x", NAMES) == negate(all_of([b, a]))
    assert parse_formula("not not x > 1", NAMES) == a
    assert parse_formula("(true)", NAMES) == TRUE
    assert parse_formula("not true or false", NAMES) == FALSE
    assert parse_formula("x == 1", NAMES, equations=True) == equal(x, one)


@pytest.mark.parametrize(
    "name", ["lambda", "I", "E", "pi", "sin", "max", "and", "or", "not", "true", "θ", "_", "e1"]
)
def test_any_identifier_can_be_a_name(name):
    it = var(name)
    expected = all_of([greater(it, call("sin", it), True), greater(one, it, True)])
    assert parse_formula(f"{name} > sin({name}) and ({name}) < 1", {name: it}) == expected


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("", 0, "text ends"),
        ("x + < 1", 4, "expected a number"),
        ("(x + 1 < 2", 0, "never closed"),
        ("x < 1)", 5, "never opened"),
        ("x + 1", 5, "expected a comparison"),
        ("x = 1", 2, "only the initial set"),
        ("2x < 1", 1, "expected a comparison"),
        ("X < 1", 0, "Did you mean 'x'"),
        ("sin x < 1", 0, "in brackets"),
        ("sine(x) < 1", 0, "Did you mean 'sin'"),
        ("sin(x, y) < 1", 0, "one argument"),
        ("min(x) < 1", 0, "two or more"),
        ("x/(1 - 1) < 1", 2, "division by zero"),
        ("0^-1 < x", 2, "division by zero"),
        ("(-8)^(1/3) < x", 5, "positive base"),
        ("log(0) < x", 0, "undefined"),
        ("sqrt(-1) < x", 0, "undefined"),
        ("(x < 1) + 1 < 2", 8, "expected an operator"),
        ("x < ٣", 4, "expected a number"),
    ],
)
def test_errors_name_the_cause_and_the_column(text, column, cause):
    with pytest.raises(ParseError, match=cause) as caught:
        parse_formula(text, NAMES)
    assert caught.value.column == column
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


PAST_A_LIMIT = {
    "tower": "9^9^9^9",
    "large": "1e999999999",
    "small": "1e-9999",
    "long": "9" * 5000,
    "long exponent": "1e" + "0" * 5000,
    "constant powers": "((9^1000)^1000)^1000",
    "nested powers": "((x^100)^100)^100",
    "powers of pi": "(pi^100)^100",
    "powers inside functions": "sin(x^100)^100",
    "product": "*".join(["x"] * 201),
    "product of constants": "*".join(["(1e1000*x)"] * 100),
    "sum of fractions": "+".join(f"1/(1e900 + {i})" for i in range(100)),
    "terms": "(" + "+".join("abcdefgh") + ")^200",
    "brackets": "(" * 5000 + "x" + ")" * 5000,
    "calls": "sin(" * 5000 + "x" + ")" * 5000,
    "exponents": "x^" * 5000 + "x",
    "tokens": "x+" * limits.MAX_TOKENS + "x",
    "characters": " " * limits.MAX_CHARACTERS + "x",
}


@pytest.mark.parametrize("kind", PAST_A_LIMIT)
def test_limits(kind):
    with pytest.raises(ParseError, match="past the limit of") as caught:
        parse_expression(PAST_A_LIMIT[kind], {name: var(name) for name in "abcdefghx"})
    assert len(str(caught.value)) < 400


def test_the_deepest_set_does_not_exhaust_the_stack():
    depth = limits.MAX_NESTING
    text = "x > 1 or y > 1 and not (" * depth + "x > 0" + ")" * depth
    formula = parse_formula(text, NAMES)
    assert negate(negate(formula)) == formula


def test_a_large_certificate_fits():
    digits = 10**60 // 7
    text = " - ".join(f"{digits + i}/{digits}*x^{i % 50}*(y - 0.5)^{i // 50}" for i in range(2500))
    assert len(parse_expression(text, NAMES).args) == 2500


_texts = st.recursive(
    st.sampled_from(["x", "y", "2", "0.25", "3.", "1e-1", "x^2", "y**-1", "2^2^2"]),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from(["+", " - ", "*", "/", "*-"]), inner)
        | st.builds("({}){}".format, inner, st.sampled_from(["", "^2", "^-3", "^0"]))
        | st.builds("-{}".format, inner)
    ),
    max_leaves=12,
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(_texts)
def test_precedence_is_that_of_mathematics(text):
    try:
        check_text(text)  # Asserts the value that Python's grammar gives.
    except InputError as error:
        assert re.search("division by zero|past the limit", str(error))
