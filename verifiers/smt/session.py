"""A conversation with a solver, in SMT-LIB."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from cegis.formats import smtlib
from cegis.kernel.deadline import Deadline
from cegis.numerics.evaluate import to_float

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_RATIONAL = re.compile(r"[-/()\s\d.]+")


class Interpreter(NamedTuple):
    #: Carries out commands, and returns what the solver prints.
    run: Callable[[str], str]
    #: The command that asks whether the assertions can be met.
    check: str = "(check-sat)"


class Unknown(Exception):
    """The solver said neither `sat` nor `unsat`. The message is what it said."""


class Session:
    """Independent queries. `start` makes an interpreter, which answers `queries` of them."""

    def __init__(self, start: Callable[[], Interpreter], queries: int, deadline: Deadline) -> None:
        self._start, self._queries, self._deadline = start, queries, deadline
        self._asked = 0
        #: Commands that all queries share.
        self.header = ""

    def solve(self, commands: str, names: Sequence[str] = ()) -> list[float] | None:
        """None if the commands are unsatisfiable, or else the values of these names in a model."""
        self._deadline.check()
        if self._asked % self._queries == 0:
            self._solver = self._start()
            opening = self.header
        else:
            opening = "(pop 1)"
        self._asked += 1
        status = self._solver.run(f"{opening}(push 1){commands}\n{self._solver.check}").strip()
        if status == "unsat":
            return None
        if status != "sat":
            self._deadline.check()
            raise Unknown(" ".join(status.split())[:200] or "nothing")
        if not names:
            return []
        return values(self._solver.run(f"(get-value ({' '.join(map(smtlib.symbol, names))}))"))


def milliseconds(deadline: Deadline) -> int:
    """A solver's time limit, which ends just after the deadline, or in some weeks."""
    return 1 + math.ceil(1000 * min(deadline.remaining, 2e6))


def values(reply: str) -> list[float]:
    """The numbers in a reply to `get-value`. Each solver spells irrationals its own way: nan."""
    return [_value(text) for text in re.split(r"\$[\w%]+", reply)[1:]]


def _value(text: str) -> float:
    if not _RATIONAL.fullmatch(text):
        return math.nan
    top, *bottom = map(Fraction, _NUMBER.findall(text))
    return to_float((-1) ** text.count("-") * top / math.prod(bottom))
