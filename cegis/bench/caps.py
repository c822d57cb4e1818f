"""A command under caps on time, memory and threads.

This is for the keeper's process alone: it takes every descendant to belong to the command.
"""

from __future__ import annotations

import ctypes
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from resource import struct_rusage
from typing import Literal

import psutil

from cegis.bench.run import Limits

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
_MB = 2**20
_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024
_PR_SET_CHILD_SUBREAPER = 36
_POLL_SECONDS = 0.05
_POLLS_A_SCAN = 5  # Listing the descendants costs far more than reading their memory.


class Abandoned(Exception):
    """Nobody waits for the result any more."""


@dataclass(frozen=True)
class Ended:
    #: The exit code, or minus the signal.
    code: int
    #: The cap that the command went past, if any.
    exceeded: Literal["timeout", "memory"] | None
    output: str
    errors: str
    wall_seconds: float
    cpu_seconds: float
    peak_mb: float


def thread_limits(threads: int) -> dict[str, str]:
    names = [f"{pool}_NUM_THREADS" for pool in _THREAD_POOLS] + ["VECLIB_MAXIMUM_THREADS"]
    return dict.fromkeys(names, str(threads))


def capped(command: Sequence[str], folder: Path, limits: Limits, quit: threading.Event) -> Ended:
    """Run the command in `folder`. None of its processes outlives this call."""
    if sys.platform == "linux":  # Adopt its orphans, so that none can slip away.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        began = time.monotonic()
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            cwd=folder,
            env=os.environ | thread_limits(limits.threads) | {"TMPDIR": str(folder)},
        )
        watch = _Watch(limits, quit)
        watch.start()
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.monotonic() - began
        child.returncode = os.waitstatus_to_exitcode(status)
        watch.over.set()
        watch.join()
        usages = [usage, *watch.sweep()]
        if quit.is_set():
            raise Abandoned
        # The kernel's own peak catches a spike between two polls.
        peak = max(watch.peak, *(each.ru_maxrss * _MAXRSS_UNIT for each in usages)) / _MB
        output.seek(0)
        errors.seek(max(0, errors.seek(0, os.SEEK_END) - 4096))
        return Ended(
            child.returncode,
            "memory" if peak > 1024 * limits.memory else "timeout" if watch.late else None,
            output.read(64 * _MB).decode(errors="replace"),
            errors.read().decode(errors="replace"),
            wall,
            sum(each.ru_utime + each.ru_stime for each in usages),
            peak,
        )


class _Watch(threading.Thread):
    """Kills this process's descendants when they pass a cap.

    It counts resident memory. A limit on address space would be simpler, but torch and the
    BLAS libraries reserve gigabytes that they never touch.
    """

    def __init__(self, limits: Limits, quit: threading.Event) -> None:
        super().__init__(daemon=True)
        self.limits, self.quit = limits, quit
        self.over = threading.Event()
        self.peak = 0
        self.late = False
        self.family: set[psutil.Process] = set()

    def run(self) -> None:
        end, polls = time.monotonic() + self.limits.timeout, 0
        while not self.over.wait(_POLL_SECONDS):
            if polls % _POLLS_A_SCAN == 0:
                self._scan()
            polls += 1
            self.peak = max(self.peak, sum(map(_resident, self.family)))
            self.late = time.monotonic() > end
            if self.late or self.peak > 1024 * _MB * self.limits.memory or self.quit.is_set():
                self._kill()
                return

    def sweep(self) -> list[struct_rusage]:
        """Kill and reap whatever the command left behind."""
        usages = []
        while True:
            self._kill()
            try:
                usages.append(os.wait4(-1, 0)[2])
            except ChildProcessError:
                return usages

    def _scan(self) -> None:
        living = {member for member in self.family if member.is_running()}
        self.family = living.union(psutil.Process().children(recursive=True))

    def _kill(self) -> None:
        self._scan()
        for member in self.family:
            with suppress(psutil.Error):
                member.kill()


def _resident(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0
