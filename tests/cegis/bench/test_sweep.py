"""Whole sweeps, undisturbed and disturbed. They must all end with the same verdicts."""

import os
import platform
import signal
import sys

import psutil
import pytest
from sweeps import VERDICTS, Sweep, gone, until

import cegis
from cegis.bench.journal import RESULTS


@pytest.fixture
def sweep(tmp_path):
    return Sweep(tmp_path)


def test_an_undisturbed_sweep(sweep):
    sweep.open_gate()
    assert "[4/4]" in sweep.finish("--jobs=2")
    assert sweep.verdicts == VERDICTS
    for row in sweep.rows:
        assert row.get("versions.cegis") and row.get("hardware.cpu")
        assert row.get("peak_mb") > 10 and row.get("cpu_seconds") > 0
        assert row.get("wall_seconds") > row.get("seconds")
        if row.solved:
            assert cegis.check(sweep.out / row.get("certificate")).status == "valid"
            assert row.get("recheck_seconds") > 0
        if row.outcome == "proved":  # The starts alone are an eighth of the safe set.
            assert 1 / 8 < row.get("share") <= 1 and row.get("stages.learning") > 0
    written = (sweep.out / RESULTS).read_text()
    assert not any(private in written for private in (str(sweep.folder), sys.prefix))
    assert f'"{platform.node()}"' not in written
    assert not any(sweep.scratch.iterdir())

    assert sweep.finish() == "Resuming: 4 runs are done.\n"
    assert (sweep.out / RESULTS).read_text() == written
    (sweep.folder / "typo.toml").write_text("[dynamics]")
    assert "Resuming: 3 runs" in sweep.finish()
    assert "Resuming: 3 runs" in sweep.finish("--retry")


def test_a_sweep_that_is_interrupted_and_then_killed_resumes_and_leaves_no_process(sweep):
    for how, code in ((signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)):
        with sweep.start("--jobs=2") as process:
            waiting = sweep.at_gate()
            until(lambda: sweep.rows)
            family = psutil.Process(process.pid).children(recursive=True)
            assert waiting in family
            os.killpg(process.pid, how)
            _, errors = process.communicate(timeout=60)
        assert process.returncode == code and "Traceback" not in errors
        assert ("The same command resumes" in errors) == (how == signal.SIGINT)
        until(lambda family=family: gone(*family) and not any(sweep.scratch.iterdir()), 60)
        assert ("decay", "gated") not in sweep.verdicts

    before = (sweep.out / RESULTS).read_bytes()
    (sweep.out / RESULTS).write_bytes(before + before[:50])  # As if killed in mid-write.
    sweep.open_gate()
    sweep.finish()
    assert sweep.verdicts == VERDICTS
    assert (sweep.out / RESULTS).read_bytes().startswith(before)


@pytest.mark.parametrize("victim", ["run", "keeper"])
def test_a_killed_run_is_a_row_that_says_so(sweep, victim):
    (sweep.folder / "suite.toml").write_text('problem = "decay.toml"\nlearner = "gated"')
    with sweep.start() as process:
        waiting = sweep.at_gate()
        (keeper,) = psutil.Process(process.pid).children()
        (run,) = keeper.children()
        {"run": run, "keeper": keeper}[victim].kill()
        assert process.wait(60) == 0
    (row,) = sweep.rows
    assert (row.get("verdict"), row.outcome) == ("unknown", "crash")
    assert "killed" in row.get("reason").lower()
    until(lambda: gone(waiting, run, keeper), 60)
