"""A short, seeded run of the certificate fuzzer, and tests of its judge."""

from itertools import islice

import pytest
from certificates import changed
from fuzz.certificate_fuzzer import cases, require_true
from fuzz.truth import require_claim, require_statement
from proofs import true_certificates

from cegis.certificates.checking import establish
from cegis.certificates.stored import load_certificate
from cegis.kernel.rules import RULES

TRUE = true_certificates()
#: Values of x' that make a certificate false, where 3 for a refutation or -3 for a proof does not.
RATES = {"leaves": "-3", "linear run": "-3", "repelled": "-3", "conserved": "-9*x"}
RATES |= {"unstable": "-x", "unstable slowly": "-x"}


def test_mutated_certificates_are_refused_or_true():
    results = list(islice(cases(seed=0), 120))
    assert [case for case in results if isinstance(case[1], Exception)] == []
    assert {"unreadable", "invalid", "valid"} <= {outcome for _, outcome in results}


def test_the_certificates_that_are_mutated_use_every_rule():
    """A new rule needs one in `true_certificates`."""
    assert {lemma["rule"] for each in TRUE.values() for lemma in each["lemmas"]} == set(RULES)


@pytest.mark.parametrize("name", TRUE)
def test_the_judge_accepts_what_is_true_and_not_the_same_of_other_dynamics(name):
    require_true(load_certificate(TRUE[name]))
    if name == "unsafe start":  # That holds whatever the dynamics are.
        return
    rate = RATES.get(name, "3" if "witness" in TRUE[name] else "-3")
    other = load_certificate(changed(TRUE[name], "problem.dynamics.x", rate))
    with pytest.raises(AssertionError):
        require_claim(other.problem, other)
    with pytest.raises(AssertionError):
        require_statement(other.problem, establish(TRUE[name])[0].lemmas[-1])
