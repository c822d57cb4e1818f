"""The figures of a report."""

from __future__ import annotations

import io
import math
import re
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    PercentFormatter,
)

from cegis import plotting
from cegis.bench.cells import Cell, cells, figure, grouped
from cegis.bench.measures import proved_region
from cegis.bench.methods import title, titled
from cegis.bench.rows import Row
from cegis.certificates.stored import load_certificate
from cegis.errors import InputError
from cegis.plotting import style

_WIDTH = 10.0
_STAGES = {
    "simulating": (style.SKY, ""),
    "learning": (style.BLUE, ""),
    "verifying": (style.ORANGE, "///"),
    "checking": (style.GREEN, "..."),
    "start-up and the rest": ("#dddddd", ""),
}
_MAX_STATES = 3  # Beyond this, a projection is slow to find and hides most of the difference.
_LEGEND_WIDTH = 20  # Characters. Under a picture, a longer line loses its constraint set.
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def solved_against_time(rows: Sequence[Row]) -> Figure | None:
    rows = titled(rows)
    methods = grouped(rows, lambda row: row.method)
    times = {
        method: sorted(max(1e-3, row.number("seconds") or 0) for row in Cell(own).solved)
        for method, own in methods.items()
    }
    every = [seconds for own in times.values() for seconds in own]
    if not every:
        return None
    first = min(every) / 1.5
    last = max(1.2 * max(every), *(row.number("limits.timeout") or 0 for row in rows))
    page = Figure((_WIDTH, 3.6 + 0.12 * len(methods)), layout="constrained")
    ax, looks = page.subplots(), _looks(rows)
    for method, own in times.items():
        heights = [*range(len(own) + 1), len(own)]
        ax.step([first, *own, last], heights, where="post", markevery=[-2], **looks[method])
    ax.set(xscale="log", xlim=(first, last), xlabel="solve time (s)", ylabel="runs solved")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=20))
    ax.xaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(color="#e8e8e8")
    _legend(page, {f"{m}: {len(times[m])}/{len(own)}": looks[m] for m, own in methods.items()})
    return page


def split_of_time(rows: Sequence[Row]) -> Figure | None:
    """Each method's whole-process time over all its runs, the unsolved ones too."""
    methods = grouped((row for row in titled(rows) if row.get("stages")), lambda row: row.method)
    if not methods:
        return None
    fields = [*(f"stages.{stage}" for stage in list(_STAGES)[:-1]), "wall_seconds"]
    spent = np.array(
        [np.mean([[r.number(f) or 0 for f in fields] for r in own], 0) for own in methods.values()]
    )
    means = [f"{figure(seconds)} s a run" for seconds in spent[:, -1]]
    spent[:, -1] = np.maximum(0, spent[:, -1] - spent[:, :-1].sum(axis=1))
    shares = spent / (spent.sum(axis=1, keepdims=True) + 1e-12)
    page = Figure((_WIDTH, 1.0 + 0.32 * len(methods)), layout="constrained")
    ax, places = page.subplots(), range(len(methods))
    for i, (stage, (colour, hatch)) in enumerate(_STAGES.items()):
        paint: dict[str, Any] = {"color": colour, "hatch": hatch, "edgecolor": "white"}
        ax.barh(places, shares[:, i], left=shares[:, :i].sum(axis=1), label=stage, **paint)
    ax.set_yticks(places, [*map(_short, methods)], **style.LITERAL)
    ax.secondary_yaxis("right").set_yticks(places, means)
    ax.set(xlim=(0, 1), ylim=(len(methods) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    page.legend(loc="outside upper center", ncols=len(_STAGES), frameon=False)
    return page


def violations_by_round(rows: Sequence[Row]) -> Figure | None:
    """A panel for each problem that had any, and a line for each method's first seed."""
    rows = titled(rows)
    firsts = [cell.rows[0] for cell in cells(r for r in rows if _violations(r)).values()]
    troubled = {row.problem for row in firsts if any(_violations(row))}
    firsts = [row for row in firsts if row.problem in troubled]
    problems = grouped(firsts, lambda row: row.problem)
    if not problems:
        return None
    looks = _looks(rows)
    shown = {row.method: looks[row.method] for row in firsts}
    across = min(3, len(problems))
    down = math.ceil(len(problems) / across)
    page = Figure((_WIDTH, 2.3 * down + 0.5 + 0.08 * len(shown)), layout="constrained")
    for place, (problem, own) in enumerate(problems.items()):
        ax = page.add_subplot(down, across, place + 1)
        for row in own:
            counts = _violations(row)
            ax.plot(range(1, len(counts) + 1), counts, clip_on=False, **looks[row.method])
        ax.set_title(_short(problem), fontsize=10, **style.LITERAL)
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
        ax.set_ylim(0, 2 * max(5, *(max(_violations(row)) for row in own)))
        ax.set(xlabel="round", ylabel="" if place % across else "violations")
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        ax.yaxis.set_major_formatter(_PLAIN)
    _legend(page, shown)
    return page


def regions(rows: Sequence[Row], folder: Path) -> list[Figure]:
    """For each problem, the outlines of the regions in the certificates that are still there."""
    drawable = (
        row
        for row in rows
        if row.outcome == "proved"
        and (row.number("states") or 0) <= _MAX_STATES
        and (folder / str(row.get("certificate"))).is_file()
    )
    firsts = [cell.rows[0] for cell in cells(drawable).values()]
    pages = []
    for problem, own in grouped(firsts, lambda row: row.problem).items():
        # Methods that differ only in the verifier tend to prove the very same region.
        distinct = grouped(own, lambda row: row.number("share") or row.method).values()
        chosen = [group[0] for group in distinct][: len(style.OVERLAYS)]
        labels = (textwrap.fill(_short(title([row])), _LEGEND_WIDTH) for row in chosen)
        files = {
            label: folder / row.get("certificate")
            for label, row in zip(labels, chosen, strict=True)
        }
        try:
            found = {name: each for name, f in files.items() if (each := proved_region(f))}
            if not found:
                continue
            subject = load_certificate(next(iter(files.values()))).problem
            pages.append(plotting.figure(subject, regions=found, title=_short(problem), runs=0))
        except InputError:  # A damaged certificate costs a picture, and not the report.
            continue
    return pages


def svg(page: Figure, name: str) -> str:
    """An element for a page, the same at every call. `name` keeps its ids apart from others'."""
    stream = io.StringIO()
    blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}),
        warnings.catch_warnings(action="ignore"),  # Of missing glyphs, which the browser may have.
    ):
        page.savefig(stream, format="svg", metadata=blank)
    element = re.sub(r'<path d="[^"]*"', _coarser, stream.getvalue())
    return re.sub(r'<g id="[^"]*"', "<g", element[element.index("<svg") :])


def _coarser(path: re.Match[str]) -> str:
    """A hundredth of a point is fine enough, and makes the page much smaller."""
    return re.sub(r"(\.\d\d)\d+", r"\1", path[0]).replace(" \n", "")


def _violations(row: Row) -> list[int]:
    counts = row.get("violations")
    return [count for count in counts if type(count) is int] if isinstance(counts, list) else []


def _looks(rows: Sequence[Row]) -> dict[str, dict[str, Any]]:
    """One look for each method in all the charts. A colour that comes again gets other dashes."""
    count, markers = len(style.OVERLAYS), "os^Dv*P"
    return {
        method: {
            "color": style.OVERLAYS[i % count].edge,
            "linestyle": style.OVERLAYS[(i + i // count) % count].dashes,
            "marker": markers[i % len(markers)],
            "markersize": 4,
        }
        for i, method in enumerate(grouped(rows, lambda row: row.method))
    }


def _legend(page: Figure, looks: Mapping[str, Mapping[str, Any]]) -> None:
    handles, labels = [Line2D([], [], **look) for look in looks.values()], [*map(_short, looks)]
    columns = max(1, min(4, 120 // (8 + max(map(len, labels)))))
    legend = page.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, handlelength=3
    )
    for label in legend.get_texts():
        label.set(**style.LITERAL)


def _short(label: str) -> str:
    label = "".join(filter(str.isprintable, label))
    name, bracket, sets = label.rpartition(" [")
    if bracket and len(sets) <= 56:  # The constraint sets are never cut.
        return _short(name) + bracket + sets
    return label if len(label) <= 56 else f"{label[:30]}…{label[-25:]}"
