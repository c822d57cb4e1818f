"""What is particular to the bounds verifier. test_conformance.py has what all verifiers share."""

import json
import random
from fractions import Fraction

import expressions as draw
import numpy as np
import pytest
from cegis.verifiers.bounds import BoundsVerifier

from cegis.backends.protocols import Inconclusive, Valid, Violated
from cegis.completion.subdivision import prove
from cegis.kernel.deadline import NEVER
from cegis.kernel.errors import Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import var
from cegis.kernel.language.formula import TRUE, Atom, all_of, any_of
from cegis.kernel.language.parser import parse_formula
from cegis.kernel.obligations.obligation import Obligation
from cegis.numerics.evaluate import Margin

SQUARE = Box.of({"x": (-2, 2), "y": (-2, 2)})


def claim(goal, region=None, box=SQUARE):
    def formula(text):
        return parse_formula(text, {x: var(x) for x in box.names}, equations=True)

    return Obligation("it", box, formula(region) if region else TRUE, formula(goal))


def decide(obligation, **options):
    return BoundsVerifier(**options).decide(obligation, NEVER)


def replayed(obligation):
    """The evidence, once the checker has followed it with no step of its own."""
    answer = decide(obligation)
    assert isinstance(answer, Valid), answer
    prove(obligation, json.loads(json.dumps(answer.evidence)), guesses=0)
    return answer.evidence


def test_sums_of_two_atoms_keep_the_proof_of_a_thin_margin_short():
    cube = Box.of(dict.fromkeys("xyz", (-2, 2)))
    wall = claim("x^2 + y^2 + 1.0001*z^2 > 0.9999", "x^2 + y^2 + z^2 = 1", cube)
    assert len(replayed(wall)["boxes"]) < 100


def test_models_are_renewed_only_where_that_helps():
    tokens = replayed(claim("sin(3*x)*exp(y/2) + x^2 + y^2 > -0.85"))["boxes"]
    assert 0 < tokens.count("m") < len(tokens) / 3


def test_a_tiny_feature_is_resolved_below_the_precision_of_floats():
    replayed(claim("(x - 0.3)*(x - 0.3) + (y - 0.7)*(y - 0.7) > -1e-20"))
    pinhole = decide(claim("(x - 0.3)*(x - 0.3) + (y - 0.7)*(y - 0.7) > 1e-16"))
    assert np.allclose(pinhole.points, [0.3, 0.7], atol=1e-8)


def test_obstacles_that_do_not_matter_add_no_boxes():
    def boxes(count):
        discs = (f"(x - {k}/30)^2 + (y - 1.5)^2 >= 1e-4" for k in range(count))
        region = " and ".join(["x^2 + y^2 <= 3", *discs])
        return len(replayed(claim("x - y < 2.5", region))["boxes"])

    assert boxes(50) <= 2 * boxes(5)


def test_counterexamples_come_from_every_place_that_fails():
    obligation = claim("(x^2 - 1.1)^2 + (y^2 - 0.9)^2 > 0.01")
    points = decide(obligation).points
    assert len(points) >= 40 and (Margin(obligation.goal, "xy")(points) < 0).all()
    assert len(np.unique(np.sign(points), axis=0)) == 4


@pytest.mark.parametrize(
    ("goal", "region"),
    [("y < 0.9", "x^2 + y^2 = 1"), ("y < 0.9 or x^2 + y^2 > 1 or x^2 + y^2 < 1", None)],
)
def test_counterexamples_lie_on_the_surface_that_fails(goal, region):
    points = decide(claim(goal, region)).points
    assert len(points) >= 8 and (points[:, 1] >= 0.9 - 1e-9).all()
    assert np.allclose(np.hypot(*points.T), 1, atol=1e-9)


def test_a_tight_condition_ends_within_the_budget_and_says_where():
    answer = decide(claim("(x - y*y/3)*(x - y*y/3) >= 0"), budget=100_000_000)
    assert isinstance(answer, Inconclusive)
    assert np.abs(answer.points[:, 0] - answer.points[:, 1] ** 2 / 3).max() < 0.2


def test_many_variables_are_left_to_sums_of_squares():
    box = Box.of({f"x{k}": (-1, 1) for k in range(12)})
    squares = " + ".join(f"{x}^2" for x in box.names)
    assert "sos" in replayed(claim(f"{squares} + x0*x1 < 1.6", f"{squares} <= 1", box))


@pytest.mark.parametrize("functions", [(), draw.EVERY_FUNCTION], ids=["polynomials", "functions"])
def test_random_answers_agree_with_exact_evaluation_and_replay(functions):
    rng, counts = random.Random(len(functions)), {Valid: 0, Violated: 0, Inconclusive: 0}
    for _ in range(120):
        box = draw.box(rng, ("x", "y", "z")[: rng.randint(1, 3)])
        a, b, c = (draw.expression(rng, box.names, 3, functions) for _ in range(3))
        points = [draw.point(rng, box) for _ in range(20)]
        try:
            values = [[draw.value(root, at) for root in (a, b, c)] for at in points]
        except ArithmeticError:
            continue
        least = min(max(u, min(v, w)) for u, v, w in values)
        level = Fraction(round(least * 1000) - rng.choice((-1, 2, 30)), 1000)
        first, *others = (Atom(root - level, True) for root in (a, b, c))
        obligation = Obligation("it", box, TRUE, any_of([first, all_of(others)]))
        answer = decide(obligation, budget=20_000_000)
        counts[type(answer)] += 1
        if isinstance(answer, Valid):
            assert level < least
            try:
                prove(obligation, answer.evidence, guesses=0)
            except Undecided:
                pytest.fail(f"the evidence for {obligation} does not replay")
        elif isinstance(answer, Violated):
            margin = Margin(obligation.goal, box.names)
            overflowing = np.abs(margin.values(answer.points)).max(axis=1) > 1e200
            assert ((margin(answer.points) <= 1e-9) | overflowing).all()
    assert min(counts[Valid], counts[Violated]) > 20 > 3 * counts[Inconclusive]
