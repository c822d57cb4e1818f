"""A sweep: the runs of a suite that have no row yet, with a progress bar."""

from __future__ import annotations

from collections import Counter
from contextlib import closing
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from cegis.bench import cluster, journal, local
from cegis.bench.cells import figure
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
    runs = {run.key: run for run in suite.runs}
    with journal.opened(folder) as log:
        outcomes = {row.key: row.outcome for row in log.rows if row.key in runs}
        done = {key: how for key, how in outcomes.items() if not (retry and how in _ACCIDENTS)}
        pending = [run for key, run in runs.items() if key not in done]
        if done:
            console.print(f"Resuming: {len(done)} of {len(runs)} runs are done.")
        if pending:
            results = (
                local.sweep(pending, jobs)
                if scheduler is None
                else cluster.sweep(pending, scheduler, console.print)
            )
            with closing(results), _progress(console) as progress:
                bar = progress.add_task("", total=len(runs), completed=len(done))
                for finished in results:
                    log.add(finished)
                    done[finished.row.key] = finished.row.outcome
                    console.print(f"[{len(done)}/{len(runs)}] {_line(finished.row)}")
                    tally = ", ".join(f"{n} {how}" for how, n in Counter(done.values()).items())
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
    line = f"{row.problem}, {row.method}, seed {row.seed}: {row.outcome}"
    return line if seconds is None else f"{line} in {figure(seconds)} s"
