"""A short, seeded run of the fuzzer."""

from itertools import islice

from fuzz.problem_fuzzer import cases


def test_mutated_input_is_refused_or_read_right():
    results = list(islice(cases(seed=0), 1500))
    assert [case for case in results if isinstance(case[2], Exception)] == []
    assert {kind for kind, _, outcome in results if outcome == "accepted"} == {
        "text",
        "a.toml",
        "a.yaml",
    }
