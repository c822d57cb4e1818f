"""A certificate that is restated for a problem with the opposite answer is never valid."""

import json

import numpy as np
import pytest
from certificates import changed
from fuzz.mutants import stored
from fuzz.truth import every_run
from proofs import proof, true_certificates

from cegis.certificates.checking import establish
from cegis.certificates.stored import load_certificate
from cegis.kernel.errors import Invalid, Undecided

ALL = true_certificates() | {
    name: json.loads(load_certificate(each).to_json()) for name, each in stored().items()
}
PROOFS = {name: each for name, each in ALL.items() if "witness" not in each}
#: A late run leaves its problem true.
REFUTATIONS = {
    name: each
    for name, each in ALL.items()
    if name not in PROOFS and each["witness"]["failure"] != "late"
}


def valid_for(certificate, subject):
    restated = certificate | {"problem": subject}
    if certificate.get("conditions") == "funnels":
        restated["functions"] = proof(subject, ())["functions"]
    try:
        return bool(establish(restated, guesses=2000))
    except (Invalid, Undecided):
        return False


def speck(states, point, relation):
    distance = " + ".join(f"({x} - ({at:.17g}))^2" for x, at in zip(states, point, strict=True))
    return f"{distance} {relation} 1e-8"


@pytest.mark.parametrize("name", [*PROOFS, *REFUTATIONS])
def test_for_each_problem_with_the_opposite_answer(name):
    opposite = REFUTATIONS if name in PROOFS else PROOFS
    assert valid_for(ALL[name], ALL[name]["problem"])
    assert [key for key in opposite if valid_for(ALL[name], opposite[key]["problem"])] == []


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof_for_the_problem_with_a_speck_of_an_obstacle_on_one_run(name):
    certificate, subject = load_certificate(PROOFS[name]), PROOFS[name]["problem"]
    problem = certificate.problem.under(certificate.controller)
    runs = every_run(problem, problem.initial, problem.disturbances, 0.1)
    run = next(run for run in runs if not run.near(problem.target).any())
    safe = f"({subject['sets']['safe']}) and {speck(problem.states, run.points[-1], '>')}"
    assert not valid_for(PROOFS[name], changed(subject, "sets.safe", safe))


@pytest.mark.parametrize(
    "name", [name for name in ALL if name not in PROOFS and "property" not in ALL[name]["problem"]]
)
def test_a_refutation_for_the_problem_with_a_speck_of_a_target_on_its_run(name):
    certificate, subject = load_certificate(ALL[name]), ALL[name]["problem"]
    path = certificate.path()
    point = np.array(path[len(path) // 3][1])
    target = f"({subject['sets']['target']}) or {speck(certificate.problem.states, point, '<')}"
    assert not valid_for(ALL[name], changed(subject, "sets.target", target))
