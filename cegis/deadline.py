"""How a run that has a deadline is asked for, and how it can end early."""

from __future__ import annotations

from numbers import Real

from cegis.errors import InputError


class Death(Exception):
    """A worker process ended without an answer. The message says how."""


def require_timeout(seconds: object) -> None:
    if not (isinstance(seconds, Real) and float(seconds) > 0):
        raise InputError(f"the timeout must be a positive number of seconds, not {seconds!r}.")
