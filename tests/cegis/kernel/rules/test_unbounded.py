"""Forgeries about unbounded sets, escapes and runs that never arrive. Each must be rejected."""

import random
from fractions import Fraction

import pytest
from proofs import asking, at_start, blowing_up, lasting, refutation, rejection

from cegis.certificates.checking import check
from cegis.certificates.lemmas import derived, sequence
from cegis.completion.inclusion import included
from cegis.kernel.deadline import NEVER
from cegis.kernel.rules.invariant import divides
from cegis.problem import Problem

PLANE = Problem({"x": "0", "y": "0"}, safe="true", initial="x = 0 and y = 0", target="x > 1")


def holds(subset, superset, **weights):
    sets = map(PLANE.parse_set, (subset, superset))
    return included(*sets, PLANE.states, NEVER, weights)


def invariant(rate, start, safe="true", initial="x = 1", **top):
    subject = asking("safe", rate, {"safe": safe, "initial": initial})
    return lasting(subject, derived("invariant", start=start), **top)


def test_inclusions_are_proved_all_the_way_to_infinity():
    assert holds("x >= 2 and x <= y and y <= 2*x", "x*y - x - y > -1")
    assert holds("x >= 2 and x^2 <= y and y <= 2*x^2", "x^3 - y*x/3 > y/10", x=1, y=2)
    assert holds("y >= 3", "y + sin(x) - cos(x*y) > 0.5")


@pytest.mark.parametrize("seed", range(12))
def test_an_inclusion_that_fails_at_one_far_point_is_not_proved(seed):
    rng = random.Random(seed)
    x, y = (rng.choice([-1, 1]) * Fraction(10) ** rng.randint(-1, 9) for _ in "xy")
    weights = {name: rng.randint(1, 3) for name in "xy"}
    far_side = f"x*({x}) >= 0 and y*({y}) >= 0"
    assert not holds(far_side, f"(x - y - ({x - y}))^2 + (x + y - ({x + y}))^2 > 0", **weights)


def test_a_wave_takes_every_value_and_other_functions_are_not_bounded():
    assert not holds("y >= 0.99", "y + sin(x) > 0")
    assert not holds("y >= 3", "y - exp(x) > 0")
    assert not holds("y >= 3", "y + sin(1/x) > 0")


def test_the_flow_turns_outwards_far_from_the_origin():
    subject = asking("safe", "1 - y^2/1e12", {"safe": "x > -1", "initial": "x = 1 and y = 0"})
    subject["dynamics"]["y"] = "1"
    assert "'flow" in rejection(lasting(subject, derived("invariant", start="x >= 0")))


def test_a_cofactor_must_be_continuous_and_the_function_smooth():
    assert check(invariant("x*exp(x)", "x > 0"))
    assert not divides(PLANE.parse("x"), PLANE.parse("-x/(x^2 + x)"))
    assert "'flow" in rejection(invariant("-cbrt(x)", "x > 0"))
    assert "smooth" in rejection(invariant("-cbrt(x)", "cbrt(x) > 0"))
    assert "smooth" in rejection(invariant("-1", "x > 0 or x > 1"))


def test_two_faces_excuse_each_other_at_their_corner():
    subject = asking("safe", "-1", {"safe": "x > -1", "initial": "x = 1 and y = 1"})
    subject["dynamics"]["y"] = "-1"
    wedge = "2*x - y > 0 and 2*y - x > 0"
    assert "'flow" in rejection(lasting(subject, derived("invariant", start=wedge)))


def test_runs_that_escape_are_said_to_exist_for_ever():
    assert check(invariant("x^2", "x > 0"))
    assert "go on" in rejection(invariant("x^2", "x > 0", no_escape=True))


def test_a_sequence_forgets_that_its_first_part_may_escape_or_never_arrive():
    sets = {"safe": "x > 0", "initial": "x = 1"}
    waiting = derived("weakening", derived("invariant", start="x > 0"), goal="0.5 <= x <= 0.6")
    lemmas = sequence(waiting, derived("invariant", start="0.25 <= x <= 0.75"))
    rate = "x*(x - 0.5)*(x - 0.9)"
    assert check(lasting(asking("safe", rate, sets), lemmas))
    assert "go on" in rejection(lasting(asking("safe", rate, sets), lemmas, no_escape=True))
    bounded = "x*(x - 0.5)*(x - 0.9)*(2 - x)"
    waiting = derived("weakening", derived("invariant", start="0 < x < 3"), goal="0.5 <= x <= 0.6")
    lemmas = sequence(waiting, derived("invariant", start="0.25 <= x <= 0.75"))
    staying = asking("reach-stay", bounded, sets | {"target": "x < 0.8"})
    assert "claim_stay" in rejection(lasting(staying, lemmas, reach_time_bound=9))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"duration": 0.99}, "growth"),
        ({"rate": "x"}, "growth"),
        ({"rate": "x^2/(1 + x^2/1e12)"}, "undefined"),
        ({"g": "x/2"}, "growth"),
        ({"duration": -1, "order": 2}, "duration"),
    ],
)
def test_an_escape_that_is_too_early_or_does_not_happen(changes, reason):
    forged = blowing_up(**changes)
    forged["witness"]["time"] = max(forged["witness"]["time"], 0)
    assert reason in rejection(forged)


def test_an_escape_needs_a_run_that_stays():
    forged = blowing_up()
    passing = at_start("x >= 1", {"x": 1}, within="true")
    forged["lemmas"] = list(derived("escape", passing, g="x", order=1, duration=1))
    assert "stays" in rejection(forged)


@pytest.mark.parametrize("settings", [{}, {"horizon": 0.5}])
def test_an_escape_does_not_refute_safety_without_a_horizon_or_after_it(settings):
    subject = asking("safe", "x^2", {"safe": "x > 0", "initial": "x = 1"}, **settings)
    point = {"x": 1} | ({"t": 0} if settings else {})
    stays = sequence(at_start("x >= 1", point, within="true"), derived("invariant", start="x >= 1"))
    lemmas = derived("escape", stays, g="x", order=1, duration=1)
    assert "does not refute" in rejection(refutation(subject, lemmas, "escapes", point, 1))


def test_runs_stay_in_an_ellipsoid_though_the_dynamics_are_undefined_at_its_centre():
    sets = {"safe": "x^2 < 9", "initial": "x = 0.5", "target": "x^2 < 0.25"}
    shape = {
        "centre": [0],
        "matrix": [[1]],
        "radii": [1, 0.4],
        "rates": [0.5],
        "box": {"x": [-2, 2]},
    }
    lemmas = derived("ellipsoid", **shape, stays=True)
    assert check(lasting(asking("reach-stay", "-x", sets), lemmas, reach_time_bound=2))
    assert "defined" in rejection(
        lasting(asking("reach-stay", "-1/x", sets), lemmas, reach_time_bound=2)
    )
