"""What standard error shows of a search while it runs."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from cegis.attempts.attempt import Progress as Proved
from cegis.attempts.attempt import Round
from cegis.search.solve import Listener


@contextmanager
def watching(verbose: bool) -> Iterator[Listener | None]:
    """A live line if it is a terminal, and above that a line for each round if `verbose`."""
    if not sys.stderr.isatty():
        yield _listener(lambda line: click.echo(line, err=True), None) if verbose else None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        task = display.add_task("starting", total=None)
        yield _listener(
            console.print if verbose else None, lambda text: display.update(task, description=text)
        )


def _listener(log: Callable[[str], None] | None, status: Callable[[str], None] | None) -> Listener:
    rounds = 0

    def listen(event: Round | str) -> None:
        nonlocal rounds
        if isinstance(event, Round):
            rounds += bool(event.functions)
            if log:
                log(round_line(event, rounds))
            found = sum(map(len, event.violations.values()))
            event = f"{event.learner}, degree {event.degree}, round {rounds}: {found} violations"
        elif log and isinstance(event, Proved):
            log(event)
        if status:
            status(event)

    return listen


def round_line(turn: Round, number: int) -> str:
    """A try that ends with no candidate has no number, as `Result.rounds` does not count it."""
    facts = [turn.learner, turn.conditions, f"degree {turn.degree}"]
    if turn.samples:
        facts.append(f"{turn.samples} samples")
    scores = {"loss": turn.loss, "margin": turn.margin}
    facts += [f"{name} {value:.3g}" for name, value in scores.items() if value is not None]
    parts = [", ".join(facts)]
    if turn.violations:
        parts.append(f"failed: {', '.join(turn.violations)}")
    else:
        parts.append(turn.reason or ("no condition failed" if turn.functions else "none found"))
    if turn.counterexamples:
        finders = (f"{count} from the {finder}" for finder, count in turn.counterexamples.items())
        parts.append(f"counterexamples: {', '.join(finders)}")
    if turn.seconds is not None:
        parts.append(f"{turn.seconds:.3f} s")
    head = f"round {number}" if turn.functions else "no candidate"
    return f"{head}: {'; '.join(parts)}"
