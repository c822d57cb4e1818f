import subprocess
import sys

import pytest
from looping import bistable, decay, looped, replayed

from cegis.errors import InputError
from cegis.problem import Problem
from cegis.sos import solvers
from cegis.sos.programme import Solution, Status

PAPER = ["prajna", "korda", "exponential", "asymptotic", "combined", "general"]


@pytest.mark.parametrize("conditions", PAPER)
def test_each_of_the_papers_sets_is_proved_by_the_solvers_own_squares(conditions):
    outcome = looped("van_der_pol", "sdp", conditions, degree=8)
    certificate = outcome.certificate
    assert certificate.conditions.name == conditions
    assert outcome.details["solver_feasible"] and outcome.details["margin"] > 0
    # A condition on the start may give way to the time bound's, which is stronger.
    assert replayed(certificate) >= {each.name for each in certificate.rules.conditions} - {"start"}


def test_a_margin_near_the_rounding_errors_is_still_proved():
    outcome = looped("dubins", "sdp", "exponential", "0.1", degree=8)
    assert outcome.details["margin"] < 1e-9
    assert replayed(outcome.certificate) >= {"flow", "wall"}


@pytest.mark.parametrize(
    "problem",
    [
        decay(safe="-1 < x < 1 and -1 < y < 2", target="-0.1 < x < 0.1 and -0.1 < y < 0.1"),
        decay(initial="(x - 0.5)^2 + y^2 <= 0.01 or (x = -0.2 and 0.3 <= y <= 0.5)"),
        decay(safe="x^2 + y^2 < 1 and not (x + 0.1)^2 + (y - 0.6)^2 <= 0.02"),
        decay(x="-x + d", disturbances={"d": (-0.02, 0.02)}),
        decay(x="-x + d^2*y", disturbances={"d": (-0.5, 0.5)}),
        decay(x="-1000*x", y="-2000*y"),
        decay(safe="exp(x) + y^2 < 3 and x > -1"),
    ],
    ids=["boxes", "union", "obstacle", "disturbed", "squared", "fast", "curved"],
)
def test_other_sets_and_dynamics(problem):
    assert looped(problem, "sdp", max_degree=6).certificate


def test_other_functions_are_approximated_and_the_proof_is_of_the_true_dynamics():
    outcome = looped(decay(x="-sin(x)", y="-tanh(y)"), "sdp", max_degree=4)
    assert outcome.certificate
    assert set(outcome.details["remainders"]) == {"sin(x)", "tanh(y)"}


def test_it_finds_only_what_a_given_function_lacks():
    problem, v = decay(), "0.9 - x^2 - y^2"
    outcome = looped(problem, "sdp", "asymptotic", given={"v": v}, degree=2)
    assert outcome.certificate.functions["v"] is problem.parse(v)
    assert outcome.certificate.conditions.name == "asymptotic"


def test_a_search_for_beta_beats_the_papers_choice():
    assert looped("tan_focus", "sdp", "general", "2 - y", degree=6).certificate is None
    outcome = looped("tan_focus", "sdp", "general", "auto", degree=6)
    assert outcome.certificate.beta.variables == {"x", "y"}


@pytest.mark.parametrize("form, said", [("margin", False), ("literal", True)])
def test_what_scs_calls_feasible_is_not_proved(form, said):
    pytest.importorskip("cvxpy")
    options = {"solver": "scs", "form": form}
    outcome = looped("academic", "sdp", "exponential", "0.1", degree=2, options=options)
    assert outcome.certificate is None
    assert outcome.details["solver_feasible"] is said
    assert ("break the conditions" in outcome.reason) is said


def test_the_literal_form_can_be_proved():
    assert looped(decay(), "sdp", degree=2, options={"form": "literal"}).certificate


def test_a_false_claim_is_infeasible():
    outcome = looped(bistable("0.5 <= x <= 1.1"), "sdp", max_degree=6)
    assert outcome.certificate is None and "said infeasible" in outcome.reason


@pytest.mark.parametrize("status", [Status.FAILED, Status.STALLED, Status.UNLICENSED])
def test_a_solvers_fault_is_reported_as_that(status, monkeypatch):
    monkeypatch.setattr(solvers, "solve", lambda *_: Solution(status))
    outcome = looped(decay(), "sdp", degree=2)
    assert outcome.details["solver_status"] == status
    assert status in outcome.reason and "infeasible" not in outcome.reason


def test_a_programme_that_is_too_large_is_not_begun():
    names = [f"x{i}" for i in range(9)]
    size = " + ".join(f"{x}^2" for x in names)
    sets = {"safe": f"{size} < 4", "initial": f"{size} <= 1", "target": f"{size} < 0.1"}
    outcome = looped(Problem({x: f"-{x}" for x in names}, **sets), "sdp", degree=8)
    assert outcome.details["solver_status"] == Status.MEMORY


def test_bad_options_are_errors():
    with pytest.raises(InputError, match="margin or literal"):
        looped(decay(), "sdp", options={"form": "paper"})
    with pytest.raises(InputError, match="convex"):
        looped(decay(), "sdp", "local")


def test_the_base_install_is_enough():
    script = (
        "import sys; sys.modules.update(cvxpy=None, qics=None); import cegis\n"
        "from cegis.learners.sdp import SdpLearner\n"
        "from cegis.verifiers.sos import SosVerifier\n"
        "result = cegis.verify('van_der_pol', learner=SdpLearner, verifier=SosVerifier, degree=8)\n"
        "print(result.verdict)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ran.stdout == "proved\n", ran.stderr
