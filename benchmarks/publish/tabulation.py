"""The tables of each suite's section. A suite with none is told in sentences alone."""

from __future__ import annotations

from collections.abc import Sequence

from benchmarks.publish import engineering, findings, questions
from benchmarks.publish.results import Results
from cegis.bench import tables
from cegis.bench.cells import Cell, cells, figure, grouped
from cegis.bench.methods import titled
from cegis.bench.rows import Row
from cegis.bench.tables import Table

SENTENCES_ONLY = (
    *("smt", "planar", "field", "paper_table", "scaling", "obstacles"),
    *("edge", "region", "deadline", "control"),
)


def of(name: str, results: Results) -> list[Table]:
    rows = results.rows(name)
    if name == "speed":
        return [findings.against_sdp(results).table("default", "SDP", "degree", "degree")]
    if name.startswith("fossil") and (race := findings.against_fossil(results, name)).theirs:
        return [race.table("cegis", "FOSSIL", "cpu_seconds", "CPU (s)")]
    if name == "engineering":
        return engineering.tables(results)
    if name == "questions":
        return questions.tables(results)
    if name == "textbook":
        return [_rounds(rows)]
    if name == "field_sdp":
        kinds = grouped(rows, lambda row: row.get("dynamics"))
        return [_headed(f"problem, {kind}", tables.comparison(own)) for kind, own in kinds.items()]
    if name == "solvers":
        return [_by_cell(rows)]
    return [] if name in SENTENCES_ONLY else [tables.comparison(rows)]


def _headed(corner: str, table: Table) -> Table:
    return Table([corner, *table.header[1:]], table.lines, table.words)


def _by_cell(rows: Sequence[Row]) -> Table:
    """A line for each problem, with the constraint set and degree that all its methods share."""
    found, methods = cells(rows), list(grouped(rows, lambda row: row.method))
    lines = [
        [
            problem,
            ", beta ".join(filter(None, [first.constraint_set, first.flags.get("beta")])),
            first.flags.get("degree", ""),
            *(found.get((problem, method), Cell(())).entry for method in methods),
        ]
        for problem, (first, *_) in grouped(rows, lambda row: row.problem).items()
    ]
    return Table(["problem", "constraint set", "degree", *methods], lines, words=2)


def _rounds(rows: Sequence[Row]) -> Table:
    rows = titled(rows)
    found, methods = cells(rows), list(grouped(rows, lambda row: row.method))
    lines = [
        [problem, *(_effort(found.get((problem, method), Cell(()))) for method in methods)]
        for problem in grouped(rows, lambda row: row.problem)
    ]
    return Table(["problem", *methods], lines)


def _effort(cell: Cell) -> str:
    """Of the first seed that is solved."""
    if not cell.solved:
        return cell.outcome
    row = cell.solved[0]
    finds = [turn["counterexamples"] for turn in row.get("history") or ()]
    own, other = (sum(each.get(who, 0) for each in finds) for who in ("learner", "verifier"))
    return f"{row.get('rounds')}; {own} + {other}; {figure(row.number('seconds') or 0)} s"
