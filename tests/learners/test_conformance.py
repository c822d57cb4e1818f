"""What every registered learner must do. A new one is picked up by its entry point."""

import pytest
from backends import learner_or_skip, verifier_or_skip

import cegis
from cegis.backends import registry
from cegis.backends.protocols import Stalled, Task
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS
from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.numerics.samples import Samples
from cegis.numerics.simulation import Simulation
from cegis.problem import Regions

SETS = {"safe": "x^2 + y^2 < 4", "initial": "(x - 1)^2 + y^2 <= 0.04", "target": "x^2 + y^2 < 0.25"}
SPIRAL = cegis.Problem({"x": "-x + y", "y": "-x - y"}, **SETS)
DIVERGING = cegis.Problem({"x": "x + y", "y": "-x + y"}, **SETS)
HARDER = {
    "non-polynomial": cegis.Problem(
        {"x": "y - tanh(2*x)", "y": "-sin(x) - max(-1, min(1, 2*y)) - y/(2 + x^2)"}, **SETS
    ),
    "disturbed": cegis.Problem(
        {"x": "-x + y + 0.1*sin(3*d)", "y": "-x - (1 + d^2)*y"}, disturbances={"d": (-1, 1)}, **SETS
    ),
}


@pytest.fixture(params=registry.names("learner"))
def learner(request):
    return learner_or_skip(request.param)


def propose(learner, problem, deadline=NEVER):
    """The first candidate of degree 2, on the constraint set that every learner takes."""
    seen = Simulation.of(problem)
    regions, beta = Regions(problem, seen.safe_box), problem.parse("0.1")
    task = Task(regions, CONSTRAINT_SETS["exponential"], beta, 2, 0, deadline, seen)
    return learner(task).propose(Samples(regions, seen))


@pytest.mark.parametrize("conditions", CONSTRAINT_SETS)
def test_proves_a_stable_spiral_with_every_constraint_set(learner, conditions):
    if getattr(learner, "convex_only", False) and not CONSTRAINT_SETS[conditions].convex:
        with pytest.raises(cegis.InputError, match="convex"):
            cegis.verify(SPIRAL, learner=learner, conditions=conditions)
        return
    result = cegis.verify(SPIRAL, learner=learner, conditions=conditions, timeout=300)
    assert result.verdict == "proved", result.reason
    assert result.to_dict()["searched"] == conditions


def test_proposes_the_same_exact_polynomial_every_time(learner):
    first, second = (propose(learner, SPIRAL).functions for _ in range(2))
    assert first == second
    assert first["v"].polynomial
    assert first["v"].variables == {"x", "y"}


@pytest.mark.parametrize("textbook", [False, True])
def test_reports_what_it_found_which_is_nothing_in_the_textbook_loop(learner, textbook):
    problem = cegis.Problem.from_file("van_der_pol")
    seen = Simulation.of(problem)
    regions, beta = Regions(problem, seen.safe_box), problem.parse("0.01")
    task = Task(regions, CONSTRAINT_SETS["exponential"], beta, 8, 0, NEVER, seen, textbook=textbook)
    samples = Samples(regions, seen, count=60)
    details = learner(task).propose(samples).details
    assert details["found"] == samples.added
    assert (samples.added > 0) == (not textbook and not getattr(learner, "convex_only", False))
    assert details["margin"] > 0


def test_stalls_with_a_reason_if_no_function_exists(learner):
    with pytest.raises(Stalled, match=r"\w"):
        propose(learner, DIVERGING)


def test_stops_when_the_deadline_has_passed(learner):
    with pytest.raises(OutOfTime):
        propose(learner, SPIRAL, Deadline.after(0))


def test_refuses_an_option_that_it_does_not_have(learner):
    with pytest.raises(cegis.InputError, match="no option 'colour'"):
        cegis.verify(SPIRAL, learner=learner, options={"colour": "red"})


@pytest.mark.parametrize("verifier", ["bounds", "z3", "dreal"])
@pytest.mark.parametrize("case", HARDER)
def test_proves_harder_dynamics_with_each_verifier(learner, case, verifier):
    chosen = type(verifier_or_skip(verifier))
    result = cegis.verify(HARDER[case], learner=learner, verifier=chosen, timeout=300)
    assert result.verdict == "proved", result.reason


@pytest.mark.parametrize("verifier", registry.names("verifier"))
def test_no_verifier_proves_a_stall_that_samples_miss(verifier):
    chosen = type(verifier_or_skip(verifier))
    problem = cegis.Problem.from_file("narrow_stall")
    result = cegis.verify(problem, verifier=chosen, degree=2, timeout=300)
    assert result.verdict != "proved"
    assert "checker did not accept" not in (result.reason or "")
