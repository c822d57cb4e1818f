"""Runs on a Dask cluster. Problems go out, and certificates come back, inside the messages."""

from __future__ import annotations

import logging
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from cegis.bench import local
from cegis.bench.rows import Finished, Row, failure
from cegis.bench.run import Run
from cegis.errors import BackendMissing, CegisError, InputError

_CONNECT_SECONDS = 10


def sweep(
    runs: Sequence[Run], address: str, say: Callable[[str], None]
) -> Generator[Finished, None, None]:
    """Results as they finish. Dask gives a lost worker's runs to another."""
    try:
        import distributed
    except ImportError:
        raise BackendMissing(
            "--scheduler needs Dask. Install cegis with its `dask` extra, here and on the cluster."
        ) from None
    # It would log a traceback for each fault that is explained below.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        raise InputError(f"no Dask scheduler answers at '{address}' ({error}). {remedy}") from None
    with client:
        if not client.nthreads():
            say("The scheduler has no workers yet. Waiting for `dask worker` to join.")
        futures = {
            client.submit(_on_worker, run, pure=False, priority=-place): run
            for place, run in enumerate(runs)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            yield _result(future, futures.pop(future))
            future.release()  # Else Dask would run it again if its worker were lost.


def _result(future: Any, run: Run) -> Finished:
    from distributed import KilledWorker

    try:
        finished: Finished = future.result()
    except KilledWorker:
        return Finished(Row.of(run, failure("crash", "each worker that took this run died")))
    except (CancelledError, OSError):
        raise CegisError("the scheduler was lost. The same command resumes the sweep.") from None
    except Exception as error:
        remedy = "The scheduler and every worker need the same version of cegis as this machine."
        raise CegisError(f"the cluster cannot start a run ({error}). {remedy}") from None
    return finished


def _on_worker(run: Run) -> Finished:
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    # Dask cannot stop a task that has begun. It only marks it, when the client has gone.
    return local.execute(run, lambda: task.state == "cancelled")
