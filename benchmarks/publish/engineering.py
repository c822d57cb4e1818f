"""The section on engineers' systems, with the comparison with Flow*."""

from __future__ import annotations

import statistics
from collections.abc import Iterator

from benchmarks.publish.ratios import Race, ratio
from benchmarks.publish.results import Results
from cegis.bench.cells import Cell, cells, figure
from cegis.bench.rows import Row
from cegis.bench.tables import Table

#: The rows of the large linear models, whose matrices are other people's and are not shipped.
UNSHIPPED = "engineering_unshipped"
PEER = "flowstar_peer"


def _rows(results: Results) -> list[Row]:
    return results.rows("engineering") + results.rows(UNSHIPPED)


def against_flowstar(results: Results, ours: str = "seconds") -> Race:
    """`ours` is the field that counts as our time."""
    theirs = results.rows(PEER)
    problems = {row.problem for row in theirs}
    rows = (row for row in results.rows("engineering") if row.problem in problems)
    return Race([Row({**row.fields, "seconds": row.number(ours)}) for row in rows], theirs)


def engineering(results: Results) -> Iterator[str]:
    rows = _rows(results)
    true, false = (Cell([r for r in rows if r.get("expected") == w]) for w in ("holds", "fails"))
    laws = Cell([row for row in rows if row.get("command") == "control"])
    words = (
        f"Of the problems that engineers bring, {len(true.solved)} of the {len(true.rows)} that "
        f"hold are proved, {len(false.solved)} of the {len(false.rows)} that fail are refuted, and "
        f"{len(laws.solved)} of {len(laws.rows)} controllers are found."
    )
    if true.solved:
        median = statistics.median(true.numbers("wall_seconds"))
        words += f" A proof takes a median of {figure(median)} s, for the whole process."
    if mean := against_flowstar(results).mean:
        words += (
            f" On {len(results.rows(PEER))} of its own benchmarks Flow\\* takes {mean} times as "
            "long as our search and check (geometric mean, one core each)."
        )
    yield words
    if mean := against_flowstar(results, "cpu_seconds").mean:
        yield f"Against our whole process, with Python's start, it takes {mean} times as long."


def tables(results: Results) -> list[Table]:
    header = ["problem", "verdict", "states", "process (s)", "search (s)", "check (s)"]
    lines = [_line(problem, cell) for (problem, _), cell in cells(_rows(results)).items()]
    costs = Table([*header, "memory (MB)", "certificate (kB)"], lines, words=2)
    return [costs, _race(results)] if results.rows(PEER) else [costs]


def _line(problem: str, cell: Cell) -> list[str]:
    """The search is all of the solve but the check."""
    check, size = cell.median("stages.checking"), cell.median("certificate_bytes")
    solve = cell.median("seconds")
    return [
        problem,
        cell.outcome,
        cell.typical("states"),
        cell.typical("wall_seconds"),
        figure(solve - (check or 0)) if solve else "",
        cell.typical("stages.checking"),
        cell.typical("peak_mb"),
        figure(size / 1000) if size else "",
    ]


def _race(results: Results) -> Table:
    solve, process = against_flowstar(results), against_flowstar(results, "cpu_seconds")
    lines = [
        [
            problem,
            theirs.typical("seconds") + ("" if theirs.solved else ", undecided"),
            ours.entry,
            str(ratio(ours, theirs) or ""),
            process.pairs[problem][0].entry,
            str(ratio(*process.pairs[problem]) or ""),
        ]
        for problem, (ours, theirs) in solve.pairs.items()
    ]
    means = (str(race.mean or "none") for race in (solve, process))
    lines.append(["geometric mean", "", *(entry for mean in means for entry in ("", mean))])
    header = ["problem", "Flow*: CPU (s)", "cegis: search and check (s)", "ratio"]
    return Table([*header, "cegis: process CPU (s)", "ratio"], lines)
