"""What `cegis check` says that a certificate claims."""

import json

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
