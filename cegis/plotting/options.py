"""The choices that every kind of picture takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

if TYPE_CHECKING:
    from cegis.certificates.certificate import Certificate
    from cegis.findings import Findings
    from cegis.kernel.language.formula import Formula


class Options(TypedDict, total=False):
    """A state is named by a string or a sympy symbol."""

    #: The two states on the axes, across and up.
    states: Sequence[Any]
    #: Values of other states, for a slice. Those with none are projected away.
    at: Mapping[Any, float]
    #: Lower and upper bounds of the picture, by state.
    window: Mapping[Any, tuple[float, float]]
    #: Other proved regions to outline, by label.
    regions: Mapping[str, Findings | Certificate | Formula]
    #: Whether to outline the starts that succeed in simulation.
    estimate: bool
    #: The number of sample runs.
    runs: int
    flow: bool
    legend: bool
    title: str
