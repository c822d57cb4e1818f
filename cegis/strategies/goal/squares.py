"""One sum-of-squares identity for a case, where the flow bends along too many axes to cut them."""

from __future__ import annotations

from typing import Any

from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import Undecided
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Atom, Formula
from cegis.sos import interior
from cegis.sos.evidence import Domain
from cegis.sos.pieces import Case
from cegis.sos.programme import NOISE, Programme

_MOST_EQUATIONS = 1001  # As for degree 4 in ten variables, or degree 6 in six.
_ORDER = 3  # Of the Taylor models. It is odd, so that the Lie derivative's degree is even.


def identity(box: Box, failed: tuple[Formula, ...], deadline: Deadline) -> Any:
    """The evidence that the formulas never all fail in the box, or None."""
    atoms = {index: each for index, each in enumerate(failed) if isinstance(each, Atom)}
    programme = Programme(len(box))
    try:
        domain = Domain.of(Case(box, failed, atoms), _ORDER)
    except Undecided:
        return None
    if domain.size(programme.margin) > _MOST_EQUATIONS:
        return None
    needed = domain.nonnegative(-programme.margin)
    programme.require(needed.identity)
    found = interior.solve(programme, deadline, accuracy=10)
    return needed.leaf(found.multipliers[0], found.margin) if found.margin > NOISE else None
