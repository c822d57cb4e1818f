"""The ellipsoid round an equilibrium, on its own: no other attempt can stand in for it here."""

from dataclasses import replace

import numpy as np
import pytest

import cegis
from cegis.attempts.attempt import Context
from cegis.attempts.gate import run_checked
from cegis.kernel.deadline import NEVER
from cegis.numerics.evaluate import Margin
from cegis.numerics.simulation import Simulation
from cegis.strategies.goal.attempt import Goal
from cegis.strategies.goal.basin import Prover
from cegis.strategies.goal.equilibrium import Equilibrium
from cegis.strategies.goal.learner import Learner
from cegis.strategies.goal.multipliers import multipliers

NEAR = "x^2 + y^2 < 0.0001"


def pendulum(initial, torque="-30*x - 8*y", **more):
    dynamics = {"x": "y", "y": f"(10*sin(x) + {torque})/(1 + sin(x)^2/2)"}
    sets = {"safe": "-3 < x < 3", "initial": initial, "target": NEAR}
    return cegis.Problem(dynamics, **sets | more)


def proved(problem):
    seen = Simulation.of(problem)
    outcome = run_checked(Goal(Equilibrium.of(seen), 10), Context(problem, seen, 0, NEVER))
    assert outcome.certificate, outcome.reason
    assert outcome.certificate.reach_time_bound >= seen.runs.time.max()
    return outcome.certificate


def rules(certificate):
    return [lemma["rule"] for lemma in certificate.lemmas]


def test_an_ellipsoid_that_holds_the_starts_needs_no_flowpipe():
    proof = proved(pendulum("-0.3 <= x <= 0.3 and -0.3 <= y <= 0.3"))
    assert rules(proof) == ["ellipsoid", "weakening"]
    assert "sin(x)" in proof.lemmas[0]["divisor"]
    assert proof.reach_time_bound < 10  # The runs take about 2.


def test_an_ellipsoid_reaches_past_a_saturation():
    saturated = "max(-9, min(9, -30*x - 8*y))"
    proof = proved(pendulum("-0.3 <= x <= 0.3 and -0.3 <= y <= 0.3", saturated))
    assert rules(proof) == ["ellipsoid", "weakening"]


def test_flowpipes_carry_far_starts_into_it():
    proof = proved(pendulum("1.99 <= x <= 2 and y = 0", safe="-0.5 < x < 3"))
    assert rules(proof) == ["flowpipe", "ellipsoid", "sequence"]


def test_disturbances():
    more = {"disturbances": {"d": (-0.05, 0.05)}, "target": "x^2 + y^2 < 0.01"}
    proof = proved(pendulum("-0.3 <= x <= 0.3 and y = 0", "-30*x - 8*y + d", **more))
    assert "ellipsoid" in rules(proof)


def test_eight_states_in_other_units_about_an_irrational_equilibrium():
    names = [f"x{i}" for i in range(8)]
    offsets = [f"({10 ** (i % 3)}*{x} - pi)" for i, x in enumerate(names)]
    dynamics = {
        x: f"(-{1 + 5 * i}*{offsets[i]} + 2*sin({offsets[i - 1]}))/{10 ** (i % 3)}"
        for i, x in enumerate(names)
    }
    ball = " + ".join(f"{each}^2" for each in offsets)
    sets = {"safe": f"{ball} < 9", "initial": f"{ball} <= 0.04", "target": f"{ball} < 0.001"}
    assert rules(proved(cegis.Problem(dynamics, **sets))) == ["ellipsoid", "weakening"]


@pytest.mark.parametrize("rate", ["x", "1", "-x^3", "1 - x"])
def test_it_needs_a_stable_equilibrium_in_the_target(rate):
    problem = cegis.Problem({"x": rate}, safe="x^2 < 9", initial="x = -1", target="x^2 < 0.01")
    with np.errstate(all="ignore"):
        assert Equilibrium.of(Simulation.of(problem)) is None


@pytest.mark.parametrize("swell", [1, 3])
def test_a_candidate_that_is_too_large_is_cut_down(swell):
    """The basin of attraction is the unit disc."""
    dynamics = {"x": "y - x*(1 - x^2 - y^2)", "y": "-x - y*(1 - x^2 - y^2)"}
    problem = cegis.Problem(dynamics, safe="x^2 < 99", initial="x = 0.95 and y = 0", target=NEAR)
    seen = Simulation.of(problem)
    with np.errstate(all="ignore"):
        learner = Learner(Equilibrium.of(seen), seen, 0, NEVER)
        basin = Prover(learner, swell * learner.fit().axes).prove()
    circle = np.array([[np.cos(a), np.sin(a)] for a in np.linspace(0, 6.3, 50)])
    inside = Margin(basin.region, problem.states).holds
    assert inside(0.4 * circle).all()
    assert not inside(circle).any()


def test_multipliers_are_found_just_if_they_exist():
    """The plane z1 = level misses the unit ball just if the level is above 1."""
    levels = np.array([0.5, 0.999, 1.001, 2])
    matrices = np.zeros((4, 3, 5, 5))
    matrices[:, 0, 0, 0], matrices[:, 0, 0, 1], matrices[:, 0, 1, 0] = levels, -0.5, -0.5
    matrices[:, 1], matrices[:, 2] = np.diag([-1.0, 1, 1, 1, 1]), np.nan
    weights = multipliers(matrices)
    sums = np.einsum("ck,ckij->cij", weights[:, :2], matrices[:, :2])
    assert ((np.linalg.eigvalsh(sums)[:, 0] > 0) == (levels > 1)).all()
    assert (weights[:, :2] > 0).all()
    assert not weights[:, 2].any()


@pytest.mark.parametrize(
    "changes",
    [
        {"initial": "x = 0 and y = 0"},
        {"initial": "x^2 + y^2 <= 1e-6"},
        {"initial": "(x = 0.3 and y = 0) or (x = -0.2 and 0 <= y <= 0.1)"},
        {"safe": "1 > 0"},
        {"safe": "(x - 0.2)^2 + (y - 0.4)^2 > 0.01 and abs(x) < 1"},
        {"safe": "x > -0.0001"},
        {"target": "x < 0.01"},
        {"target": "abs(x) + abs(y) < 1e-5 or x > 5"},
        {"torque": "-30*x - 8*y + sqrt(x + 0.04) - 0.2"},
        {"torque": "-30*x - 8*y + abs(x)"},
        {"torque": "-30*x - 8*y + d", "disturbances": {"d": (0, 0)}},
        {"torque": "-30*x - 800*y"},
    ],
    ids=str,
)
def test_awkward_sets_and_dynamics(changes):
    proved(pendulum(**{"initial": "0.29 <= x <= 0.3 and y = 0"} | changes))


def test_a_saturated_law_is_proved_by_flowpipes_and_an_ellipsoid():
    sets = {"safe": "-0.5 < x < 3", "initial": "1.99 <= x <= 2 and y = 0", "target": NEAR}
    problem = cegis.Problem({"x": "y", "y": "u"}, controls={"u": (-4, 4)}, **sets)
    law = {"u": problem.parse("max(-4, min(4, -x - 3*y))")}
    proof = proved(problem.closed_loop(law))
    assert "flowpipe" in rules(proof)
    assert cegis.check(replace(proof, problem=problem, controller=law))


def test_a_flow_that_bends_along_every_axis_gets_a_sum_of_squares():
    names = [f"x{i}" for i in range(5)]
    ball = " + ".join(f"{x}^2" for x in names)
    dynamics = {x: f"-{x} - {x}^3 + {names[i - 1]}*{names[i - 2]}" for i, x in enumerate(names)}
    sets = {"safe": f"{ball} < 9", "initial": f"{ball} <= 1", "target": f"{ball} < 0.01"}
    assert "terms" in proved(cegis.Problem(dynamics, **sets)).lemmas[0]["evidence"]["shell1"]
