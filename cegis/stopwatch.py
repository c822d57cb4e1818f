"""A stopwatch that stops for imports, so that a back end's time is that of its work."""

from __future__ import annotations

import builtins
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_stopped_for = 0.0
_depth = 0


def now() -> float:
    return time.perf_counter() - _stopped_for


@contextmanager
def stopped() -> Iterator[None]:
    global _stopped_for, _depth
    began = time.perf_counter()
    _depth += 1
    try:
        yield
    finally:
        _depth -= 1
        if not _depth:
            _stopped_for += time.perf_counter() - began


@cache
def stop_for_every_import() -> None:
    """For a process of our own. Solvers import much of themselves only when first called."""
    original = builtins.__import__

    def timed(*args: Any, **keywords: Any) -> Any:
        with stopped():
            return original(*args, **keywords)

    builtins.__import__ = timed
