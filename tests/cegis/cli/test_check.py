"""What `cegis check` says that a certificate claims."""

import json

import pytest

import cegis
from cegis.cli import run


def test_check_does_not_call_a_missed_deadline_a_refutation(tmp_path, capsys):
    sets = {"safe": "x^2 < 4", "initial": "x = 1", "target": "x^2 < 0.01"}
    late = {
        "format": 1,
        "verdict": "refuted",
        "problem": {"dynamics": {"x": "-x"}, "sets": sets},
        "witness": {"start": {"x": 1}, "failure": "late", "time": 0},
        "evidence": {"run": {"box": {"x": [1, 1]}, "monomials": [], "steps": []}},
    }
    (path := tmp_path / "late.json").write_text(json.dumps(late))
    assert run(["check", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["claim"] == "late"


@pytest.mark.parametrize(
    ("rate", "within", "claim"), [("-x", None, "proved"), ("x", None, "refuted"), ("-x", 1, "late")]
)
def test_a_valid_certificate_passes_only_as_what_it_claims(rate, within, claim, tmp_path):
    problem = cegis.Problem({"x": rate}, safe="x^2 < 4", initial="x = 1", target="x^2 < 0.01")
    cegis.verify(problem, within=within).certificate.save(path := str(tmp_path / "c.json"))
    assert cegis.check(path).claim == claim
    assert run(["check", path]) == 0
    for expect in ("proved", "refuted", "late"):
        assert run(["check", path, "--expect", expect]) == (0 if expect == claim else 1)
        assert bool(cegis.check(path, expect=expect)) == (expect == claim)
    with pytest.raises(cegis.InputError, match="expect"):
        cegis.check(path, expect="valid")
