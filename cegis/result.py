"""What a search returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Unpack

from cegis import plotting
from cegis.errors import CegisError
from cegis.findings import Findings
from cegis.kernel.language.formula import FALSE
from cegis.numerics.evaluate import Margin, Mask
from cegis.numerics.function import Function, coordinates
from cegis.summary import describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from cegis.plotting import Options


class NoSuchFunction(CegisError, AttributeError):
    """An AttributeError too, so that `hasattr` and a notebook's inspector can ask."""


@dataclass(frozen=True, repr=False, eq=False)
class Result(Findings):
    """A verdict, and the checked certificate that it rests on. It is true only if `proved`."""

    @property
    def reach_time_bound(self) -> float | None:
        """Every run has arrived by this time, and maybe long before. It is rounded up."""
        bound = getattr(self.certificate, "reach_time_bound", None)
        if bound is None:
            return None
        nearest = float(bound)  # As everywhere, a float stands for its shortest decimal.
        return nearest if Fraction(repr(nearest)) >= bound else math.nextafter(nearest, math.inf)

    @property
    def witness(self) -> dict[str, Any] | None:
        """The start that fails, and how it does."""
        return self.to_dict().get("witness")

    @property
    def functions(self) -> dict[str, Function]:
        """The functions of a proof, by name: v, and any others that its conditions have."""
        return self._callable("functions")

    @property
    def controller(self) -> dict[str, Function]:
        """The feedback law for each control, if one was found."""
        return self._callable("controller")

    def _callable(self, attribute: str) -> dict[str, Function]:
        found = getattr(self.certificate, attribute, {})
        return {name: Function(each, self.problem.states) for name, each in found.items()}

    @property
    def v(self) -> Function:
        """Call it on numbers or arrays, or use its `sympy()` or `latex()`.

        It says nothing outside the certificate's box. To ask about a start, use `contains`.
        """
        if "v" not in (functions := self.functions):
            others = (
                f"See `functions` for {', '.join(functions)}" if self else "Only proofs have one"
            )
            raise NoSuchFunction(f"this {self.verdict} result has no function v. {others}.")
        return functions["v"]

    def contains(self, *values: ArrayLike, **named: ArrayLike) -> Mask:
        """Whether starts lie in the proved region, in floats. It takes them as `v` does.

        Without a proof, none does. The time, if the problem has one, is 0 unless it is given.
        """
        states, clock = self.problem.states, self.problem.clock
        if clock and len(values) < len(states):
            named = {clock: 0, **named}
        points = coordinates(states, values, named)
        region = Margin(getattr(self.certificate, "proved_region", FALSE), states)
        return region.holds(points.reshape(-1, len(states))).reshape(points.shape[:-1])[()]

    def plot(self, ax: Axes | None = None, **options: Unpack[Options]) -> Axes:
        """Draw it on the given axes, or on new ones. To write a file, see `cegis.plotting.save`."""
        return plotting.draw(self, ax, **options)

    def __str__(self) -> str:
        return describe(self)

    def __repr__(self) -> str:
        return f"<result: {self.problem.name} is {self.verdict}, in {self.seconds:.3g} s>"

    def _repr_html_(self) -> str:
        from cegis.plotting.card import card

        return card(self)
