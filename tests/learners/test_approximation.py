import numpy as np
import pytest
from cegis.learners.squares.approximation import PolynomialFlow
from looping import decay

from cegis.kernel.deadline import NEVER
from cegis.kernel.language.box import Box
from cegis.numerics.evaluate import Evaluator, Margin
from cegis.numerics.sampling import extreme
from cegis.problem import Regions

BOX = Box.of({"x": (-1, 1), "y": (-1, 1)})


def flow_of(rate):
    regions = Regions(decay(x=rate, disturbances={"d": (-0.1, 0.2)}), BOX)
    return regions, PolynomialFlow.of(regions, 5, NEVER)


@pytest.mark.parametrize(
    "rate", ["-sin(3*x) + d", "d*tanh(2*y) - x", "-x/(2 + x*y)", "max(-0.3, x)", "sin(x + d)*pi"]
)
def test_the_true_velocity_lies_between_the_polynomial_ones(rate):
    regions, flow = flow_of(rate)
    assert flow.remainders and all(each.polynomial for field in flow.fields for each in field)
    points = extreme(flow.box, 5000, np.random.default_rng(5))
    points = points[Margin(regions.transit, BOX.names)(points) >= 0]
    true = Evaluator(regions.problem.dynamics[:1], flow.box.names)(points)[:, 0]
    corners = Evaluator([field[0] for field in flow.fields], flow.box.names)(points)
    assert (corners.min(axis=1) <= true).all() and (true <= corners.max(axis=1)).all()
    assert max(flow.remainders.values()) < 0.1


def test_only_a_disturbance_that_enters_affinely_is_replaced_by_its_bounds():
    assert len(flow_of("-x + d*y")[1].fields) == 2
    ((rate, _),) = flow_of("-x + d^2*y")[1].fields
    assert "d" in rate.variables
