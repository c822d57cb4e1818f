"""From a scene and the user's options to panels, with their title and legend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations, cycle
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from cegis.errors import InputError
from cegis.kernel.language.formula import And, Atom, Formula, Or
from cegis.kernel.language.syntax import shorten, suggest
from cegis.plotting import style
from cegis.plotting.framing import column, cropped, finite
from cegis.plotting.options import Options
from cegis.plotting.panel import Panel
from cegis.plotting.scene import Scene
from cegis.plotting.view import View

_MOST_PANELS = 6
_MANY = 100  # With more free states than this, there are half as many panels.


def views(scene: Scene, options: Options) -> list[View]:
    """The planes to show: the one that was asked for, or enough to show each state once."""
    for key in options.keys() - Options.__annotations__.keys():
        raise InputError(f"unknown plot option '{key}'. {suggest(key, Options.__annotations__)}")
    names = scene.names
    low, high = cropped(names, *scene.window, options.get("window", {}))
    fixed = {column(names, state): value for state, value in options.get("at", {}).items()}
    fixed = {i: float(finite(names[i], value, (), "a number")) for i, value in fixed.items()}
    free = [i for i in range(len(names)) if i not in fixed]
    shown = [column(names, state) for state in options.get("states") or ()]
    if len(free) < 2 or (shown and not len(shown) == len(set(shown) - fixed.keys()) == 2):
        raise InputError("a picture needs two different states that are not fixed. Name two.")
    if shown:
        pairs = [(shown[0], shown[1])]
    elif len(scene.problem.states) == 1:
        pairs = [(1, 0)]
    elif len(free) <= 3:
        pairs = list(combinations(free, 2))
    else:
        firsts = (min(i, len(free) - 2) for i in range(0, len(free), 2))
        pairs = [(free[i], free[i + 1]) for i in firsts]
    return [
        View(low, high, pair, fixed)
        for pair in pairs[: _MOST_PANELS // (2 if len(free) > _MANY else 1)]
    ]


def paint(ax: Axes, view: View, scene: Scene, options: Options) -> Panel:
    panel = Panel(ax, view, scene)
    panel.sets()
    panel.evidence(scene)
    for (label, other), look in zip(options.get("regions", {}).items(), cycle(style.OVERLAYS)):
        panel.region(label, _region(label, other, scene), look)
    if options.get("estimate", scene.about_region):
        panel.estimate()
    if options.get("flow", True):
        panel.streamlines()
    # Runs leave a slice at once, and would seem to cross what they pass by.
    panel.sample_runs(options.get("runs", 0 if view.fixed else 8))
    panel.violations(scene.violations, scene.searched)
    return panel


def _region(label: str, source: object, scene: Scene) -> Formula:
    certificate: Any = getattr(source, "certificate", source)
    region = getattr(certificate, "proved_region", source)
    if not isinstance(region, Atom | And | Or):
        raise InputError(f"'{shorten(label)}' has no proved region to draw. Give a proof.")
    if region is not source and set(certificate.problem.states) != set(scene.problem.states):
        raise InputError(f"'{shorten(label)}' is about other states. Plot it by itself.")
    return region


def caption(scene: Scene, view: View, options: Options) -> str:
    """The title, which says how the states that are not shown were dealt with."""
    notes = [f"{scene.names[i]} = {value:g}" for i, value in view.fixed.items()]
    notes = ["slice at " + ", ".join(notes)] * bool(notes) + ["projected"] * bool(view.hidden)
    return options.get("title", scene.title + (f" ({'; '.join(notes)})" if notes else ""))


def add_legend(owner: Axes | Figure, entries: Mapping[str, Artist], **placing: Any) -> None:
    legend = owner.legend([*entries.values()], ["-"] * len(entries), fontsize="small", **placing)
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **style.LITERAL)  # Set late, as a label with a leading _ is dropped.


def on_axes(ax: Axes, scene: Scene, options: Options) -> None:
    view = views(scene, options)[0]
    panel = paint(ax, view, scene, options)
    ax.set_title(caption(scene, view, options), **style.LITERAL)
    if not options.get("legend", True):
        return
    if ax.figure.figure.get_layout_engine():  # Then room is made for a legend below.
        below = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        add_legend(ax, panel.entries, ncols=3, frameon=False, columnspacing=1, **place)
    else:
        add_legend(ax, panel.entries, loc="best", framealpha=0.9)


def blank(planes: Sequence[View]) -> tuple[Figure, list[Axes]]:
    """A figure with axes for each plane. It is not pyplot's, so it needs no screen."""
    count = len(planes)
    columns = 2 if count == 4 else min(count, 3)
    rows, side = -(-count // columns), 5.4 if count == 1 else 3.6
    figure = Figure(figsize=(side * columns, side * rows + 0.7), dpi=150, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def finish(figure: Figure, title: str, entries: Mapping[str, Artist], options: Options) -> Text:
    """Add the legend and the title, which is returned."""
    if options.get("legend", True):
        columns = 3 if len(figure.axes) == 1 else 4
        add_legend(figure, entries, loc="outside lower center", ncols=columns, frameon=False)
    return figure.suptitle(title, **style.LITERAL)


def whole_figure(scene: Scene, options: Options) -> Figure:
    planes = views(scene, options)
    figure, axes = blank(planes)
    entries: dict[str, Artist] = {}
    for ax, view in zip(axes, planes, strict=True):
        entries |= paint(ax, view, scene, options).entries
    finish(figure, caption(scene, planes[0], options), entries, options)
    return figure
