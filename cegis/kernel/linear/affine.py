"""From affine expressions to matrices. They act on z, which is the states and then the number 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import TypeAlias

import numpy as np

from cegis.kernel.arithmetic.arrays import Balls
from cegis.kernel.arithmetic.intervals import Interval, Undefined, enclose, plus, times
from cegis.kernel.errors import Invalid
from cegis.kernel.language.expr import Expr, fold, rebuild, var
from cegis.kernel.language.formula import Atom, Formula, map_atoms

#: Bounds on each variable's coefficient. The constant term is under UNIT, which is no one's name.
Form: TypeAlias = Mapping[str, Interval]
UNIT = ""


@lru_cache(maxsize=2048)
def affine(root: Expr) -> Form | None:
    """None unless the expression is affine by its form, and so defined everywhere."""

    def step(node: Expr, args: list[Form | None]) -> Form | None:
        forms = [each for each in args if each is not None]
        if len(forms) < len(args):
            return None
        if node.op == "mul" and [arg.op for arg in node.args] == ["const", "var"]:
            return {node.args[1].value: forms[0][UNIT]}  # Most terms, so they have a short cut.
        if not node.variables:
            return {UNIT: enclose(node, {})}
        if node.op == "var":
            return {node.value: Interval(Fraction(1), Fraction(1))}
        if node.op == "add":
            total: dict[str, Interval] = {}
            for name, c in (term for form in forms for term in form.items()):
                total[name] = plus(total[name], c) if name in total else c
            return total
        moving = [form for form in forms if set(form) != {UNIT}]
        if node.op != "mul" or len(moving) != 1:
            return None
        scale = reduce(times, (form[UNIT] for form in forms if set(form) == {UNIT}))
        return {name: times(scale, c) for name, c in moving[0].items()}

    try:
        return fold(root, step)
    except Undefined:
        return None


def matrix(rows: Sequence[Expr], names: Sequence[str]) -> Balls:
    found, column = Balls(np.zeros((len(rows), len(names)))), {x: k for k, x in enumerate(names)}
    for row, expr in enumerate(rows):
        if (form := affine(expr)) is None:
            raise Invalid("the dynamics are not linear")
        found[row, [column[name] for name in form]] = Balls.round(form.values())
    return found


def along(formula: Formula, directions: dict[Expr, Expr]) -> Formula:
    """The set in terms of its affine parts. `directions` gains a variable for each: 0, 1, ..."""

    def name_parts(node: Expr) -> None:
        if node.op == "var" or (len(node.variables) > 1 and affine(node) is not None):
            directions.setdefault(node, var(str(len(directions))))
        elif node not in seen:
            seen.add(node)
            for arg in node.args:
                name_parts(arg)

    def renamed(atom: Atom) -> Atom:
        name_parts(atom.expr)
        return Atom(fold(atom.expr, rebuild, dict(directions)), atom.strict)

    seen: set[Expr] = set()
    return map_atoms(formula, renamed)
