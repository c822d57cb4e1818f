"""Sweeps on a real scheduler and real workers, which these tests start on loopback."""

import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from sweeps import VERDICTS, Sweep, gone, started, until

import cegis
from cegis.bench import cluster
from cegis.errors import BackendMissing, InputError

LOOPBACK = Path(__file__).with_name("loopback.py")


@pytest.fixture
def sweep(tmp_path):
    pytest.importorskip("distributed", reason="needs the `dask` extra")
    return Sweep(tmp_path)


@pytest.fixture
def node(sweep):
    """Starts a scheduler or a worker, in a folder where the problem files are not."""
    with ExitStack() as stack:

        def start(*arguments):
            where = {"cwd": sweep.scratch, "env": sweep.env, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(started([LOOPBACK, *arguments], **where))
            address = process.stdout.readline().strip()
            assert address.startswith("tcp://127.0.0.1:")
            return process, address

        yield start


def test_a_worker_killed_part_way_changes_no_verdict(sweep, node):
    _, address = node("scheduler")
    workers = [node("worker", address)[0] for _ in range(2)]
    with sweep.start(f"--scheduler={address}", program=[LOOPBACK]) as client:
        waiting = sweep.at_gate()
        for problem in sweep.folder.glob("*.toml"):  # No disk is shared.
            problem.unlink()
        until(lambda: sweep.rows)
        (busy,) = (w for w in workers if w.pid in [parent.pid for parent in waiting.parents()])
        busy.kill()
        until(lambda: gone(waiting), 60)
        sweep.open_gate()
        _, errors = client.communicate(timeout=300)
    assert client.returncode == 0, errors
    assert sweep.verdicts == VERDICTS
    for row in sweep.rows:
        assert not row.solved or cegis.check(sweep.out / row.get("certificate")).status == "valid"


def test_no_run_outlives_its_client_and_a_lost_scheduler_is_an_error(sweep, node):
    scheduler, address = node("scheduler")
    node("worker", address)
    with sweep.start(f"--scheduler={address}", program=[LOOPBACK]) as client:
        waiting = sweep.at_gate()
        client.kill()
    until(lambda: gone(waiting), 60)

    sweep.env["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = "1s"
    with sweep.start(f"--scheduler={address}", program=[LOOPBACK]) as client:
        sweep.at_gate()
        scheduler.kill()
        _, errors = client.communicate(timeout=120)
    assert client.returncode == 2 and "The same command resumes" in errors
    assert "Traceback" not in errors
    assert ("decay", "gated") not in sweep.verdicts


def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch):
    pytest.importorskip("distributed", reason="needs the `dask` extra")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            next(cluster.sweep([], f"tcp://127.0.0.1:{deaf.getsockname()[1]}", print))


def test_a_missing_dask_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BackendMissing, match="`dask` extra"):
        next(cluster.sweep([], "never used", print))
