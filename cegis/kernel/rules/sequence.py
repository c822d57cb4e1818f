"""The sequence rule: one statement takes over where another ends.

Theorem. Let the first statement bring runs into a set, from all of which the second speaks of every
run, under at least the disturbances that can still come. Then the runs of the first go on as the
second says, and are in one of the two sets `within` all the way. Times add. If the first is an
`Unless`, some runs may never arrive, so the whole is an `Unless` that says nothing of times.

Proof. The system does not depend on the time, so the rest of a run is a run, under the rest of its
signal. The second cannot be a `SomeRun`, whose one start need not be where the first ends.
"""

from __future__ import annotations

from dataclasses import replace

from cegis.kernel.errors import Invalid
from cegis.kernel.language.box import within as box_within
from cegis.kernel.language.formula import FALSE, merged
from cegis.kernel.lemma import Lemma
from cegis.kernel.signals import values_between
from cegis.kernel.statements import SEAL, SomeRun, Statement, Unless, Until


def sequence(lemma: Lemma) -> Statement:
    first, then = (lemma.premise(index, Statement, count=2) for index in (0, 1))
    arrives = isinstance(first, Until | SomeRun) and isinstance(then, Until)
    if not (isinstance(first, Until | Unless | SomeRun) and (arrives or isinstance(then, Unless))):
        raise Invalid("a sequence needs runs that arrive, and then a statement about every run")
    assert isinstance(then, Until | Unless)
    if isinstance(first, Until | Unless):
        coming = first.disturbances
    elif first.ended:
        raise Invalid("nothing follows a run that ends")
    else:
        coming = values_between(first.signal, first.time, None)
    if not box_within(coming, then.disturbances):
        raise Invalid("the second part of a sequence allows fewer disturbances than the first")
    done = [then.goal] if isinstance(then, Unless) else []  # Of such a run no more is asked.
    lemma.include("handover", first.arrival, merged([then.start, *done]))
    within = merged([first.within, then.within])
    if isinstance(first, SomeRun):
        if not (isinstance(then, Unless) and then.goal == FALSE):
            raise Invalid("a single run can be followed only into a set that no run leaves")
        if then.returns:
            return replace(first, seal=SEAL, within=within, goal=then.start, fate="returns")
        return replace(first, seal=SEAL, within=within, goal=then.within, fate="stays")
    if isinstance(first, Unless):
        assert isinstance(then, Unless)
        return Unless(SEAL, first.start, within, then.goal, coming, min(first.ends, then.ends))
    latest, attained = first.latest + then.latest, first.attained and then.attained
    both = replace(then, seal=SEAL, start=first.start, within=within, disturbances=coming)
    if isinstance(both, Unless):
        return replace(both, seal=SEAL, latest=latest, attained=attained, returns=False)
    earliest = first.earliest + both.earliest
    return replace(both, seal=SEAL, earliest=earliest, latest=latest, attained=attained)
