"""What the searching commands do round their search: read, show progress, save and print."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cegis import stopwatch
from cegis.cli.endings import say, say_json
from cegis.cli.writing import require_distinct, require_writable
from cegis.errors import EXIT_CODES
from cegis.model.problem import Problem
from cegis.search.attempt import Round
from cegis.search.options import Options
from cegis.search.result import Result
from cegis.search.solve import Listener


def run_search(
    search: Callable[[Problem, Options, Listener | None], Result],
    problem: str,
    parameters: dict[str, str],
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    **chosen: Any,
) -> int:
    """Faults in the output paths are found first, so that no proof is lost to them."""
    options, loaded = Options(**chosen), Problem.from_file(problem, parameters)
    for path in filter(None, (out, plot)):
        require_writable(path, problem)
    require_distinct(out, plot)
    if plot:
        from cegis import plotting

        plotting.require(plot)
    stopwatch.stop_for_every_import()
    with _progress() as listener:
        result = search(loaded, options, listener)
    if out and result.certificate:
        result.certificate.save(out)
    if plot:
        plotting.save(result, plot)
    code = EXIT_CODES[result.verdict]
    if as_json:
        say_json(result.to_dict())
    else:
        saved = f"\n  The certificate is in {out}." if out and result.certificate else ""
        say(f"{result}{saved}", code)
    return code


@contextmanager
def _progress() -> Iterator[Listener | None]:
    """A live line on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console, rounds = Console(stderr=True), 0
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        line = display.add_task("starting", total=None)

        def show(event: Round | str) -> None:
            nonlocal rounds
            if isinstance(event, Round):
                rounds += bool(event.functions)
                found = sum(map(len, event.violations.values()))
                event = (
                    f"{event.learner}, degree {event.degree}, round {rounds}: {found} violations"
                )
            display.update(line, description=event)

        yield show
