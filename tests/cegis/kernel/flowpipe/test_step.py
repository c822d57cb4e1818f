"""Whatever a step accepts holds the true runs, however poor its hints are."""

import random
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from following import problem
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from cegis.kernel.arithmetic.arrays import Balls
from cegis.kernel.flowpipe import cells, ellipsoids, predictor
from cegis.kernel.flowpipe.basis import Dynamics, Order
from cegis.kernel.flowpipe.regions import Region
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import TRUE
from cegis.numerics.evaluate import Evaluator, bounds

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SYSTEMS = {
    "van der pol": ("x: y; y: (1 - x^2)*y - x", {}),
    "saddle": ("x: x + y; y: 2*x - y", {}),
    "disturbed": ("x: y + d*x; y: -sin(x) - y/5 + d", {"d": (-0.05, 0.1)}),
    "kinked": ("x: y; y: max(-1.7, min(1, -3*x - y)) - abs(y)/3", {}),
    "stiff": ("x: -2000*(x - 2*y - 0.1); y: x^2/2", {}),
    "rational": ("x: 1/(1 + y^2) - x; y: sqrt(2 + x) - exp(y/3)", {}),
}
BOX = Box.of({"x": (Fraction(1, 2), Fraction(11, 20)), "y": (Fraction(1, 5), Fraction(1, 4))})
ANYWHERE = Region(TRUE, BOX.names)


def system(dynamics, disturbances):
    return problem(dynamics, "x < 100", "x = 0", "x > 99", **disturbances)


def random_system(seed):
    rng = random.Random(seed)
    terms = ["x", "y", "x*y", "x^2", "y^3", "sin(3*x)", "abs(x - 2*y)", "tanh(y)", "d", "d*y", "1"]
    x, y = (" + ".join(f"{rng.uniform(-1, 1):.2f}*{t}" for t in rng.sample(terms, 4)) for _ in "xy")
    return system(f"x: {x}; y: {y}", {"d": (-0.02, 0.02)})


def worst_shares(subject, order, steps=8):
    """Accurate runs' greatest errors, as shares of the radii within steps and of the ellipsoids."""
    dynamics, rng = Dynamics(subject.field, subject.disturbances.names, np.eye(2)), random.Random(0)
    field, length = Evaluator(subject.dynamics, subject.variables), Fraction(1, 20)
    cell = cells.halves(cells.started(dynamics, cells.origin_of(BOX), order), 0)[1]
    units = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1], [0.3, 0]])
    states = cell.origin.mid[:, 0] + units @ cell.origin.mid[:, 1:].T
    basis, times, during, after = cell.basis, np.linspace(-1, 1, 5), 0, 0
    for _ in range(steps):
        move = cells.moved(dynamics, [cell], [length], subject.disturbances, ANYWHERE)
        assert move.step.valid[0]
        before, cell = cell.state.mid, move.cells[0]
        for k, a in enumerate(units):

            def split(state, a=a):
                values = [np.prod([a[v - 1] for v in m]) for m in basis.columns[: basis.exact]]
                return state[:, : basis.exact] @ values, state[:, basis.exact :][:, :2]

            centre, factor = split(before)
            z = np.linalg.lstsq(factor, states[k] - centre)[0]
            point = [0, *a, *[0] * basis.inputs.shape[1], *z]
            columns = [np.prod([point[v] for v in m]) for m in basis.columns]
            for begin, end in pairwise(times):
                d = bounds(subject.disturbances)[rng.random() < k / 4]
                states[k] = solve_ivp(
                    lambda _, x, d=d: field(np.append(x, d)) * float(length) / 2,
                    (begin, end), states[k], "LSODA", rtol=1e-12, atol=1e-14,
                ).y[:, -1]  # fmt: skip
                curve = np.polynomial.polynomial.polyval(end, move.step.curves[0] @ columns)
                during = max(during, (np.abs(states[k] - curve) / (move.step.radii + 1e-10)).max())
            centre, factor = split(cell.state.mid)
            shape = factor @ factor.T + 1e-20 * np.eye(2)
            error = states[k] - centre
            after = max(after, np.sqrt(error @ np.linalg.solve(shape, error)))
    return during, after


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("order", [Order(1, 2, 0), Order(3, 4, 1)])
def test_true_runs_keep_within_the_flowpipe(name, order):
    assert max(worst_shares(system(*SYSTEMS[name]), order)) < 1


@pytest.mark.parametrize("seed", range(8))
def test_runs_of_random_systems_keep_within_the_flowpipe(seed):
    assert max(worst_shares(random_system(seed), Order(2, 3, 1), steps=6)) < 1


@pytest.mark.parametrize("name", [name for name in SYSTEMS if name != "stiff"])
@pytest.mark.parametrize("power", [0, 1])
def test_wrong_curves_still_hold_the_runs(name, power, monkeypatch):
    """The true errors then come close to the bounds, so a term missing from them would show."""

    def wrong(*arguments, right=predictor.correction):
        change = right(*arguments)
        change[:, power, :, 0] += 1e-3
        return change

    monkeypatch.setattr(predictor, "correction", wrong)
    during, after = worst_shares(system(*SYSTEMS[name]), Order(2, 3, 1), steps=4)
    assert 0.15 < during < 1 and after < 1


def test_errors_are_not_wrapped_over_many_turns():
    dynamics = Dynamics(system("x: y; y: -x", {}).field, (), np.eye(2))
    cell = cells.started(dynamics, cells.origin_of(Box.point({"x": 1, "y": 0})), Order(1, 12, 0))
    for _ in range(150):
        (cell,) = cells.moved(dynamics, [cell], [Fraction(1)], Box(), ANYWHERE).cells
    reach = np.linalg.norm(cell.state.mid[:, 1:], axis=1)
    assert (np.abs(cell.state.mid[:, 0] - [np.cos(150), -np.sin(150)]) < reach).all()
    assert reach.max() < 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_the_response_holds_that_to_the_worst_inputs(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(3, 3)) - np.diag([0, 1, 10.0 ** (seed % 3)])
    gains, noise, metric = rng.normal(size=(3, 1)), rng.random(3) / 10, np.diag([1, 100, 0.1])
    found = ellipsoids.response(matrix[None], Balls(gains[None]), noise[None], metric)
    flows = expm(matrix * np.linspace(0.0005, 1.9995, 2000)[:, None, None])
    assert np.abs(found.flow.mid[0] - expm(2 * matrix)).max() < found.flow.rad.max() < 1e-4
    assert (np.abs(flows) <= found.peak).all()
    assert (np.abs(flows).sum(axis=0) / 1000 <= found.integral).all()
    factor = ellipsoids.root(found.forced)[0]
    for direction in rng.normal(size=(20, 3)):
        rows = direction @ flows
        support = (np.abs(rows @ gains).sum() + (np.abs(rows) @ noise).sum()) / 1000
        assert support <= np.linalg.norm(direction @ factor)


def test_a_root_is_refused_where_the_shape_is_none():
    assert np.isnan(ellipsoids.root(Balls(np.array([[[1.0, 2], [2, 1]]])))).all()
