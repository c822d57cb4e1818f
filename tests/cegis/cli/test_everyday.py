"""The commands round a proof: init, problems, convert, plot and completion."""

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from cegis import Problem
from cegis.cli import run
from cegis.formats.reading import shipped

FOSSIL = Path(__file__).parents[2] / "fixtures" / "format1" / "fossil.yaml"


@pytest.fixture
def cegis(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, requires its exit code, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, code=0):
        assert run([*map(str, arguments)]) == code
        captured = capsys.readouterr()
        assert "\x1b" not in captured.out + captured.err  # No colour goes down a pipe.
        return captured.err if code == 2 else captured.out

    return command


def test_the_starter_is_proved_and_its_certificate_drawn(cegis):
    assert "cegis verify problem.toml" in cegis("init")
    cegis("verify", "problem.toml", "--set", "damping=1.6", "--out", "proof.json", "--jobs", 1)
    cegis("plot", "proof.json", "--overlay", "proof.json", "--window", "x=-1:1.5", "--runs", 2)
    assert Path("proof.png").read_bytes().startswith(b"\x89PNG")
    assert "Drop --set" in cegis("plot", "proof.json", "--set", "damping=1", code=2)

    forged = json.loads(Path("proof.json").read_text()) | {"functions": {"v": "1"}}
    Path("forged.json").write_text(json.dumps(forged))
    assert "forged.json is invalid" in cegis("plot", "forged.json", code=2)
    assert not Path("forged.png").exists()
    cegis("plot", "forged.json", "--no-check")


def test_init_keeps_a_file_unless_forced(cegis):
    Path("problem.toml").write_text("mine")
    assert "--force" in cegis("init", code=2)
    assert Path("problem.toml").read_text() == "mine"
    cegis("init", "--force")
    assert cegis("init", "-") == Path("problem.toml").read_text()


@pytest.mark.parametrize("question", ["reach-avoid", "safe", "reach-stay", "reach-at", "stable"])
def test_init_has_a_starter_for_each_question(cegis, question):
    text = cegis("init", "-", "--property", question)
    for each in (text, text.replace("# horizon", "horizon").replace("# domain", "domain")):
        problem = Problem.from_toml(each)
        assert (problem.question, problem.warnings) == (question, ())


def test_init_refuses_an_unclear_choice(cegis):
    assert "Did you mean 'stable'" in cegis("init", "--property", "stabel", code=2)
    assert "not both" in cegis("init", "--property", "safe", "--from", "dubins", code=2)


def test_shipped_problems_are_listed_and_copied(cegis):
    rows = [line.split() for line in cegis("problems").splitlines()[1:]]
    assert [row[0] for row in rows] == list(shipped())
    assert ["dubins", "paper", "3", "holds"] in rows
    cegis("init", "--from", "dubins")
    assert Path("dubins.toml").read_bytes() == shipped()["dubins"].read_bytes()
    assert "Did you mean 'dubins'" in cegis("init", "--from", "dubin", code=2)


def test_convert_writes_the_same_problem(cegis):
    assert Problem.from_toml(cegis("convert", FOSSIL)) == Problem.from_file(FOSSIL)
    cegis("convert", FOSSIL, "--out", "a.toml")
    assert Problem.from_file("a.toml") == Problem.from_file(FOSSIL)
    assert "exists" in cegis("convert", FOSSIL, "--out", "a.toml", code=2)


def test_plot_takes_problems_of_every_form(cegis):
    cegis("plot", FOSSIL, "--out", "a.svg")
    cegis("plot", "dubins", "--states", "y, x", "--at", "z=0", "--title", "Car")
    assert sorted(os.listdir()) == ["a.svg", "dubins.png"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--out a.gif", "cegis verify PROBLEM --plot a.gif"),
        ("--out a.jpg", "cannot tell the format"),
        ("--out nowhere/a.png", "no folder"),
        ("--states x", "two different states"),
        ("--at z=one", "expected a number"),
        ("--window x=1", "lower and an upper"),
        ("--overlay absent.json", "cannot read"),
    ],
)
def test_plot_explains_bad_options(cegis, arguments, cause):
    assert cause in cegis("plot", "dubins", *arguments.split(), code=2)


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
def test_bash_completes_commands_options_and_problems(tmp_path):
    script = """
        eval "$(cegis completion bash)"
        for line in "cegis conv" "cegis verify --verif" "cegis plot dub"; do
            COMPREPLY=() COMP_WORDS=($line); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _cegis_completion cegis; echo "${COMPREPLY[0]}"
        done
    """
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    ran = subprocess.run(
        ["bash", "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert ran.stdout.split() == ["convert", "--verifier", "dubins"]
