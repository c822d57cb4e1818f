"""`cegis init`"""

from __future__ import annotations

from pathlib import Path

import click

from cegis.cli.shared import force_option
from cegis.cli.writing import write_problem
from cegis.errors import InputError


@click.command("init")
@click.argument("file", type=Path, required=False)
@click.option("--from", "name", metavar="NAME", help="Copy this shipped problem instead.")
@click.option(
    "--property",
    "question",
    metavar="NAME",
    help="The question: reach-avoid (the default), safe, reach-stay, reach-at or stable.",
)
@force_option
def command(file: Path | None, name: str | None, question: str | None, force: bool) -> None:
    """Write a commented problem file to edit.

    FILE is problem.toml, or NAME.toml with --from, unless you name it. For standard output, give -.
    """
    from cegis.formats.reading import shipped
    from cegis.formats.reading.starter import STARTERS
    from cegis.kernel.language.syntax import shorten, suggest

    if name is None:
        if (text := STARTERS.get(question or "reach-avoid")) is None:
            word = shorten(question or "")
            raise InputError(f"unknown property '{word}'. {suggest(word, STARTERS)}")
    elif question is not None:
        raise InputError("give --from or --property, not both: a shipped problem has its question.")
    elif name in (known := shipped()):
        text = known[name].read_text(encoding="utf-8")
    else:
        raise InputError(f"no shipped problem is called '{shorten(name)}'. {suggest(name, known)}")
    write_problem(text, file or Path(f"{name or 'problem'}.toml"), force)
