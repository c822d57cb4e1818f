"""`cegis doctor`"""

from __future__ import annotations

from dataclasses import asdict

import click

from cegis.cli.endings import say, say_json
from cegis.cli.shared import json_option
from cegis.errors import EXIT_CODES, InputError

_COLOURED_AS = {"works": "proved", "missing": "unknown", "broken": "error"}


@click.command("doctor")
@click.argument("names", nargs=-1)
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=120.0,
    metavar="SECONDS",
    help="For each back end: 120.",
)
@json_option
def command(names: tuple[str, ...], timeout: float, as_json: bool) -> int:
    """Prove a small problem with each back end, or with those named, and say how to get the rest.

    Exit codes: 0, or 2 if one is broken, or if one that you named is missing.
    """
    from cegis.doctor import examine, parts
    from cegis.kernel.language.syntax import suggest

    every = parts()
    known = list(dict.fromkeys(part.name for part in every))
    for name in names:
        if name not in known:
            raise InputError(f"there is no back end {name!r}. {suggest(name, known)}")
    rows = []
    for part in every:
        if part.name in (names or known):
            finding = examine(part, timeout)
            rows.append(asdict(part) | asdict(finding))
            if not as_json:
                line = f"{finding.status + ':':9}{part.kind:9}{part.name}"
                say(
                    f"{line:30}{finding.message}".rstrip(), EXIT_CODES[_COLOURED_AS[finding.status]]
                )
    if as_json:
        say_json({"backends": rows})
    faults = {"broken", "missing"} if names else {"broken"}
    return EXIT_CODES["error"] if any(row["status"] in faults for row in rows) else 0
