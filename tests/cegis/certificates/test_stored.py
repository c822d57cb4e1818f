"""Reading and writing barrier certificates."""

import json
from fractions import Fraction

import pytest
from certificates import EACH_SET, changed, decay, drift

from cegis.certificates.stored import from_json, load_certificate
from cegis.errors import InputError


@pytest.mark.parametrize("name", EACH_SET)
def test_a_saved_certificate_reads_back_the_same(name, tmp_path):
    levels = {"barrier": 0, "floor": "-1/3", "ceiling": "1e400", "rate": 0.1}
    certificate = load_certificate(EACH_SET[name] | {"levels": levels})
    certificate.save(tmp_path / "c.json")
    assert load_certificate(tmp_path / "c.json") == certificate
    assert certificate.levels.rate == Fraction(1, 10)


def test_sorting_the_keys_keeps_the_order_of_the_variables():
    spiral = changed(decay(), "problem.dynamics", {"y": "-x - y", "x": "y - x"})
    certificate = load_certificate(
        changed(spiral, "problem.disturbances", {"e": [0, 1], "d": [0, 1]})
    )
    reread = from_json(json.dumps(certificate.to_dict(), sort_keys=True))
    assert reread == certificate and reread.problem.variables == ("y", "x", "e", "d")


def test_numbers_are_read_as_the_decimals_that_are_written():
    text = json.dumps(drift()).replace("1000", "0.99999999999999999999999")
    assert from_json(text).reach_time_bound == 1 - Fraction(1, 10**23)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("format", 3, "newer cegis"),
        ("verdict", "true", "verdict"),
        ("conditions", "locale", "not one of local"),
        ("conditions", "exponential", "'beta' is missing"),
        ("functions", {"w": "x"}, "exactly these entries: v"),
        ("functions.v", "__import__('os')", "in 'functions': in 'v'"),
        ("box.x", [2, 1], "lower bound is above"),
        ("box", {}, "exactly these entries: x"),
        ("reach_time_bound", float("nan"), "reach_time_bound"),
        ("reach_time_bound", True, "expected a number"),
        ("reach_time_bound", "1e999999999", "limit"),
        ("problem.controls", {"u": [0, 1]}, "'controller' is missing"),
    ],
)
def test_a_malformed_field_is_named(path, value, message):
    with pytest.raises(InputError, match=message):
        load_certificate(changed(drift(), path, value))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "bad JSON at line 1"),
        ("[]", "expected a JSON object"),
        ("[" * 100_000, "not a certificate"),
        (b"\xff\x00\xfe", "not a certificate"),
        ('{"format": 1, "format": 1}', "appears twice"),
    ],
    ids=range(5),
)
def test_what_is_no_certificate_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        from_json(content)
