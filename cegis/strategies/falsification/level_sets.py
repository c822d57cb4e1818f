"""Traps that are one side of a polynomial's level set."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.language.expr import Expr, add, var
from cegis.kernel.language.formula import Atom, Formula, closed, opposite
from cegis.numerics.evaluate import Array, Evaluator
from cegis.numerics.integrals import first_integrals
from cegis.numerics.rounding import round_down, round_up
from cegis.numerics.sampling import sample

_GENERATIONS, _BROOD = 25, 40


def level_traps(field: dict[str, Expr], target: Formula, end: Array) -> Iterator[Formula]:
    """Candidates that part a bounded target from the state `end`."""
    names, rng = tuple(field), np.random.default_rng(0)
    box = as_box(hull(target, names) or {})
    if not box or not len(points := sample(closed(target), box, 100 * len(names), rng)):
        return
    for integral in first_integrals(field):
        for g in (integral, opposite(integral)):
            values = Evaluator([g], names)(np.vstack([end, points]))[:, 0]
            if (gap := values[0] - values[1:].max()) > 0:
                yield Atom(g - round_down(values[0] - gap / 4, 1, gap / 4), strict=False)
    if (shield := _shield(field, points, rng)) is not None:
        yield Atom(shield, strict=False)


def _shield(field: dict[str, Expr], points: Array, rng: np.random.Generator) -> Expr | None:
    """An ellipsoid round the points that the flow leaves everywhere, as round a source.

    Random search widens the least angle at which it does. The expression is negative inside.
    """
    names, size = tuple(field), len(field)
    flow = Evaluator(list(field.values()), names)
    middle, width = points.mean(axis=0), np.ptp(points, axis=0) / 2 + 1e-300
    cloud = np.column_stack([(points - middle) / width, np.ones(len(points))])
    sphere = rng.normal(size=(150 * size, size))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    best, angle, reach = np.eye(size, size + 1), -np.inf, 0.4
    for _ in range(_GENERATIONS * size):
        maps = best + reach * rng.normal(size=(_BROOD, size, size + 1)) * rng.random((_BROOD, 1, 1))
        maps /= 1.02 * np.linalg.norm(cloud @ maps.mT, axis=2).max(axis=1)[:, None, None]
        linear, shift = maps[:, :, :size], maps[:, None, :, size]
        rates = flow(middle + width * ((sphere - shift) @ np.linalg.inv(linear).mT)) / width
        with np.errstate(all="ignore"):
            rates = rates @ linear.mT
            angles = ((rates * sphere).sum(axis=2) / np.linalg.norm(rates, axis=2)).min(axis=1)
        top = int(np.nan_to_num(angles, nan=-2).argmax())
        if angles[top] > angle:
            best, angle = maps[top], angles[top]
        else:
            reach *= 0.7
        if angle > 0.1 or reach < 0.005:
            break
    return _ellipsoid(names, best, middle, width) if angle > 0 else None


def _ellipsoid(names: tuple[str, ...], affine: Array, middle: Array, width: Array) -> Expr:
    """|affine (x - middle) / width|^2 - 1 as a sum of squares with short coefficients."""
    linear = affine[:, :-1]
    centre = middle - width * np.linalg.solve(linear, affine[:, -1])
    offsets = [var(x) - round_up(c, 4, w) for x, c, w in zip(names, centre, width, strict=True)]
    rows = np.linalg.qr(linear, mode="r") / width
    forms = (
        add(*(round_up(a, 4) * x for a, x in zip(row[k:], offsets[k:], strict=True)))
        for k, row in enumerate(rows)
    )
    return add(*(form**2 for form in forms), -1)
