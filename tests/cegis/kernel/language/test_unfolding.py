from itertools import product

import numpy as np
import pytest

from cegis import Problem
from cegis.kernel.language.formula import atoms
from cegis.kernel.language.unfolding import unfolded
from cegis.numerics.evaluate import Margin

#: Quarters are exact in floats, and many of these points lie on the sets' boundaries.
GRID = np.array([*product(np.arange(-6, 6.1, 0.25), repeat=2)])


def formula(text):
    return Problem({"x": "1", "y": "1"}, safe=text, initial="x = 0", target="x > 1").safe


@pytest.mark.parametrize("relation", ["<", "<=", ">", ">="])
@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("abs(x - 1)", "2"),
        ("-2*abs(x*y)", "y - 3"),
        ("max(abs(x), abs(y + 1))", "3"),
        ("1", "min(x, 2*abs(y)) + y"),
        ("sqrt(x^2 + y^2)", "5"),
        ("-2*sqrt(4*(x - 1)^2 + y^2)", "-10"),
    ],
)
def test_the_set_is_the_same_and_polynomial(left, relation, right):
    before = formula(f"{left} {relation} {right}")
    after = unfolded(before)
    assert all(atom.expr.polynomial for atom in atoms(after))
    inside = Margin(before, ("x", "y")).holds(GRID)
    assert 0 < inside.sum() < len(GRID)
    assert (Margin(after, ("x", "y")).holds(GRID) == inside).all()


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(x) < 2",
        "sqrt(x^2 - y^2) < 2",
        "sqrt(x^2 + y^2) > -1",
        "sqrt(x^2 + y^2) < y",
        "max(log(x), y) > 0",
        "abs(x) + abs(y) < 1",
        "x*abs(y) < 1",
    ],
)
def test_it_leaves_what_may_be_undefined_or_has_no_short_form(text):
    assert unfolded(formula(text)) == formula(text)
