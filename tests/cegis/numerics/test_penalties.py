"""The interior-point method, against an independent solver."""

import numpy as np
import pytest
from scipy.optimize import linprog

from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.numerics.penalties import Demand, cheapest


@pytest.mark.parametrize("seed", range(5))
def test_it_pays_no_more_than_the_simplex_method(seed):
    rng = np.random.default_rng(seed)
    rows, least, price = rng.normal(size=(60, 5)), rng.normal(size=60), rng.uniform(0.01, 1, 60)
    cost = rng.normal(size=5) / 10
    exact = linprog(
        np.append(cost, price),
        A_ub=-np.hstack([rows, np.eye(60)]),
        b_ub=-least,
        bounds=[(None, None)] * 5 + [(0, None)] * 60,
    )
    c = cheapest([Demand(rows, least, price)], np.full(5, 1e-9), NEVER, cost)
    assert cost @ c + price @ np.maximum(least - rows @ c, 0) == pytest.approx(exact.fun, abs=0.01)


def test_the_dearer_of_two_opposed_demands_is_met():
    demands = [Demand(np.array([[1.0]]), 2, 5), Demand(np.array([[-1.0]]), 0, 1)]
    assert cheapest(demands, np.array([1e-9]), NEVER) == pytest.approx([2], abs=0.01)


def test_it_watches_the_deadline():
    with pytest.raises(OutOfTime):
        cheapest([Demand(np.ones((1, 1)), 1, 1)], np.ones(1), Deadline.after(0))
