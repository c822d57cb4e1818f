"""A short, seeded run of the certificate fuzzer."""

from itertools import islice

from fuzz.certificate_fuzzer import cases


def test_mutated_certificates_are_refused_or_true():
    results = list(islice(cases(seed=0), 150))
    assert [case for case in results if isinstance(case[1], Exception)] == []
    assert {"unreadable", "invalid", "valid"} <= {outcome for _, outcome in results}
