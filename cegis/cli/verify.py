"""`cegis verify`"""

from __future__ import annotations

from typing import Any

import click

from cegis.cli.shared import search_options


@click.command("verify")
@search_options
@click.option("--candidate", metavar="EXPR", help="Your own v: prove it, or show where it breaks.")
@click.option("--within", metavar="T", help="Ask for arrival by this time.")
@click.option("--tighten", is_flag=True, help="Make the bound on the arrival time small.")
def command(**given: Any) -> int:
    """Prove or refute that every run reaches the target, and is safe until then.

    PROBLEM is a problem file, a FOSSIL YAML file, or the name of a shipped problem. With no
    options the method is chosen for you.

    Exit codes: 0 proved, 1 refuted, 2 error, 3 unknown.
    """
    from cegis.cli.searching import run_search
    from cegis.questions.verify import verify

    return run_search(verify, **given)
