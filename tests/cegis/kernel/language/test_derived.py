import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb

from cegis import InputError, Problem
from cegis.formats.latex import latex
from cegis.formats.reading.symbolic import from_sympy, to_sympy
from cegis.kernel.arithmetic import balls, series
from cegis.kernel.arithmetic.arrays import Balls
from cegis.kernel.arithmetic.intervals import Interval, Undefined, enclose
from cegis.kernel.language.calculus import derivative
from cegis.kernel.language.derived import YIELDING
from cegis.kernel.language.expr import var
from cegis.kernel.language.parser import parse_expression
from cegis.numerics.evaluate import Evaluator

#: Each call, its value by mpmath, and how far from 0 its arguments are drawn.
CALLS = {
    "asin(x)": (lambda x, y: mpmath.asin(x), 1),
    "acos(x)": (lambda x, y: mpmath.acos(x), 1),
    "atan2(y, x)": (lambda x, y: mpmath.atan2(y, x), 5),
    "sinh(x)": (lambda x, y: mpmath.sinh(x), 5),
    "cosh(x)": (lambda x, y: mpmath.cosh(x), 5),
    "cbrt(x)": (lambda x, y: mpmath.sign(x) * mpmath.cbrt(abs(x)), 5),
    "sigmoid(x)": (lambda x, y: 1 / (1 + mpmath.exp(-x)), 5),
    "relu(x)": (lambda x, y: max(x, 0 * x), 5),
    "hypot(x, y)": (mpmath.hypot, 5),
}


def parsed(text):
    return parse_expression(text, {"x": var("x"), "y": var("y")})


def bounds(text, **ranges):
    with balls.precision():
        return enclose(parsed(text), {k: Interval(*map(Fraction, v)) for k, v in ranges.items()})


def real(value):
    return mpmath.mpf(value.numerator) / value.denominator


@pytest.mark.parametrize("text", CALLS)
@mpmath.workdps(60)
def test_values_and_slopes_agree_with_mpmath(text):
    (true, reach), rng = CALLS[text], random.Random(0)
    floats = Evaluator([parsed(text), derivative(parsed(text), "x")], ["x", "y"])
    for _ in range(50):
        x, y = (Fraction(2 * rng.randrange(-500, 500) + 1, 1000) * reach for _ in range(2))
        low, high = map(real, bounds(text, x=(x, x), y=(y, y)))
        value = true(real(x), real(y))
        assert low - 1e-50 <= value <= high + 1e-50 and high - low < 1e-25
        slope = mpmath.diff(true, (real(x), real(y)), (1, 0))
        assert floats(np.array([x, y], float)) == pytest.approx([float(value), float(slope)], 1e-6)


@pytest.mark.parametrize("text", [text for text in CALLS if "atan2" not in text])
def test_enclosures_are_tight(text):
    (true, reach), rng = CALLS[text], random.Random(1)
    for _ in range(30):
        x, y = (sorted(Fraction(rng.randint(-50, 50), 50) * reach for _ in "ab") for _ in "xy")
        xs, ys = ([*ends, min(max(0, ends[0]), ends[1])] for ends in (x, y))
        values = [true(real(a), real(b)) for a in xs for b in ys]
        low, high = map(real, bounds(text, x=x, y=y))
        assert low - 1e-12 <= min(values) and max(values) <= high + 1e-12
        slack = 1.35 if text in ("asin(x)", "acos(x)") else 1
        assert high - low <= slack * (max(values) - min(values)) + 1e-12


@pytest.mark.parametrize(("x", "y"), [(1, 0), (1, 1), (0, 1), (0, -1), (-1, 1), (-1, -1)])
def test_atan2_is_tight_away_from_its_cut(x, y):
    step = Fraction(1, 100)
    low, high = bounds("atan2(y, x)", x=(x - step, x + step), y=(y - step, y + step))
    assert float(low) < np.arctan2(y, x)
    assert np.arctan2(y, x) < float(high) < float(low) + 0.12


@pytest.mark.parametrize(
    ("text", "ranges"),
    [
        ("asin(x)", {"x": (0, "1.001")}),
        ("acos(x)", {"x": ("-1.001", 0)}),
        ("atan2(y, x)", {"x": (-1, -1), "y": (0, 0)}),
        ("atan2(y, x)", {"x": (0, 1), "y": (0, 1)}),
        ("0*asin(x)", {"x": (2, 2)}),
    ],
)
def test_there_is_no_value_outside_the_domain(text, ranges):
    with pytest.raises(Undefined):
        bounds(text, **ranges)


def test_the_cube_root_has_a_value_at_zero_but_no_series():
    assert bounds("cbrt(x)", x=(0, 0)) == (0, 0)
    with balls.precision():
        for at in (arb(0), arb(0, 1), arb(1, 2), arb(-1, 1)):
            assert balls.series("cbrt", at, arb(1), 3) is None
        terms = balls.series("cbrt", arb(-8), arb(1), 3)
    assert [float(term) for term in terms] == pytest.approx([-2, 1 / 12, 1 / 288])
    with pytest.raises(Undefined):
        enclose(derivative(parsed("cbrt(x)"), "x"), {"x": Interval(Fraction(0), Fraction(1))})


def test_the_cube_root_stays_real_in_sympy():
    root, x = parsed("cbrt(x)"), sympy.Symbol("x")
    symbolic = to_sympy(root)
    assert symbolic.subs(x, -8) == -2 == sympy.lambdify(x, symbolic)(-8)
    assert float(symbolic.subs(x, -sympy.pi)) == pytest.approx(np.cbrt(-np.pi))
    assert symbolic.diff(x).subs(x, -8) == sympy.Rational(1, 12)
    assert from_sympy(symbolic) is root and latex(root) == r"\sqrt[3]{x}"
    assert from_sympy(sympy.atan2(sympy.Symbol("y"), x)) is parsed("atan2(y, x)")


@pytest.mark.parametrize("name", sorted({*YIELDING, "norm"}))
def test_a_declared_name_wins(name):
    problem = Problem({"x": f"{name}(x + 1)"}, parameters={name: 3}, safe="true", target="x < 0")
    assert problem.dynamics == (parsed("3*(x + 1)"),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("asin(2)", r"in \[-1, 1\]"),
        ("atan2(0, -1)", "undefined"),
        ("atan2(x)", "two arguments"),
        ("relu(x, y)", "one argument"),
        ("sinh(" * 25 + "x" + ")" * 25, "past the limit"),
        ("hypot(1e1500, x)", "past the limit"),
    ],
)
def test_bad_calls_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parsed(text)


def test_the_flowpipes_expansions_hold_the_cube_root_across_zero():
    rng = np.random.default_rng(0)
    centres = np.append(rng.normal(size=60), [0, 1, -1, -8])
    radii = np.append(10 ** rng.uniform(-3, 0.5, size=60), [1, 1, 1, 0.1])
    terms, errors = series.expansions("cbrt", centres, radii, 4, Balls(centres, radii))
    t = np.linspace(-1, 1, 41)[:, None]
    gaps = np.cbrt(centres + radii * t) - sum(term * t**k for k, term in enumerate(terms))
    assert (np.abs(gaps) <= errors + 1e-14).all() and errors.max() < 2 and errors[-1] < 1e-10
