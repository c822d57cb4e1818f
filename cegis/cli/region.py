"""`cegis region`"""

from __future__ import annotations

from typing import Any

import click

from cegis.cli.shared import search_options


@click.command("region")
@search_options
def command(**given: Any) -> int:
    """Prove as large a set of starts as the time allows, and compare it with simulation.

    The initial set is optional. If there is one, the region covers it where that can be proved.
    Other learners and conditions than the default do not grow their region: it is only measured.

    Exit codes: 0 a region is proved, 2 error, 3 unknown.
    """
    from cegis.cli.searching import run_search
    from cegis.design import region

    return run_search(region, **given)
