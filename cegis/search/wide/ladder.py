"""The templates and identities to try, cheapest first."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from cegis.claims.regions import Regions
from cegis.search.wide.frame import Draft, Frame, Template
from cegis.search.wide.identities import Shape

#: The most equations for which full bases are tried: at once, and when lean ones have failed.
_CHEAP, _DEAR = 500, 2000
#: Odd, so that Lv has an even degree, as a sum of squares has.
_ORDERS = (3, 5, 7, 9)


@dataclass(frozen=True)
class Rung:
    template: Template
    shape: Shape

    def frame(self, regions: Regions, tolerance: float, most: float) -> Frame:
        """With Taylor models of the lowest order whose error is tolerable, or else of the highest
        whose identity costs at most `most`."""
        frame = Frame(regions, self.shape)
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
    """Quadratics, then quartics. Each has lean bases first if full ones are dear."""
    frame = Frame(regions, Shape(order=_ORDERS[0]))

    def size(degree: int) -> int:
        return math.comb(len(frame.box) + degree + degree % 2, len(frame.box))

    quadratic, quartic = (size(max(degree, degree - 1 + frame.degree)) for degree in (2, 4))
    rungs = [Rung(Template(2), Shape(dense=_CHEAP))]
    if _CHEAP < quadratic <= _DEAR:
        rungs.append(Rung(Template(2), Shape(dense=_DEAR)))
    if size(4) > _CHEAP / 2:
        rungs.append(Rung(Template(4, separable=True), Shape()))
    if quartic <= _DEAR and size(4) <= _CHEAP:
        rungs.append(Rung(Template(4), Shape(6 if size(6) <= _CHEAP else 0, _DEAR)))
    elif size(4) <= _CHEAP / 2:
        rungs.append(Rung(Template(4, separable=True), Shape()))
    return rungs
