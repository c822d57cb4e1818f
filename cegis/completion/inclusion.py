"""Whether the kernel will accept that one set lies in another."""

from __future__ import annotations

from collections.abc import Mapping

from cegis.completion.subdivision import prove
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.formula import Formula
from cegis.kernel.obligations.inclusion import inclusion

_GUESSES = 3000


@precision()
def included(
    subset: Formula,
    superset: Formula,
    names: tuple[str, ...],
    deadline: Deadline,
    weights: Mapping[str, int] | None = None,
) -> bool:
    """False may also mean that it would take long to show."""
    try:
        for obligation in inclusion("inclusion", subset, superset, names, weights):
            prove(obligation, None, deadline, _GUESSES)
    except (Invalid, Undecided):
        return False
    return True
