"""`cegis control`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cegis.cli.shared import search_options
from cegis.cli.writing import require_distinct, require_writable

if TYPE_CHECKING:
    from cegis.result import Result


@click.command("control")
@search_options
@click.option(
    "--closed-loop", type=Path, metavar="FILE", help="Save the problem with the law written in."
)
@click.option("--candidate", hidden=True)  # These three get a reason for their refusal.
@click.option("--within", hidden=True)
@click.option("--tighten", is_flag=True, hidden=True)
def command(closed_loop: Path | None, **given: Any) -> int:
    """Find a feedback law for the problem's [controls], and prove the closed loop.

    The law is saturated at the controls' bounds. The options choose how the closed loop is proved,
    as for verify. A failure refutes nothing, so it is `unknown`.

    Exit codes: 0 proved, 2 error, 3 unknown.
    """
    from cegis.cli.searching import run_search
    from cegis.design import control
    from cegis.files import write_atomically

    if closed_loop:
        require_writable(closed_loop, given["problem"])
        require_distinct(closed_loop, given["out"], given["plot"])

    def save_closed_loop(result: Result) -> None:
        if closed_loop and result:
            laws = {name: law.expression for name, law in result.controller.items()}
            write_atomically(closed_loop, result.problem.closed_loop(laws).to_toml())

    return run_search(control, also_save=save_closed_loop, **given)
