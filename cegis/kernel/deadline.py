"""One deadline, shared by every part of a run."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass


class OutOfTime(Exception):
    """The deadline has passed."""


@dataclass(frozen=True)
class Deadline:
    """A moment on the system's monotonic clock, which worker processes share."""

    at: float = math.inf

    @classmethod
    def after(cls, seconds: float) -> Deadline:
        return cls(time.monotonic() + seconds)

    @property
    def remaining(self) -> float:
        return max(0.0, self.at - time.monotonic())

    def check(self) -> None:
        if time.monotonic() >= self.at:
            raise OutOfTime


NEVER = Deadline()
