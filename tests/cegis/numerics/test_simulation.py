import numpy as np
import pytest

from cegis import Problem
from cegis.kernel.language.box import Box
from cegis.numerics.equilibria import equilibria
from cegis.numerics.runs import Fate, simulate
from cegis.numerics.samples import Samples
from cegis.numerics.simulation import Simulation
from cegis.numerics.violations.search import worst_points, zeros
from cegis.problem import Regions


def line(rate, safe="-2 < x < 2", initial="0.5 <= x <= 1", target="x < 0.1"):
    return Problem({"x": rate}, safe=safe, initial=initial, target=target)


def decay(initial, safe="x^2 + y^2 < 4"):
    return Problem({"x": "-x", "y": "-y"}, safe=safe, initial=initial, target="x^2 + y^2 < 0.01")


@pytest.mark.parametrize(
    ("problem", "fate", "time"),
    [
        (line("-x"), Fate.ARRIVED, np.log(10)),
        (line("x"), Fate.LEFT, np.log(2)),
        (line("0.5 - x"), Fate.LINGERS, None),
        (line("-sqrt(x - 0.3) - 1"), Fate.UNDEFINED, None),
    ],
)
def test_each_fate_and_its_time(problem, fate, time):
    runs = simulate(problem, np.array([[1.0]]))
    assert runs.fate[0] == fate
    assert time is None or runs.time[0] == pytest.approx(time, rel=5e-3)


def test_a_stiff_system_arrives_within_the_steps():
    dynamics = {"x": "-y", "y": "100000*(x - y)"}
    problem = Problem(dynamics, safe="x^2 + y^2 < 9", target="x < 0.1")
    runs = simulate(problem, np.array([[1.0, 0.0]]))
    assert runs.arrived.all()
    assert runs.time[0] == pytest.approx(np.log(10), rel=2e-2)


def test_times_are_as_accurate_far_from_the_origin():
    problem = line("1e7 - x", "x > 0", "1e7 + 0.5 <= x <= 1e7 + 1", "x < 1e7 + 0.1")
    assert Simulation.of(problem).runs.time.max() == pytest.approx(np.log(10), rel=1e-2)


@pytest.mark.parametrize("seed", range(5))
def test_the_corners_of_the_initial_set_are_simulated(seed):
    assert not Simulation.of(Problem.from_file("van_der_pol_corner"), seed).runs.arrived.all()


def test_starts_are_found_on_a_curve():
    starts = Simulation.of(decay("x^2 + y^2 = 1")).starts
    assert np.hypot(*starts.T) == pytest.approx(1, abs=1e-7)
    assert np.ptp(starts, axis=0).min() > 1.9


def test_a_box_keeps_a_stated_bound_and_is_finite_for_an_unbounded_safe_set():
    found = Simulation.of(decay("x = 1 and y = 1", safe="x < 1.1"))
    box = found.box(1)
    assert found.safe_box is None
    assert float(box.highs[0]) == 1.1
    assert -1 < box.lows[0] < 0


def test_a_box_stays_where_the_dynamics_are_defined():
    found = Simulation.of(line("-log(x)", "-1 < x < 3", "0.5 <= x <= 2.5", "0.9 < x < 1.1"))
    assert 0 < found.box(1).lows[0] < 0.5


def test_equilibria_are_all_found():
    problem = Problem.from_file("tan_saddles")
    points = equilibria(problem, Box.of({"x": (-2, 2), "y": (-3, 3)}))
    assert sorted(points[:, 0]) == pytest.approx([-1, 0, 1])


@pytest.fixture(scope="module")
def samples():
    problem = Problem.from_file("pegasus_uncertain_jet")
    found = Simulation.of(problem)
    return Samples(Regions(problem, found.safe_box), found)


@pytest.mark.parametrize("region", ["start", "transit", "wall", "exit"])
def test_samples_and_their_neighbours_lie_in_their_region(samples, region):
    moved, kept = samples.neighbours(region, samples[region], 0.05, np.random.default_rng(0))
    points = np.vstack([samples[region], moved[kept]])
    assert kept.sum() > 100
    assert samples.margin(region)(points).min() > -1e-6
    assert -1.1 <= points[:, 2].min() <= points[:, 2].max() <= -0.9


def test_a_hunt_gets_nearer_to_a_minimum_than_the_samples(samples):
    def distance(points):
        return np.hypot(points[:, 0] - 1.5, points[:, 1] + 1.5)

    _, scores = worst_points(distance, samples, "transit", np.random.default_rng(0))
    assert scores.min() < distance(samples["transit"]).min() / 2


def test_zeros_lie_on_the_level_set(samples):
    def value(points):
        return points[:, 0] ** 2 + points[:, 1] ** 2 - 1

    found = zeros(value, samples["transit"], 2, 100)
    assert len(found) == 100
    assert np.quantile(np.abs(value(found)), 0.9) < 1e-3
