"""The shipped problems get the verdicts that their files expect, with no options."""

import re

import numpy as np
import pytest

import cegis
from cegis.formats.reading import shipped
from cegis.numerics.runs import simulate
from cegis.numerics.simulation import Simulation

#: These take seconds each, and are left to the benchmark suites.
SLOW = {
    "arch_laub_loomis",
    "arch_spacecraft",
    "flowstar_brusselator_cycle",
    "fossil_hiord8_wide",
    "fossil_papa_prajna6",
}


def expecting(verdict):
    return [
        name
        for name, path in shipped().items()
        if path.parent.name not in ("scaling", "engineering", "questions", "reports")
        and name not in SLOW
        and re.search(f"(?m)^# expect: {verdict}", path.read_text())
    ]


@pytest.mark.parametrize("name", expecting("holds"))
def test_what_holds_is_proved_with_a_true_time_bound(name):
    result = cegis.verify(name, timeout=300, jobs=1)
    assert result.verdict == "proved", result.reason
    problem = result.problem
    times = simulate(problem, Simulation.of(problem, seed=1).starts[::5]).time
    assert np.max(times) <= 1.01 * result.reach_time_bound


@pytest.mark.parametrize("name", expecting("fails"))
def test_what_fails_is_refuted(name):
    result = cegis.verify(name, timeout=300, jobs=1)
    assert result.verdict == "refuted", result.reason
    assert set(result.witness["start"]) == set(result.problem.states)
    assert cegis.check(result, name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("empty_initial", "the initial set is empty"),
        ("misspelt_name", "Did you mean 'omega'"),
        ("power_tower", "past the limit"),
        ("python_in_expression", "never run as Python"),
        ("undefined_dynamics", r"log\(x\), in the dynamics, is undefined at x = -0\."),
        ("fossil_ctrl_obstacle", "cegis control"),
    ],
)
def test_what_is_malformed_is_an_error(name, message):
    with pytest.raises(cegis.InputError, match=message):
        cegis.verify(name)
