"""`cegis init`"""

from __future__ import annotations

import shlex
from pathlib import Path

import click

from cegis.cli.endings import say
from cegis.errors import InputError
from cegis.files import write_atomically

force_option = click.option("--force", is_flag=True, help="Replace the file if it exists.")


@click.command("init")
@click.argument("file", type=Path, required=False)
@click.option("--from", "name", metavar="NAME", help="Copy this shipped problem instead.")
@force_option
def command(file: Path | None, name: str | None, force: bool) -> None:
    """Write a commented problem file to edit.

    FILE is problem.toml, or NAME.toml with --from, unless you name it. For standard output, give -.
    """
    from cegis.model.syntax import shorten, suggest
    from cegis.reading import shipped
    from cegis.reading.starter import STARTER

    if name is None:
        text = STARTER
    elif name in (known := shipped()):
        text = known[name].read_text(encoding="utf-8")
    else:
        raise InputError(f"no shipped problem is called '{shorten(name)}'. {suggest(name, known)}")
    write_problem(text, file or Path(f"{name or 'problem'}.toml"), force)


def write_problem(text: str, file: Path, force: bool) -> None:
    if str(file) == "-":
        click.echo(text.rstrip("\n"))
        return
    if file.is_file() and not force:
        raise InputError(f"{file} exists. Choose another name, or add --force to replace it.")
    write_atomically(file, text)
    say(f"written: {file}\n  Next: cegis verify {shlex.quote(str(file))}", 0)
