"""Forged refutations are rejected."""

import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from following import attempted, problem

from cegis.certificates.checking import check
from cegis.certificates.refutation import Refutation
from cegis.certificates.stored import load_certificate
from cegis.kernel.deadline import NEVER
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Atom, all_of
from cegis.strategies.falsification.attempt import QuickFalsifier
from cegis.strategies.falsification.witness import accepted

FIXTURE = Path(__file__).parents[3] / "fixtures" / "format1" / "refutation.json"


@pytest.fixture
def stored():
    return json.loads(FIXTURE.read_text())


def at_once(subject, failure, start, *bounds):
    """A claim that needs no steps. Each bound is an expression that is >= 0 in the trap."""
    box = Box.of({x: tuple(map(Fraction, ends)) for x, ends in start.items()})
    trap = all_of(Atom(subject.parse(each), False) for each in bounds) if bounds else None
    return Refutation.of(subject, failure, box, trap=trap)


def test_the_stored_sample_opens_and_is_valid(stored):
    opened = load_certificate(FIXTURE)
    assert check(opened)
    assert opened.to_dict()["witness"] == stored["witness"]
    assert opened.describe().count("the disturbance is d = ") == len(opened.signal) > 1
    assert abs(opened.summary()["witness"]["end"]["x"]) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("section", "key", "value"),
    [
        ("sets", "safe", "x^2 < 0.3"),
        ("sets", "safe", "x^2 < 0.25 or y^2 < 100"),
        ("sets", "initial", "x > 0 and y = 0"),
        ("sets", "initial", "x = 1e-30 and y = 0"),
        ("sets", "target", "(x^2 - 0.01234)^2 < 1e-14"),
        ("sets", "target", "x^2 + y^2 <= 0"),
        ("sets", "target", "x^2 >= 0.25"),
        ("dynamics", "y", "-x - y + d"),
        ("disturbances", "d", [-0.05, 0.05]),
    ],
)
def test_another_problem_is_not_refuted(stored, section, key, value):
    stored["problem"][section][key] = value
    assert check(stored).status == "invalid"


@pytest.mark.parametrize(
    "forge",
    [
        lambda w: w.update(time=1),
        lambda w: w.update(time=0),
        lambda w: w.update(time=1000),
        lambda w: w.update(time=1000, failure="late"),
        lambda w: w.update(failure="rests"),
        lambda w: w.update(failure="trapped"),
        lambda w: w.update(failure="trapped", trap="x^2 >= 0.2"),
        lambda w: w.update(failure="recurs", trap="x^2 >= 0.2"),
        lambda w: w["start"].update(x=0.1),
        lambda w: w.pop("disturbances"),
        lambda w: w["disturbances"].pop(0),
        lambda w: w["disturbances"].pop(1),
        lambda w: w["disturbances"].reverse(),
        lambda w: w["disturbances"].insert(1, {"since": 0.01, "values": {"d": 0}}),
    ],
)
def test_a_forged_witness_is_rejected(stored, forge):
    forge(stored["witness"])
    assert check(stored).status == "invalid"


@pytest.mark.parametrize(
    ("safe", "initial", "start", "valid"),
    [
        ("x < 1", "0 <= x <= 1", (1, 1), True),
        ("x <= 1", "0 <= x <= 1", (1, 1), False),
        ("x < 1", "0 <= x < 1", (1, 1), False),
        ("x < 1", "x^2 = 2", ("1.414213", "1.414214"), True),
        ("x < 1", "x^2 = 2", ("1.414214", "1.414215"), False),
        ("x < 1", "x^2 = 2", ("1.4142135623730951",) * 2, False),
        ("x < 1", "x^2 = 2 and x^2 = 2.0000000001", ("1.414213", "1.414214"), False),
        ("x < 1", "0 <= x <= 0.5", (0, 4), False),
        ("log(x) > -100", "x = -1", (-1, -1), False),
    ],
)
def test_sets_are_taken_as_written(safe, initial, start, valid):
    claim = at_once(problem("x: -x", safe, initial, "x^2 < 0.01"), "leaves", {"x": start})
    assert bool(check(claim)) == valid


@pytest.mark.parametrize(
    ("rate", "start", "valid"),
    [
        ("x", (0, 0), True),
        ("x + 1e-40", (0, 0), False),
        ("x + 1e-40", (-1, 1), False),  # The equilibrium is in the box, but is no start.
        ("sqrt(abs(x))", (0, 0), True),  # Other runs leave, but this one fails.
        ("x*log(x)", (0, 0), False),
    ],
)
def test_resting(rate, start, valid):
    claim = at_once(problem(f"x: {rate}", "x < 9", "0 <= x <= 1", "x > 2"), "rests", {"x": start})
    assert bool(check(claim)) == valid


@pytest.mark.parametrize(
    ("dynamics", "target", "bounds", "valid"),
    [
        ("x: -x; y: 0", "x < 0", ["x"], True),
        ("x: -x; y: 0", "x <= 0", ["x"], False),
        ("x: -x - 1e-30; y: 0", "x < 0", ["x"], False),
        ("x: -x; y: 0", "x < 0", ["x - 2"], False),
        ("x: -1; y: 0", "x < 0", ["x^3"], False),  # Its derivative is zero on the boundary.
        ("x: -sqrt(x) - 0.1; y: 0", "x < 0", ["x"], False),
        ("x: 1 - y; y: 1", "x < 0", ["x", "1 - y"], False),
        ("x: y; y: -x", "x^2 + y^2 < 0.1", ["x^2 + y^2 - 0.5"], True),
        ("x: y; y: -x - 1e-9*y", "x^2 + y^2 < 0.1", ["x^2 + y^2 - 0.5"], False),
        ("x: y + x; y: y - x", "x^2 + y^2 < 0.1", ["x^2 + y^2 - 0.5"], True),
        ("x: y + x; y: y - x", "x^2 + y^2 < 0.1 or x > 50", ["x^2 + y^2 - 0.5"], False),
        ("x: -x; y: -y", "x^2 + y^2 < 0.1", ["(x^2 + y^2 - 0.5)^3"], False),
    ],
)
def test_traps(dynamics, target, bounds, valid):
    subject = problem(dynamics, "x < 99", "x = 1 and y = 0", target)
    claim = at_once(subject, "trapped", {"x": (1, 1), "y": (0, 0)}, *bounds)
    assert accepted(claim, NEVER) == valid  # With the falsifier's limit on subdivision.


def test_returns_must_take_time_and_miss_the_target():
    subject = problem("x: y; y: x - x^3 - y", "x < 9", "x = -1.1 and y = 0", "x > 0.5 or y > 0.5")
    claim = attempted(QuickFalsifier(), subject).certificate
    assert claim.failure == "recurs"
    assert check(json.loads(claim.to_json()))
    for cases in ([{"order": [2, 4, 1]}], [None]):
        forged = json.loads(claim.to_json())
        forged["lemmas"][1]["evidence"]["flowpipe"]["cells"] = cases
        assert not check(forged)
    near = problem("x: y; y: x - x^3 - y", "x < 9", "x = -1.1 and y = 0", "(x + 1)^2 + y^2 < 1e-90")
    assert not check(replace(claim, problem=near))


def test_a_wide_box_cannot_pass_off_another_point_as_the_start():
    claim = at_once(problem("x: 1 - x", "x^2 < 100", "x = 1", "x > 5"), "rests", {"x": (1, 1)})
    assert check(claim)
    forged = replace(at_once(claim.problem, "rests", {"x": (-2, 4)}), point={"x": Fraction(-2)})
    assert "must be tiny" in check(forged).message


def test_a_huge_coordinate_does_not_widen_the_box_in_a_small_one():
    subject = problem("x: 0; y: 0", "y < 1", "x = 1e12 and y = 1000", "x < 0")
    assert check(at_once(subject, "leaves", {"x": (1e12, 1e12), "y": (1000, 1000)}))
    wide = at_once(subject, "leaves", {"x": (1e12, 1e12), "y": (2, 1998)})
    assert "must be tiny" in check(replace(wide, point={**wide.point, "y": Fraction(2)})).message


def test_a_trap_reads_names_as_the_problem_does():
    subject = problem("x: x", "x^2 < 100", "x = 4", "x < 0")
    forged = at_once(subject, "trapped", {"x": (4, 4)}, "x - pi").to_dict()
    forged["problem"]["parameters"] = {"pi": 2}
    assert check(forged)
    forged["problem"]["parameters"] = {"pi": 5}
    assert check(forged).status == "invalid"
