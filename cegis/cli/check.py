"""`cegis check`"""

from __future__ import annotations

import time
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from cegis.cli.endings import say, say_json
from cegis.cli.shared import json_option, set_option, timeout_option

if TYPE_CHECKING:
    from cegis.kernel.questions import Claim

_CODES = {"valid": 0, "invalid": 1, "undecided": 3}


@click.command("check")
@click.argument("certificate", type=click.Path())
@click.option("--problem", type=click.Path(), metavar="PROBLEM", help="It must be about this one.")
@set_option
@click.option(
    "--expect",
    type=click.Choice(["proved", "refuted", "late"]),
    help="It must make this claim. A missed deadline is late.",
)
@timeout_option
@json_option
def command(
    certificate: str,
    problem: str | None,
    parameters: dict[str, str],
    expect: Claim | None,
    timeout: float,
    as_json: bool,
) -> int:
    """Recheck a proof or a refutation in exact arithmetic, with no solver.

    Exit codes: 0 valid, 1 invalid, 2 unreadable, 3 undecided. A valid refutation exits with 0 too,
    so a script that needs a proof should add --expect proved.
    """
    from cegis.certificates.alarm import enforced
    from cegis.certificates.checking import CheckResult, check
    from cegis.certificates.stored import load_certificate
    from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
    from cegis.problem import Problem

    if parameters and problem is None:
        raise click.UsageError("--set changes the problem of --problem, so give that too.")
    began = time.monotonic()
    try:
        with enforced(Deadline(began + timeout) if timeout else NEVER):
            opened = load_certificate(certificate)  # Format 1's funnels take a search.
    except OutOfTime:
        late = CheckResult("undecided", f"the check did not end in {timeout:g} s: allow more time")
        if as_json:
            say_json(asdict(late))
        else:
            say(f"{late.status}: {late.message}", _CODES[late.status])
        return _CODES[late.status]
    asked = None if problem is None else Problem.from_file(problem, parameters)
    answer = check(opened, asked, timeout, expect, began)
    code = _CODES[answer.status]
    if as_json:
        say_json(asdict(answer))
    else:
        lines = [f"{answer.status}: {opened.problem.name}: {answer.message}"]
        if answer:
            lines += [f"Established: {answer.statement}.", *answer.outline]
        say("\n  ".join(lines), code)
    return code
