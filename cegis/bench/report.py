"""A sweep's report: one page that needs no other file, and tables to put in a paper."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path

from cegis.bench import formats, methods, tables
from cegis.bench.rows import Row
from cegis.bench.suite import Suite
from cegis.files import write_atomically

LEGEND = (
    "Times are in seconds: the median over the solved seeds, then the least and the greatest. "
    "A run is solved when a separate process has accepted its certificate. "
    "Square brackets name the constraint set."
)
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 1150px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { margin-bottom: .2em }
h2 { margin: 1.8em 0 .2em; font-size: 1.25em }
p, dd { color: #555; margin: .3em 0 .8em }
.warning { color: #222; background: #fff4dd; border-left: 4px solid #e69f00; padding: .5em 1em }
dt { font-weight: 600 }
.table { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .3em .7em; text-align: left; vertical-align: top; border-bottom: 1px solid #ddd }
th { border-bottom: 2px solid #222; vertical-align: bottom }
tbody tr:hover { background: #f0f6fb }
.number { text-align: right }
#details td.number { white-space: nowrap }
#failures td:last-child { white-space: pre-wrap }
svg { width: 100%; height: auto }
.gallery { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 480px), 1fr)) }
.wide { grid-column: 1 / -1 }
"""


def write(folder: Path, suite: Suite, rows: Sequence[Row]) -> Path:
    """Write report.html, results.csv, tables.md and tables.tex. Returns the page's path."""
    both = tables.comparison(rows), tables.details(rows, suite.columns)
    heading = f"# {formats.markdown_text(suite.title)}\n\n{LEGEND}\n"
    comment = ""
    if warning := " ".join(methods.warnings(rows)):
        heading += f"\n**Warning:** {formats.markdown_text(warning)}\n"
        comment = formats.latex_comment(f"Warning: {warning}")
    write_atomically(folder / "results.csv", formats.spreadsheet(rows, suite.columns))
    write_atomically(folder / "tables.md", "\n".join([heading, *map(formats.markdown, both)]))
    write_atomically(folder / "tables.tex", comment + "\n".join(map(formats.latex, both)))
    write_atomically(folder / "report.html", page(folder, suite, rows).encode(errors="replace"))
    return folder / "report.html"


def page(folder: Path, suite: Suite, rows: Sequence[Row]) -> str:
    sections = "\n".join(
        f'<section id="{name}">\n<h2>{title}</h2>\n<p>{caption}</p>\n{body}\n</section>'
        for name, title, caption, body in _sections(folder, suite, rows)
    )
    about = re.sub("`([^`]+)`", r"<code>\1</code>", escape(suite.about))
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(suite.title)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(suite.title)}</h1>
<p>{about}</p>
<p>{escape(summary(suite, rows))}</p>
{sections}
</body>
</html>
"""


def summary(suite: Suite, rows: Sequence[Row]) -> str:
    missing = len({run.key for run in suite.wanted(rows)} - {row.key for row in rows})
    words = f"{sum(row.solved for row in rows)} of {len(rows)} runs were solved."
    return words + f" {missing} more have not been run yet." * bool(missing)


_Section = tuple[str, str, str, str]


def _sections(folder: Path, suite: Suite, rows: Sequence[Row]) -> Iterator[_Section]:
    """The id, title, caption and body of each, as HTML."""
    if not rows:
        return
    warning = "<br>".join(map(escape, methods.warnings(rows)))
    notice = f'<p class="warning"><b>Warning:</b> {warning}</p>' * bool(warning)
    yield "comparison", "Comparison", LEGEND, notice + _table(tables.comparison(rows))
    if find_spec("matplotlib"):
        yield from _figures(folder, rows)
    else:
        remedy = "Install cegis with its <code>plot</code> extra, and repeat the command."
        yield "figures", "Figures", f"The figures need matplotlib. {remedy}", ""
    caption = "The solve leaves imports out. The share is of the safe set's volume."
    yield "details", "Details", caption, _table(tables.details(rows, suite.columns))
    if (failures := tables.failures(rows)).lines:
        yield "failures", "Runs that were not solved", "", _table(failures)
    entries = "".join(
        f"<dt>{title}</dt>" + "".join(f"<dd>{escape(value)}</dd>" for value in values)
        for title, values in tables.setting(rows).items()
        if values
    )
    caption = "Compare only runs that had the same limits and hardware."
    if entries:
        yield "setting", "Setting", caption, f"<dl>{entries}</dl>"


def _figures(folder: Path, rows: Sequence[Row]) -> Iterator[_Section]:
    from cegis.bench import charts

    first_seed = "The first seed. Problems on which no round failed are left out."
    for name, title, caption, draw in (
        ("solved", "Solved against time", "Higher is better.", charts.solved_against_time),
        ("split", "The split of time", "The whole process, solved or not.", charts.split_of_time),
        ("violations", "Violations by round", first_seed, charts.violations_by_round),
    ):
        if figure := draw(rows):
            yield name, title, caption, charts.svg(figure, name)
    if figures := charts.regions(rows, folder):
        gallery = "".join(
            f'<div class="{"wide" * (len(each.axes) > 1)}">{charts.svg(each, f"region {i}")}</div>'
            for i, each in enumerate(sorted(figures, key=lambda each: len(each.axes)))
        )
        caption = (
            "The starts that are proved to succeed, for the first six methods that differ. "
            "A problem with three states is shown as a projection, and larger ones are left out."
        )
        yield "regions", "Proved regions", caption, f'<div class="gallery">{gallery}</div>'


def _table(table: tables.Table) -> str:
    return f'<div class="table">{formats.html(table)}</div>'
