"""The ellipsoid rule accepts true lemmas, and no forgery, even with help from a search."""

import math
from fractions import Fraction

import pytest

import cegis
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.stored import read_json
from cegis.kernel.check import establish
from cegis.kernel.deadline import NEVER
from cegis.kernel.errors import InputError, Invalid
from cegis.kernel.language.box import Box
from cegis.kernel.obligations.obligation import Obligation
from cegis.strategies.goal.verifier import Unproved, Verifier

SETS = {"safe": "x < 2.1", "initial": "x = 1 and y = 0", "target": "x^2 + y^2 < 0.26"}
SPIRAL = {"x": "-x + y", "y": "-x - y"}
#: It says that |z| falls from 2 to 0.5 at the rate 0.99, which takes 1.4003.
LEMMA = {
    "rule": "ellipsoid",
    "centre": [0, 0],
    "matrix": [[1, 0], [0, 1]],
    "radii": [2, 1, 0.5],
    "rates": [0.99, 0.99],
    "box": {"x": [-3, 3], "y": [-3, 3]},
}


def helper(_, claim, failed):
    if not isinstance(claim, Obligation):
        return {"x": [1, 1], "y": [0, 0]}
    try:
        return Verifier(NEVER).evidence(claim, 1500)
    except Unproved:
        return {}


def checked(dynamics=SPIRAL, problem=None, bound="1.41", controller=None, **changes):
    problem = cegis.Problem(dynamics, **SETS | (problem or {}))
    box = Box.of({"x": (-3, 3), "y": (-3, 3)})
    proof = ComposedCertificate.of(problem, (LEMMA | changes,), box, Fraction(bound))
    laws = {"controller": controller} if controller else {}
    return establish(read_json(proof.to_json()) | laws, NEVER, helper)


def test_the_time_is_the_sum_of_logarithms():
    assert float(checked().statement.latest) == pytest.approx(math.log(4) / 0.99, rel=1e-12)


def test_a_shifted_and_skewed_ellipsoid():
    dynamics = {"x": "-(x - 1) + 10*y", "y": "-y"}  # No circle would do.
    changes = {"centre": [1, 0], "matrix": [[1, 0], [0, 10]], "radii": [1, 0.1], "rates": [0.49]}
    sets = {"target": "0.89 < x < 1.11"}
    checked(dynamics, sets, bound=5, **changes)
    for wrong in ({"matrix": [[1, 0], [0, 5]]}, {"rates": [0.501]}, {"centre": [1, 0.005]}):
        with pytest.raises(Invalid, match="shell1"):
            checked(dynamics, sets, bound=5, **changes | wrong)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"bound": "1.4"}, "reach_time_bound"),
        ({"rates": [0.99, "1.0000000000001"]}, "shell2"),
        ({"rates": [0.99, 0]}, "positive"),
        ({"rates": [-1, 0.99]}, "positive"),
        ({"radii": [2, 1, 0]}, "positive"),
        ({"radii": [2, 0.2, 0.5]}, "must fall"),
        ({"radii": [2.1, 1, 0.5], "bound": 2}, "within"),
        ({"radii": [2, 1, 0.51]}, "goal"),
        ({"radii": [1, 0.7, 0.5]}, "claim_start"),
        ({"matrix": [[1, 0], [0, 0]]}, "singular"),
        ({"box": {"x": [-3, 3], "y": [-1.9, 3]}}, "within"),
        ({"goal": "x^2 + y^2 < 1"}, "claim_goal"),
        ({"problem": {"safe": "(x - 0.1)^2 + y^2 > 1e-6"}}, "within"),
    ],
)
def test_false_fields_are_rejected(changes, fault):
    with pytest.raises(Invalid, match=fault):
        checked(**changes)


@pytest.mark.parametrize(
    "changes",
    [{"rates": [1]}, {"matrix": [[1, 0]]}, {"centre": [0]}, {"radii": "2"}, {"divisor": "q"}],
)
def test_malformed_fields_are_input_errors(changes):
    with pytest.raises(InputError):
        checked(**changes)


@pytest.mark.parametrize(
    ("rate", "divisor"),
    [
        ("x", "-1"),  # A negative divisor would turn growth into decay.
        ("x", "0"),
        ("-x + y + 0/(x - 0.7)", "1"),
        ("(-x + y)*(x - 0.7)^2/(x - 0.7)^2", "(x - 0.7)^2"),  # Cancelling would hide the pole.
        ("-x + y + 0*sqrt(x + 1.9)", "1"),
        ("-x + y + 2*exp(-1e6*((x - 1.3)^2 + y^2))", "1"),
        ("max(-0.5, -x + y)", "1"),
    ],
)
@pytest.mark.parametrize("kinks", [False, True])
def test_false_flows_are_rejected(rate, divisor, kinks):
    dynamics = SPIRAL | {"x": rate} | ({"y": "y"} if rate == "x" else {})
    hints = {name: {"kinks": kinks} for name in ("shell1", "shell2")}
    with pytest.raises(Invalid, match="shell"):
        checked(dynamics, divisor=divisor, evidence=hints)


def test_a_divisor_is_cancelled_with_its_factor():
    dynamics = {"x": "-6*x/(2*(3 + sin(y)))", "y": "-3*y/(3 + sin(y))"}  # The least rate is 3/4.
    checked(dynamics, bound=2, divisor="3 + sin(y)", rates=[0.7, 0.7])
    with pytest.raises(Invalid, match="shell1"):
        checked(dynamics, bound=2, divisor="3 + sin(y)", rates=[0.76, 0.7])


def test_every_disturbance_counts():
    dynamics = SPIRAL | {"x": "-x + y + d"}
    checked(dynamics, {"disturbances": {"d": (-0.004, 0.004)}})
    with pytest.raises(Invalid, match="shell2"):
        checked(dynamics, {"disturbances": {"d": (-0.004, 0.0051)}})


def test_a_control_must_keep_its_bounds():
    dynamics, law = SPIRAL | {"x": "u + y"}, {"u": "-x"}
    checked(dynamics, {"controls": {"u": (-2.1, 2.1)}}, controller=law)
    with pytest.raises(Invalid, match="input_u"):
        checked(dynamics, {"controls": {"u": (-1.9, 2.1)}}, controller=law)
