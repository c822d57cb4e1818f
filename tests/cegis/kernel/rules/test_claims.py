"""What is printed or returned about a valid certificate is no more than was established."""

import numpy as np
import pytest
from certificates import changed
from proofs import (
    UNSAFE,
    at_start,
    barrier,
    drifting,
    proof,
    refutation,
    rejection,
    run,
    true_certificates,
)

from cegis.certificates.checking import check
from cegis.certificates.lemmas import derived
from cegis.certificates.stored import load_certificate
from cegis.numerics.evaluate import Margin

TRUE = true_certificates()


def test_the_witness_is_the_run_that_the_last_lemma_is_about():
    decoy = at_start("true", {"x": 0.5})
    real = derived("weakening", at_start(UNSAFE, {"x": 0}), origin={"x": [0.4, 0.4]})
    lemmas = derived("unused", decoy, real)[:-1]
    certificate = load_certificate(
        refutation(drifting(safe="x > 0.25"), lemmas, "leaves", {"x": 0})
    )
    assert check(certificate)
    assert certificate.describe() == "The start x = 0 is outside the safe set."
    assert certificate.summary()["witness"]["end"] == {"x": 0}


@pytest.mark.parametrize("name", ["leaves", "late", "rests"])
def test_a_witness_has_no_trap_that_nothing_checks(name):
    assert "trap" in rejection(changed(TRUE[name], "witness.trap", "x > 2"))


@pytest.mark.parametrize("name", ["viable", "recurs"])
def test_a_trap_misses_the_target(name):
    assert "'trap' fails" in rejection(changed(TRUE[name], "witness.trap", "-3 <= x <= 3"))


def test_the_proved_region_has_no_point_that_only_the_closed_inequalities_add():
    subject = drifting(initial="0 <= x <= 0.5 or (x + 3)^2 < 0")  # -3 is unsafe.
    certificate = load_certificate(proof(subject, barrier(0, 0.5, 2)))
    assert check(certificate)
    inside = Margin(certificate.proved_region, ["x"]).holds(np.array([[0.0], [-3.0]]))
    assert inside.tolist() == [True, False]


def test_the_outline_names_the_disturbances_that_a_lemma_is_limited_to():
    _, kept, _ = check(TRUE["repelled"]).outline
    assert kept.startswith(
        "1. invariant: with d = 1, every run from {x >= 0.5} stays in {x >= 0.5}"
    )
    assert not any("with d" in line for line in check(TRUE["disturbed"]).outline)


def test_the_outline_does_not_round_the_time_at_which_a_run_is_in_a_set():
    time = 1.5 + 2**-10
    lemmas = run(0, time, goal=UNSAFE)
    answer = check(refutation(drifting(safe="x < 1.3"), lemmas, "leaves", {"x": 0}, time))
    assert "up to t = 1.5009765625, and is then in" in answer.statement
