"""The library's verbs, as a script calls them."""

import pytest
from cegis.verifiers.bounds import BoundsVerifier
from looping import decay

import cegis


@pytest.mark.parametrize("verb", [cegis.verify, cegis.region])
def test_an_exception_from_the_callback_ends_the_run(verb):
    def callback(turn):
        raise LookupError(turn.degree)

    with pytest.raises(LookupError):
        verb(decay(), callback=callback)


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        ("seed", None),
        ("options", "starts=1"),
        ("conditions", ["local"]),
        ("solver", 3),
        ("learner", int),
        ("verifier", BoundsVerifier()),
    ],
)
def test_a_keyword_of_the_wrong_kind_is_named(keyword, value):
    with pytest.raises(cegis.InputError, match=keyword):
        cegis.verify(decay(), **{keyword: value})


@pytest.mark.parametrize("timeout", ["3", -1, float("nan")])
def test_a_check_needs_a_positive_timeout(timeout):
    with pytest.raises(cegis.InputError, match="timeout"):
        cegis.check({}, timeout=timeout)


def test_a_candidate_may_use_the_problems_definitions():
    assert cegis.verify(decay(definitions={"r2": "x^2 + y^2"}), candidate="0.9 - r2")
