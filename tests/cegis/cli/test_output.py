"""The verdict reaches the user, whatever else goes wrong."""

import json
import os
import subprocess
import sys
import time

import pytest

import cegis
from cegis.cli import run

CEGIS = [sys.executable, "-m", "cegis"]
SETS = '[sets]\nsafe = "x^2 < 4"\ninitial = "x = 1"\ntarget = "x^2 < 0.01"\n'


def refuse(*_, **__):
    raise cegis.InputError("the disk is full")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text('[dynamics]\nx = "-x"\n' + SETS)
    return tmp_path


@pytest.mark.parametrize(
    ("broken", "kept"), [("cegis.Certificate.save", "p.png"), ("cegis.plotting.save", "c.json")]
)
def test_a_failed_file_costs_neither_the_verdict_nor_the_other(broken, kept, monkeypatch, capsys):
    monkeypatch.setattr(broken, refuse)
    arguments = ["verify", "p.toml", "--out", "c.json", "--plot", "p.png"]
    assert run(arguments) == 2
    out, err = capsys.readouterr()
    assert out.startswith("proved:") and "the disk is full" in err
    assert ("The certificate is in" in out) == (kept == "c.json") and os.path.getsize(kept)
    assert run([*arguments, "--json"]) == 2
    assert json.loads(capsys.readouterr().out)["verdict"] == "proved"


def test_a_failed_closed_loop_costs_no_controller(folder, monkeypatch, capsys):
    (folder / "p.toml").write_text('[dynamics]\nx = "u"\n[controls]\nu = [-1, 1]\n' + SETS)
    monkeypatch.setattr("cegis.Problem.to_toml", refuse)
    assert run(["control", "p.toml", "--out", "c.json", "--closed-loop", "q.toml"]) == 2
    assert capsys.readouterr().out.startswith("proved:") and cegis.check("c.json")


def into_closed_pipe(arguments, stream):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: writer}
    done = subprocess.run([*CEGIS, *arguments.split()], **streams, timeout=300)
    os.close(writer)
    assert not done.stderr
    return done.returncode


@pytest.mark.parametrize(
    "arguments", ["--help", "--version", "problems", "init -", "completion bash", "bench --list"]
)
def test_a_closed_pipe_is_no_refutation(arguments):
    assert into_closed_pipe(arguments, "stdout") == 141


def test_a_closed_pipe_loses_no_file():
    assert into_closed_pipe("verify p.toml --out c.json", "stdout") == 141
    assert cegis.check("c.json")


@pytest.mark.parametrize(
    ("arguments", "code"),
    [("verify p.toml -v", 0), ("verify none.toml", 2), ("bench p.toml --out r --no-report", 0)],
)
def test_a_closed_standard_error_changes_no_exit_code(arguments, code):
    assert into_closed_pipe(arguments, "stderr") == code


@pytest.mark.filterwarnings("always")
def test_a_warning_is_shown_once_with_the_verdict_or_the_error(folder, capsys):
    (folder / "p.toml").write_text('[dynamics]\ne = "-e + 2e-9"\n' + SETS.replace("x", "e"))
    assert run(["verify", "p.toml"]) == 0
    out, err = capsys.readouterr()
    assert out.count("warning: p.toml:2") == 1 and not err
    assert run(["verify", "p.toml", "--json"]) == 0
    assert "p.toml:2" in json.loads(capsys.readouterr().out)["warnings"][0]
    assert run(["verify", "p.toml", "--beta", "q"]) == 2
    assert capsys.readouterr().err.count("warning: p.toml:2") == 1


def test_a_want_of_memory_is_unknown_and_no_fault(monkeypatch, capsys):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr("cegis.Problem.from_file", exhaust)
    assert run(["verify", "p.toml", "--json"]) == 3
    assert json.loads(capsys.readouterr().out)["verdict"] == "unknown"


def test_the_timeout_covers_reading(monkeypatch):
    assert run(["verify", "p.toml", "--out", "c.json"]) == 0
    read = cegis.Problem.from_file
    monkeypatch.setattr("cegis.Problem.from_file", lambda *a: time.sleep(0.5) or read(*a))
    assert run(["verify", "p.toml", "--timeout", "0.5"]) == 3
    assert run(["check", "c.json", "--problem", "p.toml", "--timeout", "0.5"]) == 3


@pytest.mark.parametrize("command", ["plot", "export"])
def test_drawing_and_exporting_have_a_timeout(command, folder, capsys):
    assert run(["verify", "p.toml", "--out", "c.json"]) == 0
    assert run([command, "c.json", "--out", "made.png", "--timeout", "1e-9"]) == 3
    assert "the time limit of 1e-09 s ran out" in capsys.readouterr().err
    assert not (folder / "made.png").exists()


def test_only_a_large_problem_loses_its_picture_to_the_timeout(folder, monkeypatch, capsys):
    arguments = ["verify", "p.toml", "--plot", "p.png", "--timeout", "1e-9"]
    monkeypatch.setattr("cegis.cli.searching._GRACE", 0)
    with monkeypatch.context() as large:
        large.setattr("cegis.cli.limits._PER_SECOND", 1)
        assert run(arguments) == 2
    out, err = capsys.readouterr()
    assert out.startswith("unknown:") and "p.png was not drawn" in err
    assert run(arguments) == 3 and (folder / "p.png").exists()


def test_a_candidate_and_beta_may_use_definitions(folder, capsys):
    definitions = '[definitions]\nr2 = "x^2"\nrate = "r2/10"\n'
    (folder / "p.toml").write_text(definitions + '[dynamics]\nx = "-x"\n' + SETS)
    assert run(["verify", "p.toml", "--candidate", "3 - r2", "--beta", "rate", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["functions"]["v"].count("x^2") == 1 and result["searched"] == "general"
