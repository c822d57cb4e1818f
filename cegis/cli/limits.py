"""Holds drawing and exporting to a time limit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from cegis.certificates.alarm import enforced
from cegis.cli.endings import TimedOut
from cegis.kernel.deadline import Deadline, OutOfTime
from cegis.kernel.language.formula import FALSE, atoms
from cegis.problem import Problem

_PER_SECOND = 500  # States and inequalities that a picture takes in, roughly.
_NEGLIGIBLE = 0.5  # Seconds.


@contextmanager
def limited(deadline: Deadline, timeout: float, undone: str) -> Iterator[None]:
    """Raises TimedOut, which says what is left undone."""
    try:
        with enforced(deadline):
            deadline.check()
            yield
    except OutOfTime:
        reason = f"{undone}: the time limit of {timeout:g} s ran out. Try a longer --timeout."
        raise TimedOut(reason) from None


def drawing_time(problem: Problem) -> float:
    """The seconds that its size adds to a picture, or 0 if it is small."""
    sets = problem.safe, problem.target, problem.initial or FALSE
    seconds = (len(problem.states) + sum(len(atoms(each)) for each in sets)) / _PER_SECOND
    return seconds if seconds > _NEGLIGIBLE else 0.0
