"""`cegis convert`"""

from __future__ import annotations

from pathlib import Path

import click

from cegis.cli.shared import force_option, set_option
from cegis.cli.writing import write_problem


@click.command("convert")
@click.argument("problem", type=click.Path())
@click.option("--out", type=Path, default="-", metavar="FILE", help="Write here, and not print.")
@set_option
@force_option
def command(problem: str, out: Path, parameters: dict[str, str], force: bool) -> None:
    """Rewrite FOSSIL's YAML, or any problem file, as plain TOML.

    This also shows how a file was read: each product and power is written out.
    """
    from cegis.problem import Problem

    write_problem(Problem.from_file(problem, parameters).to_toml(), out, force)
