"""Unbounded sets round the direction in which a run goes off to infinity.

Far out, each state that grows is about a power of the one that grows least. That direction usually
attracts, so a cone round it is invariant.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from cegis.kernel.language.expr import ONE, Expr, const, var
from cegis.kernel.language.formula import Atom, Formula, all_of, greater
from cegis.numerics.evaluate import Array, Margin, bounds
from cegis.numerics.rounding import round_down, round_up
from cegis.numerics.simulation import Simulation

_GROWS = 0.15  # A state grows if its exponent is this share of the greatest.
_DISTANCES = (1.5, 3, 10, 100, 10_000)  # Of a cone's tip, in sizes of the starts.
#: How the states that grow are bounded, and how the others are.
_SHAPES = (
    ("free", "free"),
    ("below", "free"),
    ("below", "constant"),
    ("ratio", "free"),
    ("ratio", "constant"),
    ("ratio", "ratio"),
)
_SPREAD = 3  # A ratio may be this many times less than in the limit, or more.


@dataclass(frozen=True)
class Cone:
    region: Formula
    #: The state that grows least, scaled to be a little above 1 at the tip.
    lead: Expr
    #: In proportion to the exponents, for the kernel's charts.
    weights: dict[str, int]

    @property
    def fields(self) -> dict[str, Any]:
        """For a lemma that is about it."""
        return {"weights": self.weights} if set(self.weights.values()) != {1} else {}


def cones(seen: Simulation, run: int) -> Iterator[Cone]:
    """Guesses that hold the end of an escaping run, the nearest and widest first."""
    names, path = seen.problem.states, seen.runs.path(run)
    path = path[(np.abs(path) < 1e30).all(axis=1)]
    size, norms = float(np.abs(bounds(seen.hull)).max()) or 1.0, np.abs(path).max(axis=1)
    middle = path[(norms >= math.sqrt(norms[-1] * size)).argmax()]
    growth = np.log((np.abs(path[-1]) + size) / (np.abs(middle) + size))
    if not growth.max() > 0:
        return
    growing = [k for k in range(len(names)) if growth[k] > _GROWS * growth.max()]
    lead = min(growing, key=lambda k: round(4 * growth[k] / growth.max()))
    ratios = {k: Fraction(growth[k] / growth[lead]).limit_denominator(3) for k in growing}
    unit = math.lcm(*(ratio.denominator for ratio in ratios.values()))
    weights = {x: max(1, min(int(unit * ratios.get(k, 1)), 12)) for k, x in enumerate(names)}
    signs = [1 if x > 0 else -1 for x in path[-1]]
    outward = [sign * var(x) for sign, x in zip(signs, names, strict=True)]
    tried = set()
    for distance in _DISTANCES:
        tip = round_up(distance * size, 1)
        before = np.flatnonzero(path[:, lead] * signs[lead] < float(tip))
        if not len(tail := path[before.max(initial=-1) + 1 :] * signs):
            return
        for shapes in _SHAPES:
            faces = [greater(outward[lead], const(tip), strict=False)]
            for k in (
                k for k in range(len(names)) if k != lead and seen.problem.dynamics[k] != ONE
            ):
                sides = (outward[k], tail[:, k]), (outward[lead], tail[:, lead])
                exponent = Fraction(weights[names[k]], weights[names[lead]])
                faces += _faces(
                    shapes[k not in growing], *sides, exponent if k in growing else None
                )
            region = all_of(faces)
            if region not in tried and Margin(region, names).holds(path[-1:]).all():
                tried.add(region)
                yield Cone(region, outward[lead] / (tip * 4 / 5), weights)


def _faces(
    shape: str, own: tuple[Expr, Array], lead: tuple[Expr, Array], exponent: Fraction | None
) -> list[Atom]:
    """For one state, from its values beyond the tip. It grows like a power of the lead, or not."""
    (x, values), (y, leading) = own, lead
    if shape == "free":
        return []
    if shape == "below":
        return [greater(x, const(round_down(abs(values[0]) / 3, 1)), strict=False)]
    if shape == "constant":
        room = float(np.ptp(values) + np.abs(values).max() / 10) or 0.1
        low, high = round_down(values.min() - room, 1, room), round_up(values.max() + room, 1, room)
        return [greater(x, const(low), strict=False), greater(const(high), x, strict=False)]
    if exponent is None:
        return [greater(y, side, strict=False) for side in (x, -x)]
    p, q = exponent.denominator, exponent.numerator
    limit = float(values[-1] / leading[-1] ** float(exponent))
    low, high = round_down((limit / _SPREAD) ** p, 1), round_up((limit * _SPREAD) ** p, 1)
    between = [greater(x**p, low * y**q, strict=False), greater(high * y**q, x**p, strict=False)]
    return between + [Atom(x, strict=False)] * (p % 2 == 0)
