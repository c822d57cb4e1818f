"""From a floating-point point near a set to an exact point of the set as it is written."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from cegis.completion.points import has_point, point_near
from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.arithmetic.intervals import enclose, ranges_of
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import Atom, Formula, opposite
from cegis.numerics.evaluate import Array, Margin
from cegis.numerics.rounding import last_digit, round_near


def exact_point(
    formula: Formula, names: tuple[str, ...], point: Array, scale: Array, digits: int
) -> Box | None:
    """One within a few units of these digits of `scale`: a point, or a tiny box round one."""
    units = [last_digit(size, digits) for size in scale]
    near = [round_near(x, digits, size) for x, size in zip(point, scale, strict=True)]
    candidates = _candidates(Margin(formula, names), names, near, units)
    return next((box for box in candidates if has_point(formula, box)), None)


def _around(names: tuple[str, ...], centre: Sequence[Fraction], radii: Sequence[Fraction]) -> Box:
    return Box.of({x: (c - r, c + r) for x, c, r in zip(names, centre, radii, strict=True)})


def _candidates(
    margin: Margin, names: tuple[str, ...], near: list[Fraction], units: list[Fraction]
) -> Iterator[Box]:
    """The rounded point, its neighbours that floats find in the set, and roots of equations."""

    def moved(move: Array) -> list[Fraction]:
        return [x + int(k) * unit for x, k, unit in zip(near, move, units, strict=True)]

    yield Box(names, tuple(near), tuple(near))
    point, unit = np.array(near, float), np.array(units, float)
    values, slopes = (each[0] for each in margin.values.jacobian(point[None], unit))
    slopes = np.nan_to_num(slopes * unit, posinf=0, neginf=0)
    close = np.abs(values) <= 3 * np.abs(slopes).sum(axis=1)
    normals = slopes[close] / (np.abs(slopes[close]).max(axis=1, keepdims=True) + 1e-300)
    inward = np.rint(2 * normals.sum(axis=0))  # A corner needs many moves at once.
    moves = np.vstack([np.random.default_rng(0).integers(-1, 2, (60, len(names))), inward])
    moves = moves[np.argsort(np.abs(moves).sum(axis=1), kind="stable")]
    for move in moves[margin.holds(point + moves * unit)][:3]:
        yield Box.point(dict(zip(names, moved(move), strict=True)))
    tight = [atom for atom, flag in zip(margin.atoms, close, strict=True) if flag]
    equations = [a.expr for a in tight if not a.strict and Atom(opposite(a.expr), False) in tight]
    for move in (0 * inward, 2 * inward) if equations else ():
        root = point_near(margin.formula, _around(names, moved(move), units))
        if root is not None:
            yield from _short_roots(root, units, equations[0], margin.formula)


def _short_roots(
    root: Box, units: list[Fraction], equation: Expr, formula: Formula
) -> Iterator[Box]:
    """Rational points where there are some, and else a box with short bounds."""
    names, centre = root.names, root.centre
    fine = [
        last_digit(max(abs(float(x)) / 1e3, float(u)), 10)
        for x, u in zip(centre, units, strict=True)
    ]
    short = [x.limit_denominator(10**5) for x in centre]
    exact = [abs(a - b) < f for a, b, f in zip(centre, short, fine, strict=True)]
    if all(exact):
        yield Box(names, tuple(short), tuple(short))
    whole = as_box(hull(formula, names) or {})
    if whole and equation.polynomial:
        yield from _on_chords(equation, whole, centre, units)
    rounded = [round(x / f) * f for x, f in zip(centre, fine, strict=True)]
    middle = [a if known else b for a, b, known in zip(short, rounded, exact, strict=True)]
    yield _around(
        names, middle, [(not known) * 4 * f for f, known in zip(fine, exact, strict=True)]
    )
    yield _around(names, rounded, [4 * f for f in fine])


def _on_chords(
    equation: Expr, whole: Box, near: Sequence[Fraction], units: list[Fraction]
) -> Iterator[Box]:
    """A rational line through a rational point of a conic meets it again in a rational point."""
    for axis, (_, low, high) in enumerate(whole):
        base = list(whole.centre)
        base[axis] = low if near[axis] > base[axis] else high
        heading = [round((x - b) / u) * u for x, b, u in zip(near, base, units, strict=True)]

        def at(t: Fraction, base: list[Fraction] = base, by: list[Fraction] = heading) -> Box:
            point = tuple(b + t * h for b, h in zip(base, by, strict=True))
            return Box(whole.names, point, point)

        back, zero, on = (enclose(equation, ranges_of(at(Fraction(t)))).low for t in (-1, 0, 1))
        if zero == 0 and back + on != 0:
            yield at(Fraction(back - on) / Fraction(back + on))
