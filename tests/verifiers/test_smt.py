"""What is particular to z3 and cvc5. test_conformance.py has what all verifiers share."""

import json
import math
import sys
import time

import numpy as np
import pytest
from backends import obligation, verifier_or_skip
from cegis.verifiers.bounds.tensors import Tensors
from cegis.verifiers.smt import SmtVerifier
from cegis.verifiers.smt.planes import BITS, Planes
from cegis.verifiers.smt.session import Interpreter, Session, values

import cegis
from cegis.backends.protocols import Inconclusive, Valid, Violated
from cegis.completion.subdivision import prove
from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.numerics.evaluate import Margin

SQUARE = {"x": (-2, 2), "y": (-2, 2)}
QUARTIC = obligation("x^4 + y^4 - x*y + 0.13 > 0", **SQUARE)


@pytest.fixture(params=["z3", "cvc5"])
def verifier(request):
    return verifier_or_skip(request.param)


class Scripted(SmtVerifier):
    """A solver that says one thing to every query."""

    name, queries = "it", 10

    def __init__(self, reply):
        self.reply = reply

    def interpreter(self, linear, deadline):
        model = "(($u0 0.0) ($u1 0.0))"
        return Interpreter(lambda commands: model if "get-value" in commands else self.reply)


@pytest.mark.parametrize("degrees", [(1,), (6,), (4, 0, 3), (2, 2, 2, 2)])
def test_the_planes_enclose_the_polynomial(degrees):
    tensors, rng = Tensors(degrees), np.random.default_rng(0)
    rows = rng.normal(size=(200, tensors.size)) + rng.normal(size=(200, 1))
    rows *= 0.75 * 2**BITS / np.abs(rows).max(axis=1, keepdims=True)  # The planes' own scale.
    planes, points = Planes(rows * 2.0**-70, degrees), 2 * tensors.probes - 1
    assert (planes.heights("below", points) <= tensors.at_probes(rows) + 1e-6).all()
    assert (planes.heights("above", points) >= tensors.at_probes(rows) - 1e-6).all()


def test_the_planes_of_a_plane_lose_only_rounding():
    planes = Planes(np.array([[-5.0, -3.0, 1.0, 3.0]]) * 2**17, (1, 1))
    assert planes.inequality(0, "below") == "(>= (+ (* 393216 $u0) (* 131072 $u1)) 131072)"
    assert planes.inequality(0, "above") == planes.inequality(0, "below")


def test_models_are_read_as_either_solver_spells_them():
    reply = "(($u0 (- (/ 1.0 4.0)))\n ($%3b8% (/ (- 3) 2)) ($x_1 2.5) ($y (root-obj (+ x 2) 1)))"
    *rational, irrational = values(reply)
    assert rational == [-0.25, -1.5, 2.5] and math.isnan(irrational)


def test_a_small_condition_is_decided_whole_so_it_may_be_tight(verifier):
    assert isinstance(verifier.decide(obligation("(x^2 - 1/3)^2 >= 0", x=(-1, 1)), NEVER), Valid)


def test_a_quadratic_in_many_variables_is_asked_whole(verifier):
    box = {f"x{k}": (-1, 1) for k in range(12)}
    squares = " + ".join(f"{x}^2" for x in box)
    assert isinstance(verifier.decide(obligation(f"{squares} > x0 - 0.3", **box), NEVER), Valid)
    answer = verifier.decide(obligation(f"({squares})^2 > x0 - 0.5", **box), NEVER)
    assert "too many variables" in answer.reason


@pytest.mark.parametrize("reply", ["unknown", "sat", "", '(error "line 1")\nunsat'])
def test_only_unsat_closes_a_cell(reply):
    assert isinstance(Scripted(reply).decide(QUARTIC, NEVER), Inconclusive)


def test_a_solver_that_reaches_its_work_limit_proves_nothing(verifier, monkeypatch):
    monkeypatch.setattr(sys.modules[type(verifier).__module__], "WORK_LIMIT", 1)
    assert isinstance(verifier.decide(QUARTIC, NEVER), Inconclusive)


def test_the_deadline_interrupts_a_query(verifier, monkeypatch):
    monkeypatch.setattr(sys.modules[type(verifier).__module__], "WORK_LIMIT", 0)  # No limit.
    pigeons = range(30)
    commands = "".join(f"(declare-fun p{k} () Real)" for k in pigeons)
    for k in pigeons:
        commands += f"(assert (or {' '.join(f'(= p{k} {hole})' for hole in pigeons[1:])}))"
    commands += f"(assert (distinct {' '.join(f'p{k}' for k in pigeons)}))"
    deadline = Deadline(time.monotonic() + 0.3)
    with pytest.raises(OutOfTime):
        Session(lambda: verifier.interpreter(False, deadline), 1, deadline).solve(commands)


@pytest.mark.parametrize(
    "claim",
    [
        QUARTIC,
        obligation("sin(3*x)*exp(y/2) + x^2 + y^2 > -0.85", **SQUARE),
        obligation(
            "w*x + y*z^3 < 0.6", "w^2 + x^2 + y^2 + z^2 <= 1", **dict.fromkeys("wxyz", (0, 1))
        ),
    ],
    ids=["quartic", "functions", "four variables"],
)
def test_the_checker_follows_the_evidence(verifier, claim):
    answer = verifier.decide(claim, NEVER)
    prove(claim, json.loads(json.dumps(answer.evidence)), guesses=0)


def test_counterexamples_come_from_every_place_that_fails(verifier):
    claim = obligation("(x^2 - 1.1)^2 + (y^2 - 0.9)^2 > 0.01", **SQUARE)
    points = verifier.decide(claim, NEVER).points
    assert len(points) >= 16 and (Margin(claim.goal, "xy")(points) < 0).all()
    assert len(np.unique(np.sign(points), axis=0)) == 4


@pytest.mark.parametrize(
    ("goal", "region", "gap"),
    [
        ("y^5 < 0.6", "x^2 + y^2 = 1", lambda x, y: np.hypot(x, y) - 1),
        ("y^5 < 0.6 or x^2 + y^2 > 1 or x^2 + y^2 < 1", None, lambda x, y: np.hypot(x, y) - 1),
        ("(y - 0.3)^4 > 1e-4", "x >= 2 or x <= -2", lambda x, y: np.abs(x) - 2),
    ],
    ids=["region", "goal", "faces"],
)
def test_counterexamples_lie_on_the_surface_that_fails(verifier, goal, region, gap):
    answer = verifier.decide(obligation(goal, region, **SQUARE), NEVER)
    assert isinstance(answer, Violated) and len(answer.points) >= 4
    assert np.allclose(gap(*answer.points.T), 0, atol=1e-9)


def test_every_counterexample_is_a_model(verifier, monkeypatch):
    solve = Session.solve

    def without_models(session, commands, names=()):
        return None if names else solve(session, commands)

    monkeypatch.setattr(Session, "solve", without_models)
    monkeypatch.setattr("cegis.verifiers.smt.BUDGET", 2_000_000)
    assert isinstance(verifier.decide(obligation("x^4 > y^4", **SQUARE), NEVER), Inconclusive)


@pytest.mark.parametrize(("name", "problem"), [("z3", "dubins"), ("cvc5", "van_der_pol")])
def test_the_loop_proves_the_papers_problems(name, problem):
    result = cegis.verify(problem, verifier=type(verifier_or_skip(name)), timeout=600)
    assert result.verdict == "proved"
