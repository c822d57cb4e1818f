"""A sweep: the runs of a suite that have no row yet, with a progress bar."""

from __future__ import annotations

from collections import Counter
from contextlib import closing
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from cegis.bench import cluster, journal, local
from cegis.bench.cells import figure
from cegis.bench.methods import title
from cegis.bench.rows import Row, current
from cegis.bench.suite import Suite

#: Outcomes that may be the machine's fault and not the method's.
_ACCIDENTS = ("error", "crash")


def complete(
    suite: Suite,
    folder: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
) -> list[Row]:
    """Run what is missing in `folder`, and return the rows to report."""
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    keys = {run.key for run in suite.runs}
    with journal.opened(folder) as log, _progress(console) as progress:
        done = {row.key: row for row in log.rows if row.key in keys}
        done = {key: row for key, row in done.items() if not (retry and row.outcome in _ACCIDENTS)}
        if done:
            console.print(f"Resuming: {len(done)} runs are done.")
        bar = progress.add_task("")
        # A suite that gives up takes two turns: the first seeds, and then the others.
        while pending := {r.key: r for r in suite.wanted(done.values()) if r.key not in done}:
            runs, total = list(pending.values()), len(done) + len(pending)
            progress.update(bar, completed=len(done), total=total)
            with closing(
                local.sweep(runs, jobs)
                if scheduler is None
                else cluster.sweep(runs, scheduler, console.print)
            ) as results:
                for finished in results:
                    log.add(finished)
                    done[finished.row.key] = finished.row
                    console.print(f"[{len(done)}/{total}] {_line(finished.row)}")
                    counts = Counter(row.outcome for row in done.values())
                    tally = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
                    progress.update(bar, completed=len(done), description=tally)
        return current(log.rows, suite.runs)


def _progress(console: Console) -> Progress:
    return Progress(
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        refresh_per_second=2,
        disable=not console.is_terminal,
    )


def _line(row: Row) -> str:
    seconds = row.number("seconds")
    line = f"{row.problem}, {title([row])}, seed {row.seed}: {row.outcome}"
    return line if seconds is None else f"{line} in {figure(seconds)} s"
