"""Guesses, from samples, the levels on which the bound on the arrival time rests."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from cegis.kernel.barriers.arrival import Levels
from cegis.kernel.barriers.conditions import ConstraintSet, Rules
from cegis.kernel.barriers.forms import Form
from cegis.kernel.barriers.regions import RegionName
from cegis.numerics.evaluate import Array
from cegis.numerics.readings import Readings
from cegis.numerics.rounding import round_down, round_up
from cegis.numerics.samples import Samples


def guess_levels(
    conditions: ConstraintSet,
    rules: Rules,
    readings: Readings,
    samples: Samples,
    caution: int = 0,
) -> Levels | None:
    """Levels with room to spare at every sample, and more for more `caution`.

    None if a sample leaves no room. Nothing here is trusted: the levels are then proved.
    """
    guides, keep = rules.guides, 0.5**caution

    def values(region: RegionName, forms: list[Form]) -> Array:
        known = {form: readings.of(form, samples[region]) for form in set(forms)}
        return np.column_stack([known[form] for form in forms])

    barriers, rankings = [g.barrier for g in guides], [g.ranking for g in guides]
    entry, first = np.hsplit(values("start", barriers + rankings), 2)
    height, ranking, speed = np.hsplit(
        values("transit", barriers + rankings + [c.lie for c in rankings]), 3
    )
    least = entry.max(axis=1).min()
    if not (least > 0 and np.isfinite(first).all() and np.isfinite(ranking + speed).all()):
        return None
    gains = [g.gain.value if g.gain.op == "const" else 0 for g in guides]
    if conditions.nested and min(gains) > 0:  # The constraint set itself gives the rate.
        barrier = round_down(0.7 * keep * least, 2)
        rate = min(gains) * barrier
    else:
        barrier = Fraction(0)
        slowest = speed[height >= 0].min(initial=np.abs(speed).max(initial=0) + 1)
        if slowest <= 0:
            return None
        rate = round_down(0.2 * keep * slowest, 2)
    low, high = (
        first.min(),
        max(first.max(), ranking[height >= float(barrier)].max(initial=-np.inf)),
    )
    span = (high - low) or abs(high) or 1.0
    floor = round_down(low - 0.05 * span / keep, 3, span)
    if barriers == rankings and len(guides) == 1:
        floor = barrier or round_down(0.3 * keep * least, 2)
    return Levels(barrier, floor, round_up(high + 0.1 * span / keep**2, 3, span), rate)
