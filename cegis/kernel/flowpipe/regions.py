"""Proving that the values of Taylor models lie in a set. False means only that no proof was found.

An atom is proved where its own model is positive, and so is defined. Formulas have no negations, so
one holds if it does when all other atoms are taken for false.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from cegis.kernel.arithmetic.arrays import Array, Balls, Indices, Mask, joined, up
from cegis.kernel.arithmetic.monomials import Space
from cegis.kernel.arithmetic.taylor import Evaluation, Model, constant
from cegis.kernel.flowpipe.basis import halving
from cegis.kernel.language.expr import Expr, var
from cegis.kernel.language.formula import And, Atom, Formula, atoms

_PAIRS = 512  # Of an atom and a cell, whose models are computed together.
_HALVINGS = 30  # Of a step's time; and the most pieces of one step that may be open at once.
_PIECES = 8


class _Family:
    """Expressions that differ only in their constants and variables, evaluated side by side."""

    def __init__(self, members: dict[Expr, list[Expr]], form: Expr, names: Sequence[str]) -> None:
        self.form, self.size = form, len(members)
        self._variables: dict[str, Indices] = {}
        self._constants: dict[str, Balls] = {}
        for slot, leaves in enumerate(zip(*members.values(), strict=True)):
            if leaves[0].variables:
                self._variables[f"x{slot}"] = np.array([names.index(x.value) for x in leaves])
            else:
                self._constants[f"c{slot}"] = joined([*map(constant, leaves)], axis=1)
        if self.size == 1:  # Constants are cheaper where they stand.
            self.form, self._constants = next(iter(members)), {}
            self._variables = {x: np.array([names.index(x)]) for x in self.form.variables}

    def values(
        self, space: Space, terms: Array, radii: Array, which: Indices, cells: Indices
    ) -> Balls:
        models = {
            slot: Model(space, terms[rows[which], :, cells].T.copy(), radii[rows[which], cells])
            for slot, rows in self._variables.items()
        }
        models |= {slot: Model.of(space, each[:, which]) for slot, each in self._constants.items()}
        values = Evaluation(space, models)(self.form).range()
        return values.arranged(lambda x: np.broadcast_to(x, cells.shape))


def _form(node: Expr, known: dict[Expr, Expr], leaves: list[Expr]) -> Expr:
    if node not in known:
        if node.op == "var" or not node.variables:
            known[node] = var(f"{'x' if node.variables else 'c'}{len(leaves)}")
            leaves.append(node)
        else:
            args = tuple(_form(arg, known, leaves) for arg in node.args)
            known[node] = Expr(node.op, args, node.value)
    return known[node]


class Region:
    """Models come as `terms` (states, monomials, cells) and `radii` (states, cells)."""

    def __init__(self, formula: Formula, names: Sequence[str]) -> None:
        groups: dict[Expr, dict[Expr, list[Expr]]] = defaultdict(dict)
        for atom in atoms(formula):
            leaves: list[Expr] = []
            groups[_form(atom.expr, {}, leaves)][atom.expr] = leaves
        self._families = [_Family(members, form, names) for form, members in groups.items()]
        self._rows = {e: i for i, e in enumerate(e for group in groups.values() for e in group)}
        self._truth = self._compiled(formula)

    def _compiled(self, formula: Formula) -> Callable[[Mask], Mask]:
        parts = (formula,) if isinstance(formula, Atom) else formula.parts
        rows = np.array([self._rows[p.expr] for p in parts if isinstance(p, Atom)], dtype=int)
        inner = [self._compiled(part) for part in parts if not isinstance(part, Atom)]
        join = partial((np.logical_and if isinstance(formula, And) else np.logical_or).reduce)
        if not inner:
            return lambda true: join(true[rows])
        return lambda true: join([join(true[rows]), *(part(true) for part in inner)])

    def holds(self, space: Space, terms: Array, radii: Array) -> Mask:
        """First on boxes round the models, and then on the models for the atoms that are open."""
        n, _, count = terms.shape
        box = Model(space, terms.swapaxes(0, 1).reshape(-1, n * count), radii.ravel()).range()
        middles, reach = box.mid.reshape(n, 1, count), box.rad.reshape(n, count)
        true, open_ = np.zeros((2, len(self._rows), count), dtype=bool)
        open_[:] = True
        for models, errors, chunk in ((middles, reach, _PAIRS**2), (terms, radii, _PAIRS)):
            first = 0
            for family in self._families:
                pairs = np.argwhere(open_[first : first + family.size])
                for at in range(0, len(pairs), chunk):
                    which, cells = pairs[at : at + chunk].T
                    values = family.values(space, models, errors, which, cells)
                    true[first + which, cells] = values.mid > values.rad
                    open_[first + which, cells] = ~(np.abs(values.mid) > values.rad)
                first += family.size
            proved = self._truth(true)
            if proved.all():
                break
            open_ &= ~proved & self._truth(true | open_)
        return proved

    def holds_throughout(self, space: Space, terms: Array, radii: Array) -> Mask:
        """The same, halving the range of the first variable, the time, where that may help."""
        proved = np.ones(terms.shape[2], dtype=bool)
        owners = np.arange(len(proved))
        for _ in range(_HALVINGS):
            left = ~self.holds(space, terms, radii)
            if left.any():  # Give up on a cell that is not shown to be there at one moment.
                timeless = np.array([[0 not in monomial] for monomial in space.monomials])
                moments = self.holds(space, terms[:, :, left] * timeless, radii[:, left])
                proved[owners[left][~moments]] = False
                proved &= np.bincount(owners[left], minlength=len(proved)) <= _PIECES
                left &= proved[owners]
            owners = np.tile(owners[left], 2)
            if not len(owners):
                break
            matrices = (halving(tuple(space.monomials), 0, side).transposed for side in (-1, 1))
            halves = joined([matrix @ Balls(terms[:, :, left]) for matrix in matrices], axis=2)
            terms, radii = halves.mid, up(np.tile(radii[:, left], 2) + halves.rad.sum(axis=1))
        proved[owners] = False
        return proved
