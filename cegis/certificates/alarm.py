"""The checker looks at the clock between steps, but a certificate can make one step very long."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cegis.kernel.deadline import Deadline

_GRACE = 0.25  # Seconds in which the work may still notice the deadline by itself.


@contextmanager
def enforced(deadline: Deadline) -> Iterator[None]:
    """Raise OutOfTime even within a step, if the process has an alarm that nothing else uses."""
    if not (deadline.remaining < 1e8 and _is_free()):
        yield
        return
    signal.signal(signal.SIGALRM, lambda *_: deadline.check())
    signal.setitimer(signal.ITIMER_REAL, deadline.remaining + _GRACE)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)


def _is_free() -> bool:
    return (
        hasattr(signal, "setitimer")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
        and not any(signal.getitimer(signal.ITIMER_REAL))
    )
