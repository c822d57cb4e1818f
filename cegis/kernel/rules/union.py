"""The union rule: statements about the parts of a set of starts make one about the whole.

Theorem. Let each premise be an `Until`, or each an `Unless`, under the same disturbances. Then the
same holds from the union of their starts, for the unions of their other sets, and for the widest of
their times. If each is an `Attracts` with the same basin, so is the whole.

Proof. Every start is in one of the parts, and that part's statement says more.
"""

from __future__ import annotations

from cegis.kernel.errors import Invalid
from cegis.kernel.language.formula import merged
from cegis.kernel.lemma import Lemma
from cegis.kernel.statements import SEAL, Attracts, Unless, Until


def union(lemma: Lemma) -> Until | Unless:
    parts = [each for each in lemma.premises if isinstance(each, Until | Unless)]
    kinds = {(type(each), each.disturbances) for each in parts}
    if len(parts) != len(lemma.premises) or len(kinds) != 1:
        raise Invalid("a union needs statements of one kind about every run, and the same inputs")
    start = merged(each.start for each in parts)
    within = merged(each.within for each in parts)
    goal, disturbances = merged(each.goal for each in parts), parts[0].disturbances
    latest = max(each.latest for each in parts)
    attained = all(each.attained for each in parts if each.latest == latest)
    if timed := [each for each in parts if isinstance(each, Until)]:
        earliest = min(each.earliest for each in timed)
        return Until(SEAL, start, within, goal, disturbances, earliest, latest, attained)
    lasting = [each for each in parts if isinstance(each, Unless)]
    ends = min(each.ends for each in lasting)  # The weakest comes first in the alphabet.
    settles = merged(each.settles for each in lasting)
    basins = {each.basin if isinstance(each, Attracts) else None for each in lasting}
    claim = start, within, goal, disturbances, ends, settles, latest, attained
    if len(basins) == 1 and (basin := basins.pop()):
        return Attracts(SEAL, *claim, basin=basin)
    return Unless(SEAL, *claim)
