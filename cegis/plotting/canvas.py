"""Sets, paths and points on one pair of matplotlib axes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from contourpy import FillType, contour_generator
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from cegis.numerics.evaluate import Array
from cegis.plotting.style import FLOW, Area
from cegis.plotting.view import View

_VISIBLE = 2e-4  # The least share of the picture that shows as an area.
_POINTS = 10  # And the fewest points of the grid.


class Canvas:
    """Draws in a view, and keeps a legend entry for each thing that shows."""

    def __init__(self, ax: Axes, view: View) -> None:
        self.ax, self.view = ax, view
        self.entries: dict[str, Artist] = {}

    def area(self, label: str, values: Array, look: Area) -> bool:
        """Draw where the values on the view's grid are positive. False if that barely shows."""
        # One more ring of points closes each outline well outside the axes.
        across, up = (
            np.concatenate([[2 * ticks[0] - ticks[-1]], ticks, [2 * ticks[-1] - ticks[0]]])
            for ticks in self.view.ticks(len(values))
        )
        heights = np.pad(np.nan_to_num(values, nan=-1e100).clip(-1e100, 1e100), 1, mode="edge")
        contours = contour_generator(across, up, heights, fill_type=FillType.OuterCode)
        pieces: Any = contours.filled(0, np.inf)
        if not pieces[0]:
            return False
        outline = Path.make_compound_path(*map(Path, *pieces))
        paint: dict[str, Any] = {"facecolor": look.fill, "edgecolor": look.edge}
        paint |= {"hatch": look.hatch, "linestyle": look.dashes, "linewidth": look.width}
        self.ax.add_artist(PathPatch(outline, zorder=look.layer, label=label, **paint))
        line = Line2D([], [], color=look.edge, linestyle=look.dashes, linewidth=look.width)
        self.entries[label] = line if look.fill == "none" else Patch(**paint)
        return bool(np.count_nonzero(values > 0) >= max(_VISIBLE * values.size, _POINTS))

    def boxes(self, label: str, corners: Array, look: Area) -> None:
        """Fill boxes, each given as its lowest and its highest corner."""
        across, up = (corners[..., i] for i in self.view.shown)
        shapes = np.stack([across[:, [0, 1, 1, 0]], up[:, [0, 0, 1, 1]]], axis=-1)
        boxes = PolyCollection(list(shapes), facecolor=look.fill, zorder=look.layer, label=label)
        self.ax.add_collection(boxes, autolim=False)
        self.entries[label] = Patch(facecolor=look.fill)

    def specks(self, label: str, points: Array, look: Area) -> None:
        """Mark a set that has no area to fill."""
        marker = {"marker": look.marker, "markersize": 11 if look.marker == "*" else 6}
        edge = {"markeredgecolor": look.edge, "markeredgewidth": 0.6}
        paint = {"color": look.fill, "linestyle": "none", "zorder": 3.5 - (len(points) > 1)}
        self.points(label, points, marker | edge | paint)

    def points(self, label: str, points: Array, paint: dict[str, Any]) -> None:
        if len(points):
            (self.entries[label],) = self.ax.plot(
                *points[:, self.view.shown].T, label=label, scalex=False, scaley=False, **paint
            )

    def path(self, label: str, points: Array, paint: dict[str, Any]) -> None:
        """A run, with a dot at its start."""
        self.points(label, points, paint | {"marker": "o", "markevery": [0]})

    def flow(self, field: Callable[[Array], Array]) -> None:
        """Streamlines of the field's components in the plane."""
        count = 80
        velocity = field(self.view.grid(count))[..., self.view.shown]
        widths = (self.view.high - self.view.low)[list(self.view.shown)]
        with np.errstate(all="ignore"):  # Only directions matter, and unit speed cannot overflow.
            velocity /= np.abs(velocity / widths).max(axis=-1, keepdims=True)
        if np.isfinite(velocity).any():
            across, up = np.ma.masked_invalid(np.moveaxis(velocity, -1, 0))
            self.ax.streamplot(*self.view.ticks(count), across, up, density=0.8, **FLOW)
            self.entries["flow"] = Line2D([], [], color=FLOW["color"], linewidth=0.8, marker="4")
