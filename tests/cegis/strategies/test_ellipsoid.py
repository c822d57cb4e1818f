"""The invariant-set route, on its own: no other attempt can stand in for it here."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import cegis
from cegis.attempts.attempt import Context
from cegis.attempts.gate import run_checked
from cegis.formats.reading import shipped
from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.kernel.language.box import Box
from cegis.numerics.evaluate import Evaluator, bounds
from cegis.numerics.runs import simulate
from cegis.numerics.simulation import Simulation
from cegis.problem import Regions
from cegis.strategies.ellipsoid import frame
from cegis.strategies.ellipsoid.attempt import Enclosure
from cegis.strategies.ellipsoid.extents import first_extent, next_extent, run_points
from cegis.strategies.ellipsoid.frame import Draft, Frame, Template
from cegis.strategies.ellipsoid.identities import Budget, Shape, TooCostly
from cegis.strategies.ellipsoid.ladder import Rung, ladder
from cegis.strategies.ellipsoid.programmes import Barrier

X = [f"x{i}" for i in range(5)]


def ball(names, centre=0):
    return " + ".join(f"({name} - {centre})^2" for name in names)


def cube(names, low, high):
    return " and ".join(f"{low} <= {name} <= {high}" for name in names)


def ring(rate, names=X):
    """Each state x has this rate, where a and b are the two before it."""
    return {x: rate.format(x=x, a=names[i - 1], b=names[i - 2]) for i, x in enumerate(names)}


def quadratic_ring(**sets):
    balls = {"safe": f"{ball(X)} < 4", "initial": f"{ball(X)} <= 1", "target": f"{ball(X)} < 0.01"}
    return cegis.Problem(ring("-{x} + 0.3*{a}*{b}"), **balls | sets)


def context(problem, deadline=NEVER):
    return Context(problem, Simulation.of(problem), 0, deadline)


def attempt(problem, thorough=False):
    return run_checked(Enclosure(thorough), context(problem))


def unit_regions(dynamics):
    problem = cegis.Problem(dynamics, safe="x0 < 9", initial="x0 = 1", target="x0 < 0.1")
    return Regions(problem, Box.of(dict.fromkeys(dynamics, (-1, 1))))


PROBLEMS = {
    "equilibrium off the origin": lambda: cegis.Problem(
        ring("{x}*(1.5 - {x} - 0.3*{a} - 0.2*{b})"),
        safe=cube(X, 0.1, 3),
        initial=cube(X, 1.1, 1.4),
        target=f"{ball(X, 1)} < 0.01",
    ),
    "half-space target and no equilibrium": lambda: cegis.Problem(
        {"s": "u", "u": "2 - u - 0.1*u^2", "e": "f", "f": "-e - 2*f + 0.2*(2 - u)"},
        safe="-2 < e < 2 and -1 < u < 4",
        initial=f"0 <= s <= 1 and 0.5 <= u <= 1.5 and {cube('ef', -0.3, 0.3)}",
        target="s > 20",
    ),
    "obstacles and bad scales": lambda: cegis.Problem(
        {"x": "0.001*u", "u": "-1000*x - 1.5*u - 100*x^3", "y": "100*v", "v": "-0.01*y - 1.5*v"},
        safe="(x - 2)^2 + (y/100 + 1)^2 > 0.5 and not (-2 < x < -1 and 100 < y < 200)",
        initial="0.8 <= x <= 1.2 and -200 <= u <= 200 and 80 <= y <= 120 and v = 0",
        target="x^2 + (y/100)^2 < 0.01",
    ),
    "stiff": lambda: cegis.Problem.from_file(shipped()["protect_hiord4_stiff"]),
    "sines and a disturbance": lambda: cegis.Problem(
        {"a": "p", "p": "-2*sin(a) - p + 0.3*sin(b - a) + d", "b": "q", "q": "-2*sin(b) - q + a/3"},
        disturbances={"d": (-0.05, 0.05)},
        safe=f"{ball('apbq')} < 9",
        initial=f"{ball('apbq')} <= 0.5",
        target=f"{ball('apbq')} < 0.09",
    ),
    "starts near the edge of the basin": lambda: cegis.Problem(
        ring("-{x} + {x}^3 + 0.1*{a}"),
        safe=cube(X, -2, 2),
        initial=f"{ball(X)} <= 0.65",
        target=f"{ball(X)} < 0.01",
    ),
    "unions": lambda: quadratic_ring(
        safe=f"{ball(X)} < 9 or x0 > 1",
        initial=f"{ball(X, 0.3)} <= 0.1 or {ball(X, -0.3)} = 0.2",
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_quadratic_holds_the_runs_and_bounds_their_time(name):
    problem = PROBLEMS[name]()
    outcome = attempt(problem)
    assert outcome.certificate, outcome.reason
    runs = simulate(problem, Simulation.of(problem, seed=1).starts[::5])
    assert Evaluator([outcome.certificate.functions["v"]], problem.states)(runs.points).min() > 0
    assert runs.time.max() < outcome.certificate.reach_time_bound


def test_eight_states_are_proved_with_no_options():
    result = cegis.verify("oscillators_8", timeout=300, jobs=1)
    assert (result.verdict, result.details["learner"]) == ("proved", "enclosure")
    assert cegis.check(result, "oscillators_8")


def test_the_faces_of_a_target_box_share_one_identity(monkeypatch):
    monkeypatch.setattr(frame, "_WORTH_SHARING", 0)
    certificate = attempt(quadratic_ring(target=cube(X, -0.1, 0.1))).certificate
    leaves = certificate.evidence["progress"]["sos"]["parts"]
    assert len(leaves) == 10
    assert all(leaf["terms"][0] == leaves[0]["terms"][0] for leaf in leaves)


def test_a_quartic_fits_between_boxes_where_no_ellipsoid_can():
    names = X[:4]  # An ellipsoid round the initial cube reaches 2 along some axis.
    problem = cegis.Problem(
        ring("-{x} + 0.1*{a}", names),
        safe=cube(names, -1.8, 1.8),
        initial=cube(names, -1, 1),
        target=f"{ball(names)} < 0.04",
    )
    assert "stays inside the safe set" in attempt(problem).reason
    assert attempt(problem, thorough=True).details["degree"] == 4


def test_a_rest_that_the_simulation_misses_is_not_proved_away():
    """The starts with x0 = 1 never move in x0, and all the others arrive."""
    dynamics = ring("-{x} + 0.1*{a}", X[:4]) | {"x0": "-x0*(1 - x0)"}
    sets = {"safe": f"{ball(X[:4])} < 9", "target": f"{ball(X[:4])} < 0.04"}
    false, true = (cegis.Problem(dynamics, initial=cube(X[:4], 0, b), **sets) for b in (1, 0.9))
    seen = replace(Simulation.of(true), problem=false)
    assert seen.runs.arrived.all()
    outcome = Enclosure().run(Context(false, seen, 0, NEVER))
    assert outcome.certificate is None
    assert "invariant set" in outcome.reason


def test_the_same_seed_gives_the_same_certificate():
    first, second = (attempt(quadratic_ring()).certificate.to_json() for _ in range(2))
    assert first == second


def test_it_watches_the_deadline():
    with pytest.raises(OutOfTime):
        Enclosure().run(context(quadratic_ring(), Deadline.after(0)))


def test_a_budget_refuses_what_it_cannot_pay_for():
    regions = unit_regions(ring("-{x}"))
    draft = Draft(Frame(regions, Shape()), Template())
    draft.require(regions.start, draft.function)
    budget = Budget(1e-3, NEVER)
    with pytest.raises(TooCostly):
        budget.solve(draft.programme, accuracy=1)
    assert budget.left == 1e-3


def test_the_box_fits_round_the_envelope_and_within_the_safe_set():
    seen = Simulation.of(quadratic_ring(safe="x0 < 1.1"))
    points = run_points(seen)
    first = first_extent(seen, points)
    assert Evaluator([first.envelope], X)(points).min() > 0
    last = Barrier(seen.problem.parse(f"1 - ({ball(X)})"), 0, 0, Shape())
    extent = next_extent(last, seen, points, first.box)
    radius = math.sqrt(Evaluator([extent.envelope], X)(np.zeros((1, 5))).item())
    assert extent.box.highs[0] == Fraction("1.1")
    assert np.all((radius < -bounds(extent.box)[0]) & (-bounds(extent.box)[0] < 1.2 * radius))


@pytest.mark.parametrize(
    ("template", "terms"),
    [
        (Template(2), 20),
        (Template(2, neighbours=True), 15),
        (Template(4, separable=True), 30),
        (Template(4), 125),
    ],
)
def test_templates_have_the_terms_that_they_say(template, terms):
    draft = Draft(Frame(unit_regions(ring("{a} - {x}")), Shape()), template)
    assert len(draft.function.powers) == terms


def test_a_sparse_quadratic_comes_first_only_where_the_full_one_is_dear():
    names = [f"x{i}" for i in range(16)]
    cheap, costly = (ladder(unit_regions(ring(f, names))) for f in ("-{x}^3", "({a} - {x})^3"))
    assert [rung.template for rung in cheap] == [Template(2), Template(4, separable=True)]
    assert costly[0].template == Template(2, neighbours=True)


def test_the_order_of_the_taylor_models_rises_only_as_far_as_needed_and_affordable():
    rung, regions = Rung(Template(), Shape()), unit_regions(ring("-sin({x})"))
    assert rung.frame(regions, tolerance=1, most=10).shape.order == 3
    assert rung.frame(regions, tolerance=1e-4, most=10).error <= 1e-4
    assert rung.frame(regions, tolerance=1e-4, most=0).shape.order == 3
