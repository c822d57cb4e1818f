"""The ranges hold accurately computed extreme runs, and are close to them."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, arb_mat
from scipy.linalg import expm

from cegis.kernel.arithmetic.arrays import Balls
from cegis.kernel.arithmetic.balls import ball, precision
from cegis.kernel.deadline import NEVER
from cegis.kernel.errors import Invalid
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.linear.affine import UNIT, affine, matrix
from cegis.kernel.linear.starts import Starts
from cegis.kernel.linear.support import Stretch, ends
from cegis.kernel.linear.system import System


def parsed(dynamics, initial, disturbances=None):
    sets = {"initial": initial, "safe": "true", "target": "false"}
    return ParsedProblem.parsed(
        {"dynamics": dynamics, "sets": sets, "disturbances": disturbances or {}}
    )


def random_problem(rng, kind):
    size = int(rng.integers(1, 6))
    a = rng.normal(size=(size, size))
    if kind == "oscillating":
        a = 4 * (a - a.T)
    if kind == "stiff":
        a -= np.diag(10 ** rng.uniform(0, 4, size))
    rows = np.hstack([a, rng.normal(size=(size, 3))]).round(3)
    names = [f"x{k}" for k in range(size)]
    dynamics = {
        x: " + ".join(f"({c})*{y}" for c, y in zip(row, [*names, "1", "u", "w"], strict=True))
        for x, row in zip(names, rows, strict=True)
    }
    initial = " and ".join(f"{k - 1} <= {x} <= {k - 0.5}" for k, x in enumerate(names))
    return parsed(dynamics, initial, {"u": [-1, 2], "w": [3, 4]}), rows


@pytest.mark.parametrize("kind", ["plain", "oscillating", "stiff"])
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("level", [-2, -7])
def test_the_ranges_hold_the_extreme_runs_between_the_samples_too(kind, seed, level):
    """The runs switch their inputs, and are looked at, 16 times in each step."""
    rng = np.random.default_rng(seed)
    problem, rows = random_problem(rng, kind)
    size, system = len(rows), System(problem, NEVER)
    starts, inputs = (
        Starts.round(problem.initial, problem.states),
        Balls.round(problem.disturbances),
    )
    steps = [(level - 10, 4), *((level - k, 4) for k in range(10, 0, -1)), (level, 24)]
    time = sum(count * Fraction(2) ** each for each, count in steps)
    bound = system.bound(starts.size, inputs.size, time)
    directions = matrix([problem.parse(x) for x in problem.states], [*problem.states, UNIT])
    stretch = Stretch.first(directions, starts, bound)

    rates = np.vstack([rows, np.zeros((3, size + 3))])
    flow, pushed = np.eye(size), np.zeros((2, size))
    corners = np.arange(size) - np.array([[1], [0.5]])
    for each, count in steps:
        stretch = stretch.then(system, starts, inputs, bound, each, count)
        short = expm(rates * 2.0 ** (each - 4))[:size]
        for low, high in stretch.ranges:
            for _ in range(16):
                gains = (flow @ short[:, size:]) * np.array([[[1, -1, 3]], [[1, 2, 4]]])
                pushed += [gains.min(axis=0).sum(axis=1), gains.max(axis=0).sum(axis=1)]
                flow = flow @ short[:, :size]
                free = flow * corners[:, None]
                least, most = pushed + np.array([free.min(0).sum(1), free.max(0).sum(1)])
                assert (low <= least).all() and (most <= high).all()
                assert (np.maximum(-least, most) <= bound[:-1]).all()
    if level == -7 and kind != "stiff":
        assert ends(stretch.values[-1]) == pytest.approx(np.array([least, most]), abs=0.02)


@pytest.mark.parametrize("seed", range(10))
@precision()
def test_rounding_is_bounded_against_arb(seed):
    """From a point, with no inputs, nothing but rounding widens the value at a sample."""
    rng = np.random.default_rng(seed)
    a = rng.integers(-30, 31, (4, 4))
    a = a - a.T + np.diag(rng.integers(-3, 1, 4))
    names = ["a", "b", "c", "d"]
    dynamics = {
        x: " + ".join(f"({c}/7)*{y}" for c, y in zip(row, names, strict=True))
        for x, row in zip(names, a, strict=True)
    }
    problem = parsed(dynamics, " and ".join(f"{x} = 1/3" for x in names))
    system, starts = System(problem, NEVER), Starts.round(problem.initial, names)
    inputs = Balls.round(problem.disturbances)
    bound = system.bound(starts.size, inputs.size, Fraction(40))
    stretch = Stretch.first(matrix([problem.parse("a - b/3")], [*names, UNIT]), starts, bound)
    for _ in range(10):
        stretch = stretch.then(system, starts, inputs, bound, -4, 64)
    flow = (arb_mat(a.tolist()) * ball(Fraction(40, 7))).exp()
    exact = sum(flow[0, k] - flow[1, k] / 3 for k in range(4)) / 3
    low, high = ends(stretch.values[-1])[:, 0]
    assert arb(low) < exact < arb(high) and high - low < 1e-7


@pytest.mark.parametrize(
    ("initial", "support"),
    [
        ("(x - 1)^2 + y^2 <= 4 and z = 1", 3 + 10 + 1),
        ("(2*x - 2)^2/4 + 9*y^2/16 < 1 and 0 <= z <= 1", 3 + (9 + 16 * 16 / 9) ** 0.5 + 1),
        ("x^2 + y^2 <= 1 and y^2 + z^2 <= 1", 5 + 1),
        ("x^2 + y^2 >= 1 and x^2 <= 1 and y^2 <= 1 and z = 0", 7),
        ("x^2 - y^2 <= 1 and -2 <= x <= 2 and -2 <= y <= 2 and z = 0", 14),
        ("x^2 + x^2 + y^2 <= 2 and z = 0", 3 + 4 * 2**0.5),
        ("x^4 + y^4 <= 1 and z = 0", 7),
        ("(x^2 + y^2 <= 1 or (x = 1 and y = 1)) and z = 0", 7),
    ],
)
def test_only_a_true_ellipsoid_is_taken_for_one(initial, support):
    problem = parsed(dict.fromkeys("xyz", "0"), initial)
    row = matrix([problem.parse("3*x + 4*y + z")], ["x", "y", "z", UNIT])
    high = ends(Starts.round(problem.initial, problem.states).seen_along(row))[1, 0]
    assert support <= high < support + 1e-6


@pytest.mark.parametrize("rate", ["x*u", "x^2", "abs(x)", "x/(1 + u)", "0*log(x)", "x*log(1 - pi)"])
def test_other_dynamics_are_refused(rate):
    with pytest.raises(Invalid, match="not linear"):
        System(parsed({"x": rate}, "x = 1", {"u": [0, 1]}), NEVER)


def test_irrational_coefficients_are_enclosed():
    form = affine(parsed({"x": "pi*(x - 2*(x + 1))/sqrt(2)"}, "x = 1").dynamics[0])
    assert form["x"].low < form["x"].high
    assert [*map(float, form["x"])] == pytest.approx([-np.pi / 2**0.5] * 2)
    assert float(form[UNIT].low) == pytest.approx(-np.pi * 2**0.5)
