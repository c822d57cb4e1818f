"""What the searching commands do round their search: read, show progress, save and print."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from cegis import plotting, stopwatch
from cegis.attempts.options import Options
from cegis.cli.endings import say, say_failure, say_json, say_warning
from cegis.cli.limits import drawing_time, limited
from cegis.cli.progress import watching
from cegis.cli.writing import beside, require_distinct, require_writable
from cegis.errors import EXIT_CODES
from cegis.formats.reading.text import ReadingWarning
from cegis.kernel.deadline import NEVER, Deadline
from cegis.problem import Problem
from cegis.result import Result
from cegis.search.solve import Listener

Writer: TypeAlias = Callable[[Result], None]

_GRACE = 1.25  # Seconds past the timeout in which a picture may be finished.


def run_search(
    search: Callable[[Problem, Options, Listener | None], Result],
    problem: str,
    parameters: dict[str, str],
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    verbose: bool,
    also_save: Writer | None = None,
    **chosen: Any,
) -> int:
    """Faults in the output paths are found first, so that no proof is lost to them."""
    options = Options(**chosen)
    with nullcontext() if as_json else _warnings_only_on_error():
        loaded = Problem.from_file(problem, parameters)
        for path in filter(None, (out, plot)):
            require_writable(path, problem)
        require_distinct(out, plot)
        draw = None
        if plot:
            options, draw = _with_picture(options, loaded, plot)
        stopwatch.stop_for_every_import()
        with watching(verbose) as listener:
            result = search(loaded, options, listener)
    return _deliver(result, out, draw, as_json, also_save)


def _with_picture(options: Options, problem: Problem, path: Path) -> tuple[Options, Writer]:
    """The search leaves time to draw a large problem. A small one is drawn however late it is."""
    plotting.require(path)
    needed = drawing_time(problem)
    end = Deadline(options.deadline().at + _GRACE) if needed else NEVER

    def draw(result: Result) -> None:
        with limited(end, options.timeout, f"{path} was not drawn"):
            plotting.save(result, path)

    return replace(options, began=options.began - min(needed, options.timeout / 2)), draw


def _deliver(
    result: Result, out: Path | None, draw: Writer | None, as_json: bool, also_save: Writer | None
) -> int:
    """A file that cannot be written costs neither the verdict nor the other files.

    Its error follows the verdict. So does the picture, which can be slow.
    """
    failures: list[Exception] = []

    def written(write: Callable[[], object]) -> bool:
        try:
            write()
        except Exception as error:
            failures.append(error)
            return False
        return True

    certificate, code = result.certificate, EXIT_CODES[result.verdict]
    saved = out and certificate and written(lambda: certificate.save(out))
    places = str(out)
    second = result.sequel.certificate if result.sequel else None
    if out and saved and second and written(lambda: second.save(beside(out))):
        places += f", and the second question's in {beside(out)}"
    if also_save:
        written(lambda: also_save(result))
    if as_json:
        say_json(result.to_dict())
    else:
        say(str(result) + f"\n  The certificate is in {places}." * bool(saved), code)
    if draw:
        written(lambda: draw(result))
    return max(map(say_failure, failures), default=code)


@contextmanager
def _warnings_only_on_error() -> Iterator[None]:
    """Hold back the reader's warnings, since a verdict is printed with them."""
    held: list[Warning | str] = []
    show = warnings.showwarning

    def hold(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if issubclass(category, ReadingWarning):
            held.append(message)
        else:
            show(message, category, *place)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = hold  # type: ignore[assignment]
            yield
    except BaseException:
        for message in held:
            say_warning(message)
        raise
