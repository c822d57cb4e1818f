import json

import pytest
from backends import install

from cegis import doctor
from cegis.cli import run

FAULTY = """
import os, time

class Crashes:
    def decide(self, obligation, deadline):
        os.kill(os.getpid(), 9)

class Raises:
    def decide(self, obligation, deadline):
        raise KeyError("lost")

class Hangs:
    def decide(self, obligation, deadline):
        time.sleep(600)
"""


def findings(capsys, *arguments):
    code = run(["doctor", *arguments, "--json"])
    return code, {row["name"]: row for row in json.loads(capsys.readouterr().out)["backends"]}


def test_the_defaults_and_pictures_work(capsys):
    code, rows = findings(capsys, "fit", "bounds", "matplotlib")
    assert (code, [row["status"] for row in rows.values()]) == (0, ["works"] * 3)


@pytest.mark.parametrize(
    ("name", "timeout", "words"),
    [("Crashes", "120", "killed"), ("Raises", "120", "KeyError"), ("Hangs", "1", "time limit")],
)
def test_a_faulty_back_end_is_reported(name, timeout, words, tmp_path, monkeypatch, capsys):
    (tmp_path / "faulty.py").write_text(FAULTY)
    install(tmp_path, monkeypatch, {"cegis.verifiers": {"faulty": f"faulty:{name}"}})
    code, rows = findings(capsys, "faulty", "--timeout", timeout)
    assert (code, rows["faulty"]["status"]) == (2, "broken")
    assert words in rows["faulty"]["message"]


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("torch", "pip install"), ("cvc5", "pip install"), ("dreal", "how-to-install")],
)
def test_a_missing_back_end_comes_with_its_remedy(name, remedy, tmp_path, monkeypatch, capsys):
    (tmp_path / f"{name}.py").write_text("raise ImportError('no such library')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    code, rows = findings(capsys, name)
    assert (code, rows[name]["status"]) == (2, "missing")
    assert remedy in rows[name]["message"]


def test_a_missing_back_end_is_no_fault_unless_it_is_named(monkeypatch, capsys):
    monkeypatch.setattr(doctor, "examine", lambda *_: doctor.Finding("missing"))
    code, rows = findings(capsys)
    assert code == 0
    assert {"fit", "torch", "z3", "cvc5", "dreal", "clarabel", "matplotlib"} <= set(rows)


def test_a_misspelt_name_is_an_error(capsys):
    assert run(["doctor", "dreel"]) == 2
    assert "dreal" in capsys.readouterr().err
