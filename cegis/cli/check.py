"""`cegis check`"""

from __future__ import annotations

import click

from cegis.cli.endings import say, say_json
from cegis.cli.shared import json_option, set_option

_CODES = {"valid": 0, "invalid": 1, "undecided": 3}


@click.command("check")
@click.argument("certificate", type=click.Path())
@click.option("--problem", type=click.Path(), metavar="PROBLEM", help="It must be about this one.")
@set_option
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=300.0,
    metavar="SECONDS",
    help="Give up after this long: 300.",
)
@json_option
def command(
    certificate: str, problem: str | None, parameters: dict[str, str], timeout: float, as_json: bool
) -> int:
    """Recheck a proof or a refutation in exact arithmetic, with no solver.

    Exit codes: 0 valid, 1 invalid, 2 unreadable, 3 undecided.
    """
    from cegis.checker.core import check
    from cegis.claims.refutation import Refutation
    from cegis.claims.stored import load_certificate
    from cegis.model.problem import Problem

    if parameters and problem is None:
        raise click.UsageError("--set changes the problem of --problem, so give that too.")
    opened = load_certificate(certificate)
    answer = check(
        opened, None if problem is None else Problem.from_file(problem, parameters), timeout
    )
    code = _CODES[answer.status]
    if as_json:
        # A late run refutes only a deadline, so a script must not take it for a refutation.
        late = isinstance(opened, Refutation) and opened.failure == "late"
        claim = "late" if late else opened.verdict
        say_json({"status": answer.status, "message": answer.message, "claim": claim})
    else:
        say(f"{answer.status}: {opened.problem.name}: {answer.message}", code)
    return code
