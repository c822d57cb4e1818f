"""The caps, and what is made of a run's output. A stand-in plays the part of `cegis`."""

import json
import subprocess
import sys

import psutil
import pytest
from sweeps import PROBLEMS

from cegis.bench.caps import Ended
from cegis.bench.keeper import result_of
from cegis.bench.machine import anonymous
from cegis.bench.measures import share
from cegis.bench.run import Run
from cegis.problem import Problem

# In a process of its own, since a keeper kills all its descendants.
_KEEPER = """
import sys, threading
from pathlib import Path
from cegis.bench import keeper
from cegis.bench.run import Limits, Run
script, problem, timeout = sys.argv[1:]
keeper.GRACE, keeper._CEGIS = 0.1, (sys.executable, "-S", "-c", script)
run = Run("p.toml", problem.encode(), limits=Limits(float(timeout), memory=0.125, threads=3))
sys.stdout.buffer.write(keeper.carry_out(run, Path.cwd(), threading.Event()).row.to_line())
"""


@pytest.fixture
def kept(tmp_path):
    def run(script, timeout=100):
        script = "import json, os, sys, time\n" + script
        command = [sys.executable, "-c", _KEEPER, script, PROBLEMS["decay"], str(timeout)]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, timeout=200))

    return run


def test_a_hang_is_ended(kept):
    row = kept("import signal; signal.signal(15, signal.SIG_IGN); time.sleep(999)", timeout=0.2)
    assert (row["verdict"], row["failure"]) == ("unknown", "timeout")
    assert row["wall_seconds"] >= 0.3


def test_the_memory_cap_is_for_all_processes_together(kept):
    row = kept("os.fork(); hoard = b'x' * (75 << 20); time.sleep(999)")
    assert row["failure"] == "memory" and row["peak_mb"] > 128


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
def test_threads_are_fixed_and_a_daemon_is_not_left_behind(kept):
    row = kept(
        "if not (pid := os.fork()): os.setsid(); time.sleep(999)\n"
        "threads = os.environ['OPENBLAS_NUM_THREADS']\n"
        "print(json.dumps(dict(verdict='unknown', pid=pid, threads=threads, argv=sys.argv)))\n"
        "sys.exit(3)"
    )
    assert row["threads"] == "3" and "--jobs=3" in row["argv"] and "failure" not in row
    assert not psutil.pid_exists(row["pid"])


def test_a_proof_that_the_checker_rejects_does_not_count(kept):
    row = kept(
        "checking = sys.argv[1] == 'check'\n"
        "print(json.dumps({'message': 'v < 0'} if checking else {'verdict': 'proved'}))\n"
        "sys.exit(checking)"
    )
    assert (row["verdict"], row["failure"], row["share"]) == ("unknown", "unchecked", None)
    assert "v < 0" in row["reason"]


@pytest.mark.parametrize(
    ("code", "output", "words"),
    [
        (1, "", "code 1: Boom"),  # Python's code for an exception is that of `refuted`.
        (0, "[]", "code 0"),
        (0, '{"verdict": "refuted"}', "code 0"),
        (-11, '{"verdict": "proved"}', "Segmentation fault"),
        (70, '{"verdict": "error", "reason": "an internal fault"}', "an internal fault"),
    ],
)
def test_output_that_disagrees_with_the_exit_code_is_a_crash(code, output, words):
    result = result_of(Ended(code, None, output, "Traceback\nBoom\n", 1, 1, 1), Run("p", b""))
    assert (result["verdict"], result["failure"]) == ("unknown", "crash")
    assert words in result["reason"]


def test_paths_are_cut_and_mathematics_is_not():
    paths = {"notes": ['File "/home/ann/lib/x.py"', "/opt/a/b.so: not found"]}
    assert anonymous(paths) == {"notes": ['File "x.py"', "b.so: not found"]}
    for text in ("1/2/3", "(x + 1)/y/z", "https://example.org/a/b", "./p.toml", "x / y"):
        assert anonymous(text) == text


def test_the_share_is_of_the_safe_set_and_not_of_its_box():
    def shared(safe):
        problem = Problem({"x": "-x", "y": "-y"}, safe=safe, target="x^2 + y^2 < 1")
        return share(problem, problem.target)

    assert shared("x^2 + y^2 < 4") == pytest.approx(1 / 4, abs=0.01)
    assert shared("x < 4") is None
