import numpy as np
import pytest

import cegis
from cegis.numerics import evaluate
from cegis.numerics.evaluate import Evaluator, Margin

PROBLEM = cegis.Problem(
    {"x": "(x + y)^2 * sin(x + y) + (x + y)", "y": "x + y"},
    safe="x^2 + y^2 > 1 and (x < 0 or y^3 >= x)",
    target="x > 9",
)


@pytest.mark.parametrize("block", [1, 100, 10**6])
def test_values_do_not_depend_on_the_size_of_a_block(block, monkeypatch):
    monkeypatch.setattr(evaluate, "_BLOCK", block)
    points = np.random.default_rng(0).normal(size=(7, 9, 2))
    x, y = points[..., 0], points[..., 1]
    rates = np.stack([(x + y) ** 2 * np.sin(x + y) + x + y, x + y], axis=-1)
    assert np.allclose(Evaluator(PROBLEM.dynamics, "xy")(points), rates)
    margin, safe = Margin(PROBLEM.safe, "xy"), (x**2 + y**2 > 1) & ((x < 0) | (y**3 >= x))
    assert (margin.holds(points) == safe).all()
    assert ((margin(points) > 0) == safe).all()
