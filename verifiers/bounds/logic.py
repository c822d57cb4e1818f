"""A formula on many cells at once. An atom's state is 1 (true), -1 (false) or 0 (open)."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cegis.kernel.language.formula import And, Atom, Formula, conjuncts
from cegis.numerics.evaluate import Mask

States: TypeAlias = NDArray[np.int8]
Indices: TypeAlias = NDArray[np.intp]


class Gate:
    """One `and` or `or`. Arrays of states have the atoms along their first axis."""

    def __init__(self, formula: Formula, number: dict[Atom, int]) -> None:
        self.both = isinstance(formula, And)
        parts = conjuncts(formula) if isinstance(formula, Atom) else formula.parts
        self.atoms = np.array([number[p] for p in parts if isinstance(p, Atom)], dtype=np.intp)
        self.gates = [Gate(part, number) for part in parts if not isinstance(part, Atom)]

    def value(self, states: States, seen: dict[Gate, States] | None = None) -> States:
        join = np.minimum if self.both else np.maximum
        value: States = join.reduce(states[self.atoms], initial=1 if self.both else -1)
        for gate in self.gates:
            value = join(value, gate.value(states, seen))
        if seen is not None:
            seen[self] = value
        return value

    def relevant(self, states: States) -> tuple[States, Mask]:
        """The formula's value, and which open atoms can still change it."""
        seen: dict[Gate, States] = {}
        value = self.value(states, seen)
        marks = np.zeros(states.shape, dtype=bool)
        pending = [(self, value == 0)]
        for gate, undecided in pending:
            marks[gate.atoms] |= undecided
            pending += [(each, undecided & (seen[each] == 0)) for each in gate.gates]
        return value, marks & (states == 0)
