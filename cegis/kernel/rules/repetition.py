"""The repetition rule: runs that come back to their starts never leave.

Theorem. Let every run from a set be back in it at a time of at least S > 0, and in `within` until
then. Then every such run exists for ever, stays in `within`, and returns again and again.

Proof. Apply the premise to the rest of the run at each return. The k-th comes at k S or later, so
these stretches cover all time. Returns that take no time, or ever less, would not.
"""

from __future__ import annotations

from cegis.kernel.errors import Invalid
from cegis.kernel.language.formula import FALSE
from cegis.kernel.lemma import Lemma
from cegis.kernel.statements import SEAL, Unless, Until


def repetition(lemma: Lemma) -> Unless:
    lap = lemma.premise(0, Until, count=1)
    if lap.earliest <= 0:
        raise Invalid("the returns are not shown to take a positive time")
    lemma.include("return", lap.arrival, lap.start)
    return Unless(
        SEAL, lap.start, lap.within, FALSE, lap.disturbances, "never", lap.within, returns=True
    )
