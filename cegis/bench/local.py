"""Runs on this machine, each in the care of a keeper process."""

from __future__ import annotations

import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

import psutil

from cegis.bench.caps import Abandoned, thread_limits
from cegis.bench.machine import anonymous
from cegis.bench.rows import Finished, Row, failure
from cegis.bench.run import Run


def execute(run: Run, is_abandoned: Callable[[], bool] = lambda: False) -> Finished:
    """Carry out one run. If this process dies, the keeper sees its input close."""
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "cegis.bench.keeper"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | thread_limits(1),
            start_new_session=True,  # A signal to the sweep's group must leave it to tidy up.
        ) as keeper,
    ):
        assert keeper.stdin and keeper.stdout
        with suppress(BrokenPipeError):
            pickle.dump(run, keeper.stdin)
            keeper.stdin.flush()
        while not select.select([keeper.stdout], [], [], 0.1)[0]:
            if is_abandoned():
                raise Abandoned
        try:
            finished: Finished = pickle.load(keeper.stdout)
        except (EOFError, pickle.UnpicklingError):
            _end_session(keeper.pid)
            errors.seek(0)
            lines = errors.read().decode(errors="replace").splitlines() or ["it was killed"]
            reason = anonymous(f"the process that watched the run died: {lines[-1]}")
            return Finished(Row.of(run, failure("crash", reason)))
        return finished


def _end_session(leader: int) -> None:
    """The leader is not yet reaped, so no other session can have taken its id."""
    for pid in psutil.pids():
        with suppress(OSError):
            if os.getsid(pid) == leader:
                os.kill(pid, signal.SIGKILL)


def sweep(runs: Sequence[Run], jobs: int | None = None) -> Generator[Finished, None, None]:
    """Results as they finish, `jobs` runs at a time. Closing the generator ends the rest."""
    stopped = threading.Event()
    pool = ThreadPoolExecutor(jobs or room_for(runs))
    try:
        for future in as_completed(pool.submit(execute, run, stopped.is_set) for run in runs):
            yield future.result()
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def room_for(runs: Sequence[Run]) -> int:
    """How many runs fit side by side without competing for physical cores or for memory."""
    cores = psutil.cpu_count(logical=False) or 1
    if hasattr(os, "sched_getaffinity"):
        cores = min(cores, len(os.sched_getaffinity(0)))
    memory = psutil.virtual_memory().total / 2**30
    fits = (min(cores / run.limits.threads, memory / run.limits.memory) for run in runs)
    return max(1, int(min(fits, default=1)))
