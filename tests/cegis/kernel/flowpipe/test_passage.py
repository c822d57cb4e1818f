"""Forged flowpipes are rejected."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from following import problem

from cegis.kernel.deadline import NEVER
from cegis.kernel.errors import InputError, Invalid
from cegis.kernel.flowpipe import establish_passage, establish_run
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import TRUE
from cegis.kernel.signals import Hold

ORDER = {"order": [3, 8, 1]}


def established(subject, *cells):
    n = len(subject.states)
    evidence = {"metric": [[int(i == j) for j in range(n)] for i in range(n)], "cells": cells}
    sets = subject.initial, subject.safe, subject.target
    return establish_passage(subject.field, subject.disturbances, *sets, evidence, NEVER)


def is_valid(subject, *steps):
    try:
        return bool(established(subject, ORDER | {"steps": steps}))
    except Invalid:
        return False


@pytest.mark.parametrize(
    ("gap", "valid"), [("1e-9", True), ("0", False), ("-1e-13", False), ("-1e-17", False)]
)
def test_a_property_that_barely_fails_is_never_proved(gap, valid):
    decay = problem("x: -x", "x < 2", "0.5 <= x <= 1", f"x < exp(-1) + {gap}")
    assert is_valid(decay, *[0.1] * 10) == valid
    turn = problem("x: y; y: -x", f"x < 1 + {gap}", "x = 0 and y = 1", "y < -0.4")
    assert is_valid(turn, *[0.2] * 10) == valid  # It touches x = 1 between two steps' ends.


@pytest.mark.parametrize("names", ["xyz", "yzx", "zxy"])
def test_a_sum_that_overflows_on_its_way_proves_nothing(names):
    """The target fails where b = c = 1. Its first two terms add up to infinity in doubles."""
    a, b, c = names
    target = f"(1.7e154 + 0.3e154*{a}^2 - 1e154*{b}^2 - 1e154*{c}^2)*(1e154 + w) > 0"
    starts = "-1 <= x <= 1 and -1 <= y <= 1 and -1 <= z <= 1 and w = 0"
    assert not is_valid(problem("x: 0; y: 0; z: 0; w: 0", "true", starts, target))


def test_a_step_does_not_jump_over_a_thin_obstacle():
    assert is_valid(problem("x: 1", "x < 3", "x = 0", "x > 0.9"), 1)
    assert not is_valid(problem("x: 1", "(x - 0.3141)^2 > 1e-20", "x = 0", "x > 0.9"), 1)


def test_an_obstacle_among_the_runs_is_seen():
    start = "x = 0 and -1 <= y <= 1"
    for y, valid in [(1.5, True), (0.123, False)]:
        safe = f"(x - 0.5)^2 + (y - {y})^2 > 1e-12"
        subject = problem("x: 1; y: 0", safe, start, "x > 0.9")
        parts = [{"cut": 0}, {"steps": [1]}, {"cut": 0}, {"steps": [1]}, {"steps": [1]}]
        cells = [ORDER | {"cut": 0}, {"steps": [1]}, *parts]
        if valid:
            assert established(subject, *cells) == (1, 1)
        else:
            with pytest.raises(Invalid, match="stay"):
                established(subject, *cells)


def test_a_series_in_time_does_not_cross_a_kink():
    """Before the kink y' = 0, and after it y reaches 0.125."""
    for limit, valid in [(0.1249, False), (0.13, True)]:
        subject = problem("x: 1; y: max(0, x)", "x < 9", "x = -0.5 and y = 0", f"y < {limit}")
        assert is_valid(subject, *[0.04] * 25) == valid
    assert not is_valid(problem("x: 1; y: max(0, x)", "x < 9", "x = -0.5 and y = 0", "y < 0.12"), 1)


def test_a_disturbance_may_switch_within_a_step():
    """A constant d ends at y = 0, and one that switches halfway at y = 1/4."""
    for limit, valid in [(0.24, False), (0.9, True)]:
        sets = "x < 9", "x = -0.5 and y = 0", f"y < {limit}"
        assert is_valid(problem("x: 1; y: d*x", *sets, d=(-1, 1)), 1) == valid


@pytest.mark.parametrize(
    ("rate", "length"),
    [
        ("sqrt(abs(x))", 1),  # x = 0 is a run, but so is t^2/4.
        ("x^2 + 1", 2),  # The run ends at pi/2.
        ("0*log(x)", 1),
        ("1e-300 + x", 1e200),
    ],
)
def test_runs_that_part_or_end_are_not_followed(rate, length):
    assert not is_valid(problem(f"x: {rate}", "x < 1e400", "x = 0", "x^2 < 0.01"), length)


def test_a_set_must_be_defined_where_the_runs_go():
    assert not is_valid(problem("x: -1", "0*log(x) + 1 > 0", "x = 0.5", "x < 0"), 1)


def test_thousands_of_obstacles():
    grid = [(i / 20, j / 20 + 0.025) for i in range(40) for j in range(-25, 25)]
    discs = " and ".join(f"(x - {x:.3f})^2 + (y - {y:.3f})^2 > 0.0001" for x, y in grid)
    for width, valid in [(0.005, True), (0.016, False)]:
        subject = problem("x: 1; y: 0", discs, f"x = 0 and 0 <= y <= {width}", "x > 0.19")
        assert is_valid(subject, *[0.025] * 8) == valid


DECAY = problem("x: -x; y: -y", "x < 3", "x^2 + y^2 <= 1 and x + y >= 0.5", "x^2 + y^2 < 1")
GO = {"steps": [0.5, 0.5]}


def test_cells_are_cut_left_out_and_begun_again():
    cut = [ORDER | {"steps": [0.25], "cut": 0}, GO, ORDER | {"steps": [0.75]}]
    assert established(DECAY, *cut) == (Fraction(3, 4), Fraction(5, 4))
    sheared = ORDER | {"frame": [[1, 1], [0, 1]], "cut": 0}
    start = "0 <= x <= 1 and 0 <= y <= 1 and x + y >= 0.9"
    corner = problem("x: -x; y: -y", "x < 3", start, "x^2 + y^2 < 1")
    with pytest.raises(Invalid, match="left out"):
        established(corner, sheared, None, {"steps": [0.5] * 4})
    cells = sheared, {"cut": 0}, None, {"steps": [0.5] * 4}, {"steps": [0.5] * 4}
    assert established(corner, *cells) == (2, 2)


@pytest.mark.parametrize(
    "cells",
    [
        [],
        [None],
        [ORDER],
        [ORDER | {"cut": 0}, GO],
        [ORDER | {"cut": 0}, None, GO],
        [ORDER | GO, GO],
        [ORDER | GO | {"cut": 0}, {}, ORDER],  # It has arrived, but goes back to time 0.
        [ORDER | GO | {"frame": [[1, 1], [2, 2]]}],
        [ORDER | GO | {"frame": [[1, 0]]}],
        [ORDER | GO | {"frame": [[0, 0], [0, 1]]}],
    ],
)
def test_a_cover_with_a_gap_is_rejected(cells):
    with pytest.raises(Invalid):
        established(DECAY, *cells)


def test_each_disjunct_of_the_starts_needs_its_flowpipe():
    subject = problem("x: -x", "x < 3", "1 <= x <= 2 or x = -2", "x^2 < 1")
    assert established(subject, ORDER | GO, ORDER | GO) == (1, 1)
    with pytest.raises(Invalid):
        established(subject, ORDER | GO)


@pytest.mark.parametrize(
    "cells",
    [
        [GO],
        [{"order": [0, 1, 0]}],
        [{"order": [2, 2, 3]}],
        [{"order": [17, 2, 1]}],
        [ORDER | {"steps": [0]}],
        [ORDER | {"steps": [-1]}],
        [ORDER | {"steps": [[1]]}],
        [ORDER | {"steps": [True]}],
        [ORDER | {"cut": 2}, GO, GO],
        [ORDER | {"cut": -1}, GO, GO],
        [3],
    ],
)
def test_malformed_evidence_is_an_error(cells):
    with pytest.raises(InputError):
        established(DECAY, *cells)


def test_a_run_follows_its_signal_to_the_stated_time():
    subject = problem("x: d", "x < 9", "x = 0", "-0.34 < x < -0.33", d=(-1, 1))
    signal = Hold(Fraction(0), {"d": Fraction(1)}), Hold(Fraction(1, 3), {"d": Fraction(-1)})

    def establish(time, *steps):
        evidence, origin = ORDER | {"metric": [[1]], "steps": steps}, Box.point({"x": 0})
        establish_run(subject.field, signal, origin, TRUE, subject.target, time, evidence, NEVER)

    establish(1, "1/3", "2/3")
    for time, steps in [(1, [1]), (2, ["1/3", "2/3"]), (1, ["1/3", "1/3"])]:
        with pytest.raises(Invalid):
            establish(time, *steps)


def test_the_flowpipe_in_the_manual_is_valid():
    page = (Path(__file__).parents[4] / "docs" / "flowpipes.md").read_text()
    evidence = json.loads(page.split("```json")[1].split("```")[0])
    subject = problem("x: -x^2", "x < 3", "1 <= x <= 2", "x < 0.8")
    assert established(subject, *evidence["cells"]) == (Fraction(7, 10), Fraction(9, 10))
