"""How each thing is drawn.

The colours are Okabe and Ito's. Each thing also differs in lightness, hatching, dashes or marker,
so that a picture can be read with no colour at all.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

BLUE, SKY, GREEN, ORANGE = "#0072b2", "#56b4e9", "#009e73", "#e69f00"
VERMILION, PURPLE, INK = "#d55e00", "#cc79a7", "#222222"


@dataclass(frozen=True)
class Area:
    """The look of a set. `marker` stands for it where it is too small or too thin to fill."""

    edge: str
    fill: str = "none"
    dashes: Any = "solid"
    hatch: str | None = None
    width: float = 1.3
    marker: str | None = None
    layer: float = 2.0


UNSAFE = Area("#8a8a8a", "#e4e4e4", hatch="///", width=1.0, layer=1.6)
REGION = Area(BLUE, "#cfe6f5", width=1.6, layer=1.0)
FUNNEL = Area("none", "#b5d9f0", layer=1.0)
TRAP = Area(PURPLE, "#f3dce9", dashes="dashed", layer=1.0)
INVARIANT = Area("#004a75", "#9fcdea", dashes="dashed", width=1.5, layer=1.1)
DOMAIN = Area(INK, dashes=(0, (7, 2)), width=1.1, layer=2.05)
CANDIDATE = Area(BLUE, "#e9f3fa", dashes="dashdot", layer=1.0)
WORKING_BOX = Area("#555555", dashes="dashed", width=0.7)
ESTIMATE = Area(INK, dashes=(0, (1, 1.5)), layer=2.2)
INITIAL = Area(INK, "#f5b942", width=1.0, marker="s", layer=2.1)
TARGET = Area("#00553e", GREEN + "70", hatch="...", width=1.2, marker="*", layer=2.15)
OVERLAYS = tuple(
    Area(colour, dashes=dashes, width=1.7, layer=2.3)
    for colour, dashes in (
        (BLUE, "solid"),
        (VERMILION, "dashed"),
        (INK, "dashdot"),
        (PURPLE, (0, (1, 1))),
        (SKY, (0, (7, 2))),
        (ORANGE, (0, (4, 1, 1, 1, 1, 1))),
    )
)

FLOW: dict[str, Any] = {"color": "#a9b1b8", "linewidth": 0.5, "arrowsize": 0.7, "zorder": 1.3}
RUN: dict[str, Any] = {"color": INK, "linewidth": 0.8, "markersize": 2.5, "zorder": 3}
STRAY_RUN: dict[str, Any] = RUN | {"color": VERMILION, "linestyle": "dashed", "linewidth": 1.1}
FAILING_RUN: dict[str, Any] = {"color": VERMILION, "linewidth": 2.4, "markersize": 6, "zorder": 4}
END: dict[str, Any] = {
    "color": VERMILION,
    "marker": "X",
    "markersize": 10,
    "markeredgecolor": INK,
    "linestyle": "none",
    "zorder": 5,
}
EQUILIBRIUM: dict[str, Any] = END | {"color": BLUE, "marker": "*"}
VIOLATIONS: tuple[dict[str, Any], ...] = tuple(
    {"color": colour, "marker": marker, "markersize": 4.5, "linestyle": "none", "zorder": 4}
    | {"markeredgecolor": INK, "markeredgewidth": 0.4}
    for colour, marker in ((VERMILION, "^"), (PURPLE, "D"), (INK, "v"), (SKY, "P"), (ORANGE, "o"))
)

#: Users' names are shown as they are, and never read as TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
