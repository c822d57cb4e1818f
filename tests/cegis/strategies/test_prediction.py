import pytest

from cegis import Problem
from cegis.numerics.simulation import Simulation
from cegis.strategies.barrier.prediction import first_steps


def spiral(safe, scale=1, start="0.9 <= x <= 1 and -0.05 <= y <= 0.05"):
    """Half a turn to the origin, from the right and through y > 0."""
    sets = {"safe": safe, "initial": start, "target": "x^2 + y^2 < 0.04"}
    sets = {name: text.replace("y", f"(y/{scale})") for name, text in sets.items()}
    dynamics = {"x": f"-0.5*x - y/{scale}", "y": f"{scale}*x - 0.5*y"}
    return Simulation.of(Problem.from_dict({"dynamics": dynamics, "sets": sets}))


def degrees(simulation, offered=(2, 4, 6, 8)):
    return [step.degree for step in first_steps(simulation, offered)]


@pytest.mark.parametrize("scale", [1, 1000])
def test_low_degrees_are_skipped_only_where_an_ellipsoid_does_not_fit(scale):
    assert degrees(spiral("x^2 + y^2 < 9", scale)) == [2, 4, 6, 8]
    assert degrees(spiral("x > -0.4 and y > -0.15", scale)) == [6, 8]


def test_the_last_degree_is_always_tried():
    assert degrees(spiral("x > -0.4 and y > -0.15"), (2, 4)) == [4]


@pytest.mark.parametrize("start", ["x = 0 and y = 0", "x = 0.21 and y = 0"])
def test_runs_that_span_no_area_predict_nothing(start):
    assert degrees(spiral("x^2 + y^2 < 9", start=start)) == [2, 4, 6, 8]
