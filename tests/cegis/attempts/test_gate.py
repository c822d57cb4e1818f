"""The gate lets through only a valid answer to the question that was asked."""

from dataclasses import replace
from fractions import Fraction

import pytest

import cegis
from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.gate import checked
from cegis.kernel.deadline import NEVER
from cegis.numerics.simulation import Simulation

DECAY = {
    "dynamics": {"x": "-x"},
    "safe": "x^2 < 4",
    "initial": "0.5 <= x <= 1",
    "target": "x^2 < 0.01",
}
STEERED = {"dynamics": {"x": "x + u"}, "controls": {"u": (-2, 2)}}
OTHERS = [
    {"dynamics": {"x": "x"}},
    {"safe": "x^2 < 1.5"},
    {"target": "x^2 < 0.0001"},
    {"dynamics": {"x": "d - x"}, "disturbances": {"d": (-1, 1)}},
]


def problem(**changes):
    return cegis.Problem(**DECAY | changes)


def gate(certificate, asked, **settings):
    context = Context(asked, Simulation.of(problem()), 0, NEVER, **settings)
    return checked(Outcome(certificate), context)


@pytest.fixture(scope="module")
def proof():
    return cegis.verify(problem()).certificate


@pytest.mark.parametrize("any_starts", [False, True])
@pytest.mark.parametrize("changes", OTHERS)
def test_a_proof_of_another_problem_is_refused(proof, changes, any_starts):
    outcome = gate(proof, problem(**changes), any_starts=any_starts)
    assert outcome.certificate is None and "another problem" in outcome.reason


def test_only_a_region_may_bring_its_own_starts(proof):
    wider = problem(initial="0.5 <= x <= 1.5")
    assert gate(proof, problem(name="renamed")).certificate
    assert not gate(proof, wider).certificate
    assert gate(proof, wider, any_starts=True).certificate
    assert gate(proof, problem(initial=None), any_starts=True).certificate


def test_a_refutation_must_be_of_this_problem_and_answers_no_region():
    growing = problem(dynamics={"x": "x"})
    refutation = cegis.verify(growing).certificate
    assert gate(refutation, growing).certificate
    assert not gate(refutation, problem()).certificate
    assert not gate(refutation, growing, any_starts=True).certificate


def test_a_controller_must_be_for_these_bounds():
    result = cegis.control(problem(**STEERED))
    assert gate(result.certificate, problem(**STEERED)).certificate
    weaker = problem(**STEERED | {"controls": {"u": (-0.1, 0.1)}})
    assert not gate(result.certificate, weaker).certificate
    assert 0 < result.details["slowest_run"] < result.reach_time_bound


def test_an_attempt_that_proves_another_problem_gives_unknown(proof, monkeypatch):
    monkeypatch.setattr("cegis.strategies.barrier.attempt.Loop.run", lambda *_: Outcome(proof))
    result = cegis.verify(problem(target="x^2 < 0.0001"), learner="fit")
    assert result.verdict == "unknown" and "another problem" in result.reason


def test_a_bound_that_misses_the_deadline_is_rounded_up(proof):
    slow = replace(proof, reach_time_bound=Fraction("123456.0000000001"))
    assert gate(slow, problem(), within=Fraction(5)).reason.endswith("t = 123457")


def test_the_simulated_time_is_not_put_beyond_a_close_bound():
    names = [f"x{k}" for k in range(12)]
    box = " and ".join(f"0.9 <= {x} <= 1" for x in names)
    ball = " + ".join(f"{x}^2" for x in names)
    decay = cegis.Problem(
        {x: f"-{x}" for x in names}, safe="x0 < 3", initial=box, target=f"{ball} < 0.01"
    )
    result = cegis.verify(decay, jobs=1)
    assert 3.4 < result.details["slowest_run"] <= result.reach_time_bound
