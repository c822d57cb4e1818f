"""Each rule accepts true lemmas, and states no more and no less than its theorem gives."""

from fractions import Fraction

import pytest
from proofs import (
    DECAY,
    LAP,
    at_start,
    barrier,
    drifting,
    lap,
    proof,
    refutation,
    true_certificates,
)

from cegis.certificates.checking import check, establish
from cegis.certificates.lemmas import derived, sequence, union
from cegis.certificates.stored import load_certificate
from cegis.kernel import check as kernel
from cegis.kernel.language.formula import FALSE
from cegis.kernel.statements import Unless, Until

TRUE = true_certificates()


@pytest.mark.parametrize("name", TRUE)
def test_it_is_valid_and_once_completed_needs_no_search(name):
    answer = check(TRUE[name])
    assert answer and len(answer.outline) == len(TRUE[name]["lemmas"])
    conclusion, completed = establish(TRUE[name])
    assert kernel.establish(completed).lemmas == conclusion.lemmas
    assert ("witness" in load_certificate(TRUE[name]).summary()) == ("witness" in TRUE[name])


@pytest.mark.parametrize(
    ("name", "latest", "attained"),
    [("two barriers", 2, False), ("union", 2, False), ("weakening", Fraction(7, 2), False)],
)
def test_times_add_in_a_sequence_and_the_latest_counts_in_a_union(name, latest, attained):
    found = establish(TRUE[name])[0].statement
    assert (found.earliest, found.latest, found.attained) == (0, latest, attained)


@pytest.mark.parametrize(
    ("name", "fate"),
    [("late", "arrives"), ("rests", "rests"), ("viable", "stays"), ("recurs", "returns")],
)
def test_a_run_has_the_fate_that_its_rules_give(name, fate):
    assert establish(TRUE[name])[0].statement.fate == fate


def shown(lemmas):
    """What the last lemma states about x' = -x. A refutation that does not use it follows."""
    rest = derived("viability", at_start(LAP, {"x": 0.5}))
    both = derived("unused", lemmas, rest)[:-1]
    conclusion, _ = establish(refutation(DECAY, both, "trapped", {"x": 0.5}, trap=LAP))
    return conclusion.lemmas[len(lemmas) - 1], conclusion.problem


def test_a_repetition_returns_and_so_does_one_of_two_laps():
    twice, _ = shown(sequence(lap(), lap()))
    assert isinstance(twice, Until) and twice.earliest == 2 * shown(lap())[0].earliest > 0
    found, problem = shown(derived("repetition", sequence(lap(), lap())))
    assert isinstance(found, Unless) and found.returns
    assert (found.start, found.goal) == (problem.parse_set(LAP), FALSE)


def test_what_is_made_of_a_repetition_need_not_return_to_its_own_starts():
    again = derived("repetition", lap())
    fewer = derived("weakening", again, start="0.5 <= x <= 1")
    for lemmas in (
        fewer,
        union(again, derived("invariant", start="x <= 1.5")),
        sequence(lap(), again),
    ):
        found, _ = shown(lemmas)
        assert isinstance(found, Unless) and not found.returns


def test_starts_in_the_goal_arrive_at_once():
    levels = {"barrier": 0, "floor": 0.25, "ceiling": 0, "rate": 1}
    lemmas = barrier(0, 0.5, 1, goal="x > -0.4", levels=levels)
    assert check(proof(drifting(target="x > -0.4"), lemmas, 0))


@pytest.mark.parametrize("rule", ["union", "sequence"])
def test_a_lemma_that_is_used_twice_does_not_double_the_sets(rule):
    doubled = [{"rule": rule, "from": [k, k]} for k in range(12)]
    assert shown((*lap(), *doubled))[0].within == shown(lap())[0].within
