"""FOSSIL's RAR holds only if both of its questions do."""

import json
from pathlib import Path

import pytest

import cegis
from cegis.cli import run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rar(rate="-x0", goal="[-0.5], [0.5]", final="[-0.7], [0.7]"):
    Path("rar.yaml").write_text(
        f"SYSTEM: [{rate}]\nCERTIFICATE: RAR\nTIME_DOMAIN: CONTINUOUS\nDOMAINS:\n"
        "  XS: Rectangle([-3], [3])\n  XI: Rectangle([1], [2])\n"
        f"  XG: Rectangle({goal})\n  XF: Rectangle({final})\n"
    )
    return "rar.yaml"


def test_both_proofs_are_saved_and_each_is_checked_as_a_part(capsys):
    assert run(["verify", rar(), "--out", "a.json", "--json", "--jobs", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["sequel"]["verdict"] == "proved"
    for name, part in (("a.json", "first"), ("a-remain.json", "second")):
        checked = cegis.check(name, "rar.yaml")
        assert checked and f"{part} of the problem's two" in checked.message
    assert not cegis.check("a-remain.json", rar(final="[-0.6], [0.6]"))


def test_runs_that_pass_through_the_goal_refute_it():
    result = cegis.verify(rar(goal="[0.4], [0.6]", final="[0.3], [0.7]"), jobs=1)
    assert (result.verdict, result.problem.question) == ("refuted", "safe")
    assert "second question" in str(result) and cegis.check(result, "rar.yaml")


def test_runs_that_miss_the_goal_refute_it():
    result = cegis.verify(rar("x0**3 - x0/2"), jobs=1)
    assert (result.verdict, result.problem.question) == ("refuted", "reach-avoid")


def test_one_law_must_serve_both_questions():
    result = cegis.control(rar("x0 + u0"), jobs=1)
    assert result and result.sequel
    laws = {name: law.expression for name, law in result.controller.items()}
    assert result.sequel.problem.same_as(
        cegis.Problem.from_file("rar.yaml").closed_loop(laws).sequel
    )
    assert cegis.control(rar("u0", final="[-0.1], [0.1]"), jobs=1).verdict == "unknown"


def test_convert_loses_neither_question(capsys):
    problem = cegis.Problem.from_file(rar())
    assert run(["convert", "rar.yaml", "--out", "a.toml"]) == 0
    assert cegis.Problem.from_file("a.toml") == problem
    assert cegis.Problem.from_file("a-remain.toml") == problem.sequel
    assert run(["convert", "rar.yaml"]) == 0
    assert '# property = "safe"' in capsys.readouterr().out
