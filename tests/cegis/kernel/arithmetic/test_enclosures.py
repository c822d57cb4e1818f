"""Every enclosure holds the true value, on seeded random expressions."""

import math
import random
from fractions import Fraction
from itertools import product

import expressions as draw
import pytest
from flint import fmpq

from cegis.kernel.arithmetic import bernstein
from cegis.kernel.arithmetic.approximation import approximation
from cegis.kernel.arithmetic.balls import precision, to_fmpq, to_fraction
from cegis.kernel.arithmetic.expansion import Model, Modeller
from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.arithmetic.intervals import Undefined, enclose, ranges_of, simplify
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import call, inverse, var
from cegis.kernel.language.formula import TRUE, Atom, all_of, any_of
from cegis.kernel.language.kinks import by_cases
from cegis.kernel.language.parser import parse_formula

NAMES = ("x", "y")
ORACLE_ERROR = Fraction(1, 10**60)


@pytest.fixture(autouse=True)
def _working_precision():
    with precision():
        yield


def cases(seed, count, functions=draw.EVERY_FUNCTION):
    rng = random.Random(seed)
    for _ in range(count):
        yield rng, draw.expression(rng, NAMES, 4, functions), draw.box(rng, NAMES)


def true_values(rng, root, box):
    """An undefined value raises, since an enclosure also claims that there is none."""
    for _ in range(4):
        at = draw.point(rng, box)
        try:
            yield at, draw.value(root, at)
        except OverflowError:
            continue


def unit(box, at):
    frame = zip(box.names, box.centre, box.radii, strict=True)
    return [(at[x] - c) / (r or 1) for x, c, r in frame]


def test_intervals_hold_the_value():
    checked = 0
    for rng, root, box in cases(0, 600):
        try:
            low, high = enclose(root, ranges_of(box))
        except Undefined:
            continue
        for _, value in true_values(rng, root, box):
            slack = ORACLE_ERROR * (1 + abs(value))
            assert low <= value + slack and value - slack <= high, (root, box)
            checked += 1
    assert checked > 1500


@pytest.mark.parametrize("order", [1, 4, 7])
def test_taylor_models_hold_the_value_and_keep_to_their_degrees(order):
    checked = 0
    for rng, root, box in cases(order, 250):
        modeller = Modeller(box, order)
        part = rng.choice((box, *box.halves(rng.randrange(2))))
        (model,) = modeller.models([root], part)
        if model is None:
            continue
        degrees = zip(model.polynomial.degrees(), modeller.degrees(root), strict=True)
        assert all(actual <= promised for actual, promised in degrees)
        for at, value in true_values(rng, root, part):
            estimate = to_fraction(model.polynomial(*map(to_fmpq, unit(part, at))))
            slack = ORACLE_ERROR * (1 + abs(value))
            assert abs(value - estimate) <= to_fraction(model.error) + slack, (root, part)
            checked += 1
    assert checked > 500


@pytest.mark.parametrize(
    "name", ["sin", "cos", "tan", "atan", "exp", "log", "sqrt", "cbrt", "tanh", "inv"]
)
def test_approximations_hold_the_function_and_are_sharp(name):
    root = inverse(var("x")) if name == "inv" else call(name, var("x"))
    for low, high in (("0.5", "0.75"), ("0.01", "1.5"), ("-3", "-2"), ("-1", "1"), ("2", "9")):
        low, high = Fraction(low), Fraction(high)
        fit = approximation(name, low, high, 4)
        assert high - low > 0.25 or fit.error < fmpq(1, 10**4)
        for k in range(-16, 17) if fit else ():
            s = Fraction(k, 16)
            value = draw.value(root, {"x": (low + high + (high - low) * s) / 2})
            estimate = sum(to_fraction(term) * s**n for n, term in enumerate(fit.terms))
            assert abs(value - estimate) <= to_fraction(fit.error)


@pytest.mark.parametrize(("order", "error"), [(3, 5e-2), (5, 1e-2), (7, 1e-3)])
def test_approximations_converge_beyond_the_reach_of_taylors_series(order, error):
    assert float(approximation("tanh", Fraction("-1.3"), Fraction("1.3"), order).error) < error


@pytest.mark.parametrize(("name", "low", "high"), [("inv", -1, 2), ("log", 0, 1), ("tan", 1, 2)])
def test_nothing_approximates_across_a_singularity(name, low, high):
    assert approximation(name, Fraction(low), Fraction(high), 4) is None


def test_models_of_a_composition_improve_with_the_order():
    hill, box = inverse(1 + var("x") ** 2), Box.of({"x": (Fraction("-0.1"), Fraction("1.5"))})
    errors = [float(Modeller(box, order).models([hill])[0].error) for order in (3, 5, 7)]
    assert errors[0] < 0.1 and errors[1] < errors[0] / 3 and errors[2] < errors[1] / 3


def test_cases_of_kinks_hold_exactly_where_the_atom_does():
    split = 0
    for rng, root, box in cases(4, 200, functions=("abs", "min", "max", "inv")):
        atom, at = Atom(root, strict=rng.random() < 0.5), Box.point(draw.point(rng, box))
        assert (simplify(by_cases(atom), at) == TRUE) == (simplify(atom, at) == TRUE), atom
        split += by_cases(atom) != atom
    assert split > 60


def bernstein_value(coefficients, degrees, shares):
    indices = product(*(range(d + 1) for d in degrees))
    return sum(
        c
        * math.prod(
            math.comb(d, k) * s**k * (1 - s) ** (d - k)
            for d, k, s in zip(degrees, index, shares, strict=True)
        )
        for c, index in zip(coefficients, indices, strict=True)
    )


def exact_coefficients(model, degrees):
    values, scale, _ = bernstein.coefficients(model, degrees)
    return [Fraction(value, scale) for value in values]


def test_bernstein_coefficients_give_the_polynomial_or_stay_just_below_it():
    for rng, root, box in cases(1, 80, functions=()):
        modeller = Modeller(box)
        degrees = [d + rng.randrange(2) for d in modeller.degrees(root)]
        error = rng.choice((Fraction(0), Fraction(1, 7000), Fraction(300)))
        model = Model(modeller.expand(root), to_fmpq(error))
        at = draw.point(rng, box)
        shares = [(t + 1) / 2 for t in unit(box, at)]
        below = draw.value(root, at) - bernstein_value(
            exact_coefficients(model, degrees), degrees, shares
        )
        assert error <= below <= error * Fraction(11, 10)


def unpacked(layout, bound):
    lanes = (int(bound.lanes) >> (k * bernstein.LANE) for k in range(layout.size))
    offsets = (lane % 2**bernstein.LANE - 2**bernstein.VALUE for lane in lanes)
    return [offset * Fraction(2) ** bound.exponent for offset in offsets]


def test_packed_halving_and_sums_agree_with_exact_arithmetic():
    rng, names, accepted = random.Random(2), ("x", "y", "z"), 0
    for _ in range(60):
        roots = [draw.expression(rng, names) + draw.number(rng) for _ in range(2)]
        part = Box.of(dict.fromkeys(names, (-1, 2)))
        modeller = Modeller(part)
        degrees = list(map(max, *map(modeller.degrees, roots)))
        layout = bernstein.Layout(degrees)
        bounds = [layout.bound(bernstein.coefficients(m, degrees)) for m in modeller.models(roots)]
        for _ in range(rng.randrange(12)):
            axis, side = rng.randrange(3), rng.randrange(2)
            part, bounds = part.halves(axis)[side], [layout.halves(b, axis)[side] for b in bounds]
        exact = [exact_coefficients(model, degrees) for model in modeller.models(roots, part)]
        for bound, truth in zip(bounds, exact, strict=True):
            slack = bound.slack * Fraction(2) ** bound.exponent
            assert all(
                0 < t - c < slack for c, t in zip(unpacked(layout, bound), truth, strict=True)
            )
            assert layout.positive(bound) == (min(truth) > 0)
            assert layout.negative(bound) == (max(truth) < 0)
        for weight in (1e-300, 0.0137, 1.01, 377.1, 1e300):
            found = layout.positive_sum(*bounds, weight)
            assert not found or all(max(pair) > 0 for pair in zip(*exact, strict=True))
            if 1e-3 < weight < 1e3:
                assert found == all(
                    a + Fraction(weight) * b > 0 for a, b in zip(*exact, strict=True)
                )
            accepted += found
    assert 30 < accepted < 270


def test_the_hull_holds_every_point_of_the_set():
    rng, checked = random.Random(3), 0
    for _ in range(250):
        at = draw.point(rng, draw.box(rng, NAMES))
        roots = [
            draw.expression(rng, NAMES, 3, rng.choice(((), draw.EVERY_FUNCTION))) for _ in "abc"
        ]
        try:
            values = [draw.value(root, at) for root in roots]
        except ArithmeticError:
            continue
        near = [Fraction(math.ceil(v * 64 + ORACLE_ERROR), 64) for v in values]
        a, b, c = (Atom(level - root, False) for root, level in zip(roots, near, strict=True))
        band = Atom(roots[0] - near[0] + 1, True)
        ranges = hull(all_of([a, band, any_of([all_of([b, c]), Atom(roots[1], True)])]), NAMES)
        assert all(ranges[x].low <= at[x] <= ranges[x].high for x in NAMES), (roots, at)
        checked += 1
    assert checked > 150


@pytest.mark.parametrize(
    ("text", "reach"),
    [("x^2 + x*y + y^2 <= 3", 2), ("x^4 + y^4 - 3*x*y <= 1", 4), ("abs(x) + exp(y^2) <= 3", 2)],
)
def test_the_hull_bounds_sets_that_have_no_stated_bounds(text, reach):
    box = as_box(hull(parse_formula(text, {x: var(x) for x in NAMES}), NAMES))
    assert all(-reach <= low < 0 < high <= reach for _, low, high in box)
