"""A set round the starts whose support function is known: a box times ellipsoids."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cegis.kernel.arithmetic.arrays import Array, Balls, up
from cegis.kernel.arithmetic.hull import hull
from cegis.kernel.arithmetic.intervals import Interval
from cegis.kernel.errors import Invalid
from cegis.kernel.language.expr import Expr, split_constant
from cegis.kernel.language.formula import Atom, Formula, conjuncts
from cegis.kernel.linear.affine import UNIT, affine


@dataclass(frozen=True)
class Starts:
    """Each start is a point of `box`, plus `axes * y` with |y| <= 1 for each ellipsoid."""

    box: Balls
    ellipsoids: tuple[Array, ...]

    @classmethod
    def round(cls, start: Formula, states: Sequence[str]) -> Starts:
        if (ranges := hull(start, states)) is None:
            raise Invalid("the set of starts is empty")
        free, ellipsoids = set(states), []
        for part in conjuncts(start):
            axes = _axes(part.expr) if isinstance(part, Atom) else {}
            if len(axes) > 1 and free >= axes.keys():
                free -= axes.keys()
                ranges |= {name: Interval(centre, centre) for name, (centre, _) in axes.items()}
                squares = Balls.of([axes[x][1] if x in axes else 0 for x in (*states, UNIT)])
                ellipsoids.append(up(np.sqrt(squares.size)))
        return cls(Balls.round([*ranges.values(), (1, 1)]), tuple(ellipsoids))

    @property
    def size(self) -> Array:
        return up(self.box.size + sum(self.ellipsoids))

    def seen_along(self, rows: Balls) -> Balls:
        """Holds the product of each row with each start."""
        found = rows @ self.box[:, None]
        reach = sum(np.sqrt(up(((rows.size * axes) ** 2).sum(-1))) for axes in self.ellipsoids)
        return Balls(found.mid[..., 0], up(found.rad[..., 0] + reach))


def _axes(expr: Expr) -> dict[str, tuple[Fraction, Fraction]]:
    """If expr is r - sum of w (a x + b)^2 over distinct x: their centres and squared half axes."""
    rest, room = split_constant(expr)
    axes = {}
    for term in rest.args if rest.op == "add" else ():
        if term.op != "mul" or len(term.args) != 2 or term.args[0].op != "const":
            return {}
        weight, square = -term.args[0].value, term.args[1]
        form = affine(square.args[0]) if (square.op, square.value) == ("pow", 2) else None
        if form is None or len(square.variables) != 1 or any(a != b for a, b in form.values()):
            return {}
        (name,) = square.variables
        slope, offset = Fraction(form[name].low), Fraction(form[UNIT].low if UNIT in form else 0)
        if name in axes or min(weight, room) <= 0 or not slope:
            return {}
        axes[name] = -offset / slope, room / (weight * slope**2)
    return axes
