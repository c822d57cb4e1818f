import pytest
import z3

import cegis
from cegis.cli import run

PROBLEM = cegis.Problem(
    {"θ": "-θ + d"},
    disturbances={"d": (-0.1, 0.1)},
    safe="θ^2 < 4",
    initial="0.5 <= θ <= 1",
    target="θ^2 < 0.09",
)


@pytest.fixture
def proof(tmp_path):
    path = tmp_path / "proof.json"
    cegis.verify(PROBLEM, learner="fit", degree=2).certificate.save(path)
    return path


def answers(proof, folder):
    assert run(["export", str(proof), "--out", str(folder)]) == 0
    found = {}
    for path in folder.iterdir():
        solver = z3.Solver()
        solver.from_string(path.read_text(encoding="ascii"))
        found[path.stem] = str(solver.check())
    return found


def test_every_script_of_a_proof_is_unsat(proof, tmp_path):
    found = answers(proof, tmp_path / "new" / "folder")
    assert {"start_inside", "start", "flow", "wall", "ceiling"} <= set(found)
    assert set(found.values()) == {"unsat"}


def test_a_larger_disturbance_makes_the_flow_script_sat(proof, tmp_path):
    text = proof.read_text(encoding="utf-8")
    proof.write_text(text.replace("+ d", "+ 9*d"), encoding="utf-8")
    found = answers(proof, tmp_path / "out")
    assert (found["flow"], found["wall"]) == ("sat", "unsat")


def test_lists_the_names_and_prints_one_script(proof, capsys):
    assert run(["export", str(proof)]) == 0
    assert "flow" in capsys.readouterr().out.split()
    assert run(["export", str(proof), "--condition", "flow"]) == 0
    assert capsys.readouterr().out.count("(check-sat)") == 1


def test_bad_input_is_explained(proof, tmp_path, capsys):
    refutation = tmp_path / "refutation.json"
    cegis.verify("resting_start").certificate.save(refutation)
    for arguments, words in [
        ([proof, "--condition", "flaw"], "flow"),
        ([proof, "--out", proof], "cannot make the folder"),
        ([tmp_path / "nothing.json"], "cannot read"),
        ([refutation], "refutation has no conditions"),
    ]:
        assert run(["export", *map(str, arguments)]) == 2
        assert words in capsys.readouterr().err
