"""`cegis convert`"""

from __future__ import annotations

from pathlib import Path

import click

from cegis.cli.shared import force_option, set_option
from cegis.cli.writing import beside, require_new, write_problem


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

    read = Problem.from_file(problem, parameters)
    text, sequel = read.to_toml(), read.sequel
    if sequel is None:
        write_problem(text, out, force)
    elif str(out) == "-":
        second = "".join(f"# {line}".rstrip() + "\n" for line in sequel.to_toml().splitlines())
        write_problem(
            f"{text}\n# The second question needs a file of its own:\n{second}", out, force
        )
    else:
        require_new(beside(out), force)
        write_problem(text, out, force)
        write_problem(sequel.to_toml(), beside(out), force)
