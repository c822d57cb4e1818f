import json
import os
import pty
import signal
import subprocess
import sys
import time

import psutil
import pytest
from sweeps import gone, until

from cegis.cli import run
from cegis.formats.reading import shipped

FIELDS = {"verdict", "seconds", "learner", "verifier", "conditions", "degree", "rounds"}
CEGIS = [sys.executable, "-m", "cegis"]


@pytest.mark.parametrize(
    ("arguments", "code", "verdict", "field"),
    [
        ("van_der_pol", 0, "proved", "reach_time_bound"),
        ("resting_start", 1, "refuted", "witness"),
        ("misspelt_name", 2, "error", "reason"),
        ("no_such_file.toml", 2, "error", "reason"),
        ("van_der_pol --degree two", 2, "error", "reason"),
        ("academic --degree 2", 3, "unknown", "reason"),
    ],
)
def test_each_verdict_has_its_exit_code_and_one_json_object(
    arguments, code, verdict, field, capsys
):
    assert run(["verify", *arguments.split(), "--json"]) == code
    data = json.loads(capsys.readouterr().out)
    assert data["verdict"] == verdict
    assert FIELDS | {field} <= set(data)


def test_a_crash_has_an_exit_code_of_its_own(monkeypatch, capsys):
    monkeypatch.setattr("cegis.plan.solve", lambda *_: 1 / 0)
    assert run(["verify", "van_der_pol"]) == 70
    assert "Traceback" not in capsys.readouterr().err


def test_check_has_an_exit_code_for_each_answer(tmp_path, capsys):
    path = tmp_path / "proof.json"
    assert run(["verify", "van_der_pol", "--out", str(path)]) == 0
    assert "v = " in capsys.readouterr().out
    assert run(["check", str(path), "--problem", "van_der_pol"]) == 0
    assert run(["check", str(path), "--problem", "van_der_pol_corner"]) == 1
    assert run(["check", str(path), "--timeout", "1e-9"]) == 3
    path.write_text(json.dumps(json.loads(path.read_text()) | {"reach_time_bound": 1}))
    assert run(["check", str(path)]) == 1
    path.write_text(path.read_text()[:100])
    assert run(["check", str(path)]) == 2


def test_no_file_is_lost(tmp_path, capsys):
    problem, old = tmp_path / "p.toml", tmp_path / "old.json"
    problem.write_text(text := shipped()["academic"].read_text())
    old.write_text("kept")
    assert run(["verify", str(problem), "--out", str(problem)]) == 2
    assert run(["verify", str(problem), "--out", str(tmp_path / "none" / "c.json")]) == 2
    assert "there is no folder" in capsys.readouterr().err
    both = str(tmp_path / "both.png")
    assert run(["verify", str(problem), "--out", both, "--plot", both]) == 2
    assert run(["verify", str(problem), "--degree", "2", "--out", str(old)]) == 3
    assert (problem.read_text(), old.read_text()) == (text, "kept")


def test_set_overrides_a_parameter():
    assert run(["verify", "reserved_looking_names"]) == 0
    assert run(["verify", "reserved_looking_names", "--set", "gamma=-1"]) == 1


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "flint"}),
        (["verify", "van_der_pol"], {"scipy", "sympy", "cvxpy", "torch", "z3", "rich"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, unwanted):
    script = f"import sys, cegis.cli; assert cegis.cli.run({arguments}) == 0; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not unwanted & set(done.stdout.splitlines()[-1].split())


def test_progress_shows_on_a_terminal_and_leaves_the_json_clean():
    ours, theirs = pty.openpty()
    done = subprocess.run(
        [*CEGIS, "verify", "van_der_pol", "--json"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
        check=True,
    )
    assert b"0:00:0" in os.read(ours, 100_000)
    assert json.loads(done.stdout)["verdict"] == "proved"
    os.close(ours), os.close(theirs)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a worker with its parent")
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_signal_leaves_no_process_behind(number, code):
    with subprocess.Popen(
        [*CEGIS, "verify", "dubins", "--verifier", "z3", "--degree", "8"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        workers = until(psutil.Process(process.pid).children)
        time.sleep(0.5)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == code
    assert until(lambda: gone(*workers))
