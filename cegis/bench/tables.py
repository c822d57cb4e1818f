"""The tables of a report, as plain text that no format has yet escaped."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cegis.bench.cells import Cell, cells, figure, grouped, percent, text
from cegis.bench.methods import constraint_sets, titled
from cegis.bench.rows import Row


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    lines: Sequence[Sequence[str]]
    #: How many columns hold words, and so align left. They come first.
    words: int = 1


_USUAL: dict[str, tuple[str, Callable[[Cell], str]]] = {
    "degree": ("degree", lambda cell: cell.typical("degree")),
    "rounds": ("rounds", lambda cell: cell.typical("rounds")),
    "seconds": ("solve (s)", lambda cell: cell.spread("seconds")),
    "wall_seconds": ("process (s)", lambda cell: cell.spread("wall_seconds")),
    "peak_mb": ("peak (MB)", lambda cell: cell.typical("peak_mb")),
    "share": ("share proved", lambda cell: percent(cell.median("share"))),
}


def comparison(rows: Sequence[Row]) -> Table:
    """Solve times of methods against problems. Whichever are more run down the page."""
    rows = titled(rows)
    found = cells(rows)
    problems = list(grouped(rows, lambda row: row.problem))
    methods = grouped(rows, lambda row: row.method)
    mixed = {method for method, own in methods.items() if len(constraint_sets(own)) > 1}

    def entry(problem: str, method: str) -> str:
        cell = found.get((problem, method), Cell(()))
        names = constraint_sets(cell.counted) if method in mixed else []
        return cell.entry + f" [{', '.join(names)}]" * bool(names)

    grid = [["problem", *methods]]
    grid += [[problem, *(entry(problem, method) for method in methods)] for problem in problems]
    grid += [["solved", *(f"{len(Cell(own).solved)}/{len(own)}" for own in methods.values())]]
    if len(methods) > len(problems):
        grid[0][0] = "method"
        grid = [list(line) for line in zip(*grid, strict=True)]
    return Table(grid[0], grid[1:])


def details(rows: Sequence[Row], columns: Sequence[str] = ()) -> Table:
    """A line for each problem and method: the suite's own columns, then the usual ones."""
    found = cells(rows)
    header = ["problem", "method", "constraint set", "outcome"]
    lines = [[*place, _searched(cell.counted), cell.outcome] for place, cell in found.items()]
    for field in dict.fromkeys([*columns, *_USUAL]):
        if field in _USUAL:
            title, values = _USUAL[field][0], [*map(_USUAL[field][1], found.values())]
        else:
            title, values = field.replace("_", " "), [c.typical(field) for c in found.values()]
        if field in columns or any(values):
            header.append(title)
            lines = [[*line, value] for line, value in zip(lines, values, strict=True)]
    return Table(header, lines, words=4)


def failures(rows: Sequence[Row]) -> Table:
    """Why each run that was not solved ended as it did."""
    groups = grouped(
        (row for row in rows if not row.solved),
        lambda row: (row.problem, row.method, row.outcome, text(row.get("reason") or "")),
    )
    lines = [
        [problem, method, _searched(own), ", ".join(str(row.seed) for row in own), outcome, reason]
        for (problem, method, outcome, reason), own in groups.items()
    ]
    header = ["problem", "method", "constraint set", "seeds", "outcome", "reason"]
    return Table(header, lines, words=len(header))


def _searched(rows: Sequence[Row]) -> str:
    """The constraint sets, and any other form in which a candidate was then proved."""
    names = constraint_sets(rows)
    proved = dict.fromkeys(text(row.get("conditions") or "") for row in rows if row.solved)
    others = [name for name in proved if name and name not in names]
    return ", ".join(names) + f", proved as {', '.join(others)}" * bool(others)


def setting(rows: Sequence[Row]) -> dict[str, list[str]]:
    """The different limits, machines and versions behind the rows. One of each is a fair test."""
    describers = {"Limits": _limits, "Hardware": _hardware, "Versions": _versions}
    return {
        title: list(filter(None, dict.fromkeys(map(describe, rows))))
        for title, describe in describers.items()
    }


def _limits(row: Row) -> str:
    timeout, memory, threads = (row.number(f"limits.{k}") for k in ("timeout", "memory", "threads"))
    if timeout is None or memory is None or threads is None:
        return ""
    return f"{timeout:g} s, {memory:g} GB, {figure(threads)} thread{'s' * (threads != 1)}"


def _hardware(row: Row) -> str:
    cpu, cores, memory, system = (
        row.get(f"hardware.{key}") for key in ("cpu", "cores", "memory_gb", "system")
    )
    return f"{cpu}, {cores} cores, {memory} GB, {system}" if cpu else ""


def _versions(row: Row) -> str:
    versions = row.get("versions")
    pairs = versions.items() if isinstance(versions, dict) else ()
    return ", ".join(f"{name} {version}" for name, version in pairs)
