"""The section on the other questions than reach-avoid."""

from __future__ import annotations

import statistics
from collections.abc import Iterator

from benchmarks.publish.results import Results
from cegis.bench.cells import Cell, cells, figure, grouped
from cegis.bench.rows import Row
from cegis.bench.tables import Table

_DEFAULT = "default"


def questions(results: Results) -> Iterator[str]:
    rows = results.rows("questions", _DEFAULT)
    true, false = (Cell([r for r in rows if r.get("expected") == w]) for w in ("holds", "fails"))
    words = (
        f"Of the problems about safety, staying and stability, {len(true.solved)} of the "
        f"{len(true.rows)} that hold are proved, and {len(false.solved)} of the {len(false.rows)} "
        "that fail are refuted."
    )
    if times := Cell([row for row in rows if _states(row) == 2]).numbers("seconds"):
        words += f" A planar one takes a median of {figure(statistics.median(times))} s to solve."
    yield words
    for method, own in grouped(results.rows("questions"), lambda row: row.method).items():
        if method != _DEFAULT:
            kinds = dict.fromkeys(f"`{row.get('property')}`" for row in Cell(own).solved)
            yield f"`{method}` proves {', '.join(kinds) or 'none of them'}."


def _states(row: Row) -> int:
    """Without the time."""
    return int(row.number("states") or 0) - bool(row.get("time"))


def tables(results: Results) -> list[Table]:
    lines = [
        [
            problem,
            str(cell.rows[0].get("property") or ""),
            method,
            cell.outcome,
            str(_states(cell.rows[0]) or ""),
            cell.typical("seconds"),
        ]
        for (problem, method), cell in cells(results.rows("questions")).items()
    ]
    header = ["problem", "question", "method", "verdict", "states", "solve (s)"]
    return [Table(header, lines, words=4)]
