"""A certificate's function, as something to call, differentiate and typeset."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cegis.errors import InputError
from cegis.formats.latex import latex
from cegis.formats.printer import show
from cegis.kernel.language.expr import Expr
from cegis.numerics.evaluate import Array, Evaluator


def coordinates(
    states: Sequence[str], values: Sequence[ArrayLike], named: Mapping[str, ArrayLike]
) -> Array:
    """A call's arguments, one for each state, broadcast together and stacked on a last axis."""
    if len(values) > len(states) or named.keys() != set(states[len(values) :]):
        raise InputError(f"give one argument for each state: {', '.join(states)}.")
    arrays = [*values, *(named[state] for state in states[len(values) :])]
    return np.stack(np.broadcast_arrays(*arrays), axis=-1).astype(float)


@dataclass(frozen=True, repr=False)
class Function:
    """An exact function of the states. `str` gives it in the syntax of problem files."""

    expression: Expr
    states: tuple[str, ...]

    def __call__(self, *values: ArrayLike, **named: ArrayLike) -> Array:
        """Evaluate in floats, with a number or an array for each state, in order or by name."""
        points = coordinates(self.states, values, named)
        found = Evaluator([self.expression], self.states)(points.reshape(-1, len(self.states)))
        return found.reshape(points.shape[:-1])[()]

    def sympy(self, *symbols: Any) -> Any:
        """With exact coefficients, over the given symbols (one for each state) or plain ones."""
        import sympy

        from cegis.formats.reading.symbolic import to_sympy

        if len(symbols) not in (0, len(self.states)):
            raise InputError(f"give no symbol, or one for each state: {', '.join(self.states)}.")
        plain = map(sympy.Symbol, self.states)
        return to_sympy(self.expression).xreplace(dict(zip(plain, symbols, strict=False)))

    def latex(self, digits: int | None = None) -> str:
        """For math mode. Rounding to `digits` digits gives a function that was not proved."""
        if digits is not None and not (isinstance(digits, int) and 1 <= digits <= 1000):
            raise InputError(f"digits must be a whole number from 1 to 1000, not {digits!r}.")
        return latex(self.expression, digits)

    def __repr__(self) -> str:
        return show(self.expression)

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def _sympy_(self) -> Any:
        return self.sympy()
