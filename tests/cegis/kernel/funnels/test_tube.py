"""Whatever a tube accepts holds the true runs, however poor the centre is."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from following import problem
from scipy.integrate import solve_ivp

from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.deadline import NEVER
from cegis.kernel.errors import Invalid
from cegis.kernel.funnels.funnel import Funnel, Step
from cegis.kernel.funnels.tube import Tube, proved_tube
from cegis.kernel.language.box import Box
from cegis.numerics.evaluate import Evaluator, bounds
from cegis.strategies.funnels.tracing import Fineness, Tracer

SYSTEMS = {
    "van der pol": ("x: y; y: (1 - x^2)*y - x", {}),
    "saddle": ("x: x + y; y: 2*x - y", {}),
    "disturbed": ("x: y + d*x; y: -sin(x) - y/5 + d", {"d": (-0.05, 0.1)}),
    "kinked": ("x: y; y: max(-1, min(1, -3*x - y)) - abs(y)/3", {}),
    "stiff": ("x: -2000*(x - cos(y)); y: 1 + x/2", {}),
    "rational": ("x: 1/(1 + y^2) - x; y: sqrt(2 + x) - exp(y/3)", {}),
}
BOX = Box.of({"x": (Fraction(1, 2), Fraction(11, 20)), "y": (Fraction(1, 5), Fraction(1, 4))})


def system(dynamics, **disturbances):
    return problem(dynamics, "x < 100", "x = 0", "x > 99", **disturbances)


def centre_at(step, units):
    return np.array([sum(c * np.prod(units**key) for key, c in p.items()) for p in step.centre])


def worst_share(subject, steps, rng):
    """The largest error of accurate runs from the corners and within, as a share of the radii."""
    field, (low, high) = Evaluator(subject.dynamics, subject.variables), bounds(BOX)
    worst = 0
    for units in np.array([[1, 1], [-1, 1], [1, -1], [-1, -1], [0.3, 0]]):
        state, begin, side = (low + high + units * (high - low)) / 2, 0, rng.randrange(2)
        for step in steps:
            side ^= rng.random() < 0.2
            inputs, times = (
                bounds(subject.disturbances)[side],
                np.linspace(begin, float(step.until), 4),
            )
            run = solve_ivp(
                lambda _, x, inputs=inputs: field(np.append(x, inputs)),
                times[[0, -1]], state, "LSODA", times, rtol=1e-10, atol=1e-12,
            )  # fmt: skip
            for s, state in zip(np.linspace(-1, 1, 4), run.y.T, strict=True):
                error = np.abs(state - centre_at(step, np.append(s, units)))
                worst = max(worst, (error / step.radii).max())
            begin = times[-1]
    return worst


def traced(subject, degree, steps):
    tracer = Tracer(subject, BOX, Fineness(degree, 3, 1e-3, np.full(2, 0.01)), NEVER)
    while len(tracer.steps) < steps and tracer.errors.max() < 0.5:
        assert tracer.advance(subject.disturbances)
    return tracer.funnel(tracer.end)


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("degree", [1, 3])
@precision()
def test_true_runs_keep_within_the_radii(name, degree):
    subject = system(SYSTEMS[name][0], **SYSTEMS[name][1])
    funnel = traced(subject, degree, 30 if name == "stiff" else 14)
    assert 0.01 < worst_share(subject, funnel.steps, random.Random(0)) < 1


@pytest.mark.parametrize("name", SYSTEMS)
@precision()
def test_the_least_radii_for_a_wrong_centre_still_hold_the_runs(name):
    """The true errors then come close to the radii, so a term missing from the bound would show."""
    subject, rng = system(SYSTEMS[name][0], **SYSTEMS[name][1]), random.Random(1)
    tube, steps = Tube(subject.field, BOX), []
    for step in traced(subject, 2, 8).steps:
        bent = tuple(p | {(1, 0, 0): p.get((1, 0, 0), 0) + 1e-3} for p in step.centre)
        step = replace(step, centre=bent)
        for _ in range(8):
            needed = tube.trial(step, subject.disturbances).needed
            step = replace(step, radii=tuple(1.02 * float(each) for each in needed))
        tube.accept(tube.trial(step, subject.disturbances))
        steps.append(step)
    assert 0.2 < worst_share(subject, steps, rng) < 1


@precision()
def test_errors_are_not_wrapped_over_many_turns():
    subject, start = system("x: y; y: -x"), Box.point({"x": 1, "y": 0})
    tracer = Tracer(subject, start, Fineness(0, 8, 1e-10, np.ones(2)), NEVER)
    while tracer.end < 200:
        assert tracer.advance(Box(), Fraction(200))
    assert len(tracer.steps) > 200  # More than the zonotope remembers.
    assert np.abs(tracer.state[0] - [np.cos(200), -np.sin(200)]).max() < tracer.errors.min() < 1e-6


@pytest.mark.parametrize(
    ("rate", "until", "radius"),
    [
        ("sqrt(abs(x))", 1, 0.01),  # x = 0 is a run, but so is t^2/4.
        ("x^2 + 1", 2, 1e6),  # The run ends at pi/2.
        ("0*log(x)", 1, 1),
        ("0", 0, 1),
        ("0", 1, 0),
        ("0", 1, -1),
        ("-x", 10**200, 1e299),
    ],
)
@precision()
def test_a_step_that_stays_at_zero_is_refused(rate, until, radius):
    funnel = Funnel(Box.point({"x": 0}), (Step(Fraction(until), ({},), (radius,), 1e-6),))
    with pytest.raises(Invalid):
        proved_tube(system(f"x: {rate}").field, funnel, lambda *_: Box(), NEVER)


@precision()
def test_the_funnel_in_the_manual_is_valid():
    page = (Path(__file__).parents[4] / "docs" / "runs.md").read_text()
    funnel = Funnel.from_dict(json.loads(page.split("```json")[1].split("```")[0]), ["x"])
    assert proved_tube(system("x: -x").field, funnel, lambda *_: Box(), NEVER).end == Fraction(
        1, 10
    )
