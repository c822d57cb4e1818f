"""Sparse Taylor models hold the functions that they model."""

import math
import random
from contextlib import suppress
from fractions import Fraction

import expressions
import pytest
from flint import arb

from cegis.kernel.arithmetic import intervals
from cegis.kernel.arithmetic.balls import ball, precision
from cegis.kernel.funnels import models
from cegis.kernel.funnels.tube import box_models
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import call, inverse, var

X, Y = var("x"), var("y")
VARIABLES = models.prime(1), models.prime(2)


def value(model, units):
    for variable, unit in zip(VARIABLES, units, strict=True):
        model = models.substituted(model, variable, ball(unit), arb(0))
    assert set(model) == {1}
    return model[1]


def modelled(expression, box, cutoff):
    return models.evaluate(expression, dict(zip((X, Y), box_models(box), strict=True)), cutoff)


@pytest.mark.parametrize("seed", range(4))
@precision()
def test_models_hold_random_expressions(seed):
    rng, tested = random.Random(seed), 0
    for _ in range(150):
        expression = expressions.expression(rng, ("x", "y"), 4, expressions.EVERY_FUNCTION)
        box = expressions.box(rng, ("x", "y"))
        try:
            model = modelled(expression, box, rng.choice([0.1, 1e-3, 1e-6]))
        except intervals.Undefined:
            continue
        tested += 1
        for point in (expressions.point(rng, box) for _ in range(5)):
            units = [(2 * point[x] - a - b) / (b - a or 1) for x, a, b in box]
            with suppress(OverflowError):
                truth = ball(expressions.value(expression, point)) + arb(0, 1e-90)
                assert value(model, units).overlaps(truth), expression
                assert models.bounds(model).overlaps(truth)
                assert not abs(truth) > models.size(model)
    assert tested > 75


@pytest.mark.parametrize(
    "expression", [inverse(X), call("log", X), call("sqrt", X), call("tan", X + 1)]
)
@precision()
def test_there_is_no_model_where_a_term_may_be_undefined(expression):
    with pytest.raises(intervals.Undefined):
        modelled(0 * expression, Box.of({"x": (Fraction(-1, 100), 1), "y": (0, 1)}), 1e-6)


@precision()
def test_a_smooth_model_is_as_close_as_its_cutoff_asks():
    box = Box.of({"x": (0, Fraction(1, 2)), "y": (1, Fraction(5, 4))})
    corner = value(modelled(call("sin", X * Y), box, 1e-10), [Fraction(1)] * 2)
    assert float(corner.rad()) < 1e-8
    assert float(corner) == pytest.approx(math.sin(0.625), abs=1e-8)
