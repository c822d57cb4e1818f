"""Runs a job in a process of its own, which the deadline can end.

It is a fresh interpreter, not a fork or a `multiprocessing` child, so it is safe beside threads and
never re-runs the caller's script.
"""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from queue import SimpleQueue
from typing import IO, TypeAlias

from cegis import stopwatch
from cegis.attempts.attempt import Event, Outcome, Spent
from cegis.deadline import Death
from cegis.errors import BackendMissing, CegisError, InputError
from cegis.kernel.deadline import Deadline, OutOfTime

Message: TypeAlias = Event | Outcome | Exception
#: Picklable work, which is given a function to report its events to.
Job: TypeAlias = Callable[[Callable[[Event], None]], Outcome]
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_PR_SET_PDEATHSIG = 1


class Worker:
    """Puts (key, message) on the queue. The last message is an Outcome or an exception."""

    def __init__(
        self, key: int, job: Job, deadline: Deadline, queue: SimpleQueue[tuple[int, Message]]
    ) -> None:
        order = pickle.dumps((deadline, time.monotonic())) + pickle.dumps(job)
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({os.getpid()})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**dict.fromkeys(_THREADS, "1"), **os.environ, "PYTHONPATH": path},
            process_group=0 if os.name == "posix" else None,
        )
        self._relay = threading.Thread(target=self._converse, args=(key, order, queue), daemon=True)
        self._relay.start()

    def _converse(self, key: int, order: bytes, queue: SimpleQueue[tuple[int, Message]]) -> None:
        process = self._process
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), process.stdout:
            with process.stdin:
                process.stdin.write(order)
            while True:
                message = pickle.load(process.stdout)
                queue.put((key, message))
                if isinstance(message, Outcome | Exception):
                    return
        queue.put((key, Death(_death(process.wait()))))

    def stop(self) -> None:
        """End it, with any program that it started."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if os.name == "posix":
                os.killpg(self._process.pid, signal.SIGKILL)
            else:
                self._process.kill()
        self._process.wait()
        self._relay.join(1)


def _death(code: int) -> str:
    if code == -9:
        return "the search was killed, most likely because memory ran out"
    cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    return f"the search or its back end crashed or ran out of memory ({cause})"


def serve(parent: int) -> None:
    """The worker's side."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Solvers print.
    deadline, sent = pickle.load(sys.stdin.buffer)
    _end_with(parent, deadline.remaining)
    job = pickle.load(sys.stdin.buffer)
    stopwatch.stop_for_every_import()
    began, waited = stopwatch.now(), time.monotonic() - sent
    ending: Outcome | Exception
    try:
        ending = job(lambda event: _send(channel, event))
    except Exception as error:
        ending = _portable(error)
    _send(
        channel,
        Spent("importing", max(waited, time.monotonic() - sent - (stopwatch.now() - began))),
    )
    _send(channel, ending)
    os._exit(0)


def _send(channel: IO[bytes], message: Message) -> None:
    channel.write(pickle.dumps(message))
    channel.flush()


def _end_with(parent: int, seconds: float) -> None:
    """Do not outlive a parent that is killed, even inside a solver that never returns."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(0)
    if os.name == "posix" and seconds < 1e8:
        signal.alarm(math.ceil(seconds) + 5)


def _portable(error: Exception) -> Exception:
    """An exception that can be pickled, whatever the original held."""
    if isinstance(error, OutOfTime | MemoryError):
        return OutOfTime() if isinstance(error, OutOfTime) else MemoryError()
    if isinstance(error, CegisError):
        return (BackendMissing if isinstance(error, BackendMissing) else InputError)(str(error))
    return RuntimeError("a worker failed:\n" + "".join(traceback.format_exception(error)))
