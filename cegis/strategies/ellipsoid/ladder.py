"""The templates and identities to try, cheapest first."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from cegis.problem import Regions
from cegis.sos.programme import SMALL
from cegis.strategies.ellipsoid.frame import Draft, Frame, Template
from cegis.strategies.ellipsoid.identities import Shape

#: The most equations for which full bases are tried: at once, and when lean ones have failed.
_CHEAP, _DEAR = 500, 2000
#: Odd, so that Lv has an even degree, as a sum of squares has.
_ORDERS = (3, 5, 7, 9)
#: If the identity for a full quadratic costs more than this, a sparse one is tried first.
_DEAR_QUADRATIC = 2.0


@dataclass(frozen=True)
class Rung:
    template: Template
    shape: Shape

    def frame(self, regions: Regions, tolerance: float, most: float) -> Frame:
        """With Taylor models of the lowest order whose error is tolerable, or else of the highest
        whose identity costs at most `most`."""
        frame = Frame(regions, self.shape)
        if frame.error > tolerance and Draft(frame, self.template).flow_cost() > most:
            return frame
        for order in _ORDERS[1:]:
            if frame.error <= tolerance:
                break
            finer = Frame(regions, replace(self.shape, order=order))
            if Draft(finer, self.template).flow_cost() > most:
                break
            if finer.error < frame.error / 2:
                frame = finer
        return frame


def ladder(regions: Regions) -> list[Rung]:
    """The cheapest quadratic first, then more expensive ones, then quartics."""
    lean, full = Shape(dense=_CHEAP), Shape(dense=_DEAR)
    frame = Frame(regions, lean)

    def size(degree: int) -> int:
        """The number of equations of an identity with full bases."""
        return math.comb(len(frame.box) + degree + degree % 2, len(frame.box))

    rungs = [Rung(Template(2), lean)]
    if Draft(frame, Template(2)).flow_cost() > _DEAR_QUADRATIC:
        rungs.insert(0, Rung(Template(2, neighbours=True), lean))
    if _CHEAP < size(1 + frame.degree) <= _DEAR:
        rungs.append(Rung(Template(2), full))
    has_full = size(4) <= _CHEAP and size(3 + frame.degree) <= _DEAR
    if size(4) > SMALL or not has_full:
        rungs.append(Rung(Template(4, separable=True), Shape()))
    if has_full:  # Degree 6 leaves room for a multiplier of v even if the dynamics are linear.
        rungs.append(Rung(Template(4), replace(full, degree=6 if size(6) <= _CHEAP else 0)))
    return rungs
