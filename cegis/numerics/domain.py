"""Where a problem's expressions are defined, as far as samples can tell."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import guards
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import all_of, atoms, negate
from cegis.numerics.evaluate import Array, Evaluator, Margin
from cegis.numerics.rounding import round_down
from cegis.numerics.sampling import extreme
from cegis.problem import Problem


def undefined_term(
    expressions: Sequence[Expr], names: Sequence[str], points: Array
) -> tuple[Expr, Array] | None:
    """The innermost term that has no value at one of the points, and that point."""
    for term in guards(expressions):
        values = Evaluator([term, term.args[0]], names)(points)
        missing = ~np.isfinite(values[:, 0]) & np.isfinite(values[:, 1])
        if missing.any():
            return term, points[missing.argmax()]
    return None


def within_domain(problem: Problem, box: Box, core: Box) -> Box:
    """The box, with each face on which an expression is undefined drawn in towards `core`."""
    sets = guards(atom.expr for atom in atoms(all_of([problem.safe, problem.target])))
    flow = guards(problem.dynamics)
    if not sets and not flow:
        return box
    formulas = all_of(sets.values()), all_of(flow.values()), problem.safe, negate(problem.target)
    margins = [Margin(formula, problem.variables) for formula in formulas]
    rng = np.random.default_rng(0)

    def share_undefined(face: Box) -> float:
        points = extreme(face * problem.disturbances, 200, rng)
        in_sets, in_flow, safe, travelling = (margin(points) for margin in margins)
        return float(np.mean((in_sets <= 0) | ((in_flow <= 0) & (safe >= 0) & (travelling >= 0))))

    for _ in range(8 * len(box)):
        faces = [(axis, side) for axis in range(len(box)) for side in (0, 1)]
        ends = [(box.lows, box.highs)[side][axis] for axis, side in faces]
        shares = [
            share_undefined(box.with_bounds(a, x, x)) for (a, _), x in zip(faces, ends, strict=True)
        ]
        if not any(shares):
            break
        axis, side = faces[int(np.argmax(shares))]
        pair = [box.lows[axis], box.highs[axis]]
        inner = (core.lows, core.highs)[side][axis]
        gap = float(abs(inner - pair[side]))
        pair[side] = round_down((pair[side] + inner) / 2, 2, gap)
        box = box.with_bounds(axis, *pair) if pair[0] < pair[1] else box
    return box
