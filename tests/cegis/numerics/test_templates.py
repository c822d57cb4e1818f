from fractions import Fraction

import numpy as np
import pytest

from cegis import Problem
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS
from cegis.kernel.language.box import Box
from cegis.numerics.basis import Basis
from cegis.numerics.evaluate import Evaluator, Margin
from cegis.numerics.readings import Readings
from cegis.numerics.rounding import round_down, round_up
from cegis.numerics.sampling import uniform
from cegis.numerics.template import Template

PROBLEM = Problem(
    {"x": "y + d", "y": "-sin(x) - y^3"},
    disturbances={"d": (-0.1, 0.1)},
    safe="x^2 + y^2 < 4",
    initial="x = 1 and y = 0",
    target="x^2 + y^2 < 0.1",
)
BOXES = [
    Box.of({"x": (-2, 1), "y": (0, 3)}),
    Box.of({"x": (1000, 1001), "y": (Fraction(-1, 1000), 0)}),
]


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("degree", [1, 4, 9])
def test_an_exported_polynomial_keeps_its_values(box, degree):
    rng, basis = np.random.default_rng(degree), Basis(box, degree)
    coefficients, points = rng.normal(size=len(basis)), uniform(box, 200, rng)
    exported = Evaluator([basis.export(coefficients, 1e-6)], box.names)(points)[:, 0]
    error = np.abs(exported - basis.values(points) @ coefficients).max()
    assert error <= 1e-6 * np.abs(coefficients).max()


@pytest.mark.parametrize("name", CONSTRAINT_SETS)
@pytest.mark.parametrize("fixed", [0, 1])
def test_rows_and_readings_agree_with_the_symbolic_conditions(name, fixed):
    conditions, rng = CONSTRAINT_SETS[name], np.random.default_rng(0)
    given = dict.fromkeys(conditions.functions[1 : 1 + fixed], PROBLEM.parse("cos(x) - y"))
    template = Template(PROBLEM, Basis(BOXES[0], 3), conditions.functions, given)
    coefficients = rng.normal(size=template.size)
    functions = template.export(coefficients, 1e-12)
    points = uniform(BOXES[0] * PROBLEM.disturbances, 50, rng)
    for condition in conditions.rules(PROBLEM.parse("x^2")).conditions:
        for goal in condition.goals:
            exact = Evaluator([goal.form.at(functions, PROBLEM.field)], PROBLEM.variables)(points)
            matrix, offset = template.rows(goal.form, points)
            assert matrix @ coefficients + offset == pytest.approx(exact[:, 0], abs=1e-8)
            assert Readings(PROBLEM, functions).of(goal.form, points) == pytest.approx(exact[:, 0])


def test_a_margin_tells_strict_from_weak_and_counts_undefined_as_false():
    problem = Problem({"x": "1"}, safe="x > 0", target="sqrt(x) >= 0")
    points = np.array([[-1.0], [0.0], [1.0]])
    assert Margin(problem.safe, ["x"]).holds(points).tolist() == [False, False, True]
    assert Margin(problem.target, ["x"]).holds(points).tolist() == [False, True, True]


def test_rounding_goes_the_way_that_it_says():
    rng = np.random.default_rng(0)
    for value in (rng.normal(size=200) * 10 ** rng.uniform(-20, 20, 200)).tolist():
        low, high = round_down(value), round_up(value)
        assert low <= Fraction(value) <= high <= low + abs(Fraction(value)) / 99
