"""A malformed lemma is refused with a reason, by every command that opens a certificate."""

import json

import pytest
from certificates import changed
from proofs import edited, rejection, true_certificates

from cegis.cli import run

TRUE = true_certificates()


def nested(depth):
    return "x > 0" if not depth else {("all", "any")[depth % 2]: ["x < 9", nested(depth - 1)]}


def with_last(name, **fields):
    return TRUE[name] | {"lemmas": list(edited(TRUE[name]["lemmas"], **fields))}


MALFORMED = {
    "no lemmas": (TRUE["union"] | {"lemmas": []}, "no lemmas"),
    "no run": (TRUE["late"] | {"lemmas": []}, "no lemmas"),
    "conditions for safety": (TRUE["barrier"] | {"conditions": "invariant"}, "arrives"),
    "an unknown rule": (with_last("union", rule="axiom"), "not one of barrier"),
    "a list for a rule": (with_last("union", rule=[]), "expected a string"),
    "itself as a premise": (with_last("union", **{"from": [2]}), "from 0 to 1"),
    "a premise from the end": (with_last("viable", **{"from": [-1]}), "from 0 to 0"),
    "a number for premises": (with_last("recurs", **{"from": 0}), "expected a list"),
    "no premises": (with_last("union", **{"from": []}), "union needs"),
    "too few premises": (with_last("two barriers", **{"from": [0]}), "premises"),
    "an unknown set": (with_last("weakening", goal={"set": "domain"}), "expected a set"),
    "a deep set": (with_last("weakening", goal=nested(300)), "nesting"),
    "no evidence for a flowpipe": (with_last("flowpipe", evidence=7), ""),
    "no evidence for a run": (with_last("late", evidence=None), ""),
    "not linear": (changed(TRUE["linear run"], "problem.dynamics.x", "x^2"), "not linear"),
    "a huge origin": (with_last("rests", origin={"x": ["1e999", "2e999"]}), "equilibrium"),
}


@pytest.mark.parametrize("name", MALFORMED)
def test_it_is_invalid(name):
    certificate, reason = MALFORMED[name]
    assert reason in rejection(certificate)


@pytest.mark.parametrize("name", MALFORMED)
def test_plot_and_export_end_without_a_fault(name, tmp_path, capsys):
    path, out = tmp_path / "c.json", ["--out", str(tmp_path / "c.png")]
    path.write_text(json.dumps(MALFORMED[name][0]))
    assert run(["export", str(path)]) == 2
    assert run(["plot", str(path), *out]) == 2
    assert "is invalid" in capsys.readouterr().err


@pytest.mark.parametrize(
    "name", ["no run", "not linear", "no evidence for a flowpipe", "a huge origin"]
)
def test_so_does_a_plot_without_a_check(name, tmp_path):
    (path := tmp_path / "c.json").write_text(json.dumps(MALFORMED[name][0]))
    assert run(["plot", str(path), "--out", str(tmp_path / "c.png"), "--no-check"]) in (0, 2)
