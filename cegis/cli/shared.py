"""Arguments and options that several commands take."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

F = TypeVar("F", bound=Callable[..., Any])


def pairs(_: click.Context, parameter: click.Parameter, items: tuple[str, ...]) -> dict[str, str]:
    found = {}
    for item in items:
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals and value):
            raise click.BadParameter(f"write it as NAME=VALUE, not {item!r}.", param=parameter)
        found[key] = value
    return found


def problem_names(_: click.Context, __: click.Parameter, begun: str) -> list[CompletionItem]:
    """Complete a file's name, or else that of a shipped problem."""
    from glob import escape, glob

    from cegis.formats.reading import shipped

    names = [] if glob(escape(begun) + "*") else [n for n in shipped() if n.startswith(begun)]
    return [CompletionItem(name) for name in names] or [CompletionItem(begun, type="file")]


set_option = click.option(
    "--set",
    "parameters",
    multiple=True,
    callback=pairs,
    metavar="NAME=VALUE",
    help="Override a parameter of the problem.",
)
learner_option = click.option(
    "--option",
    "options",
    multiple=True,
    callback=pairs,
    metavar="NAME=VALUE",
    help="A setting for the learner.",
)
force_option = click.option("--force", is_flag=True, help="Replace the file if it exists.")
timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=300.0,
    metavar="SECONDS",
    help="Give up after this long: 300.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")

_SEARCH = (
    click.argument("problem", type=click.Path(), shell_complete=problem_names),
    click.option(
        "--conditions",
        metavar="NAME",
        help="local, ranked, either, prajna, korda, exponential, asymptotic, combined or general. "
        "For safety, invariant or decaying.",
    ),
    click.option("--beta", metavar="EXPR", help="A number; for general, an expression or auto."),
    click.option("--learner", metavar="NAME", help="fit, sos, sdp or torch."),
    click.option("--verifier", metavar="NAME", help="bounds, sos, z3, cvc5 or dreal."),
    click.option("--solver", metavar="NAME", help="The SDP solver of the learners sdp and sos."),
    click.option("--degree", type=int, metavar="N", help="Try this degree only."),
    click.option("--max-degree", type=int, metavar="N", help="Try no higher degree."),
    click.option("--textbook", is_flag=True, help="Take every counterexample from the verifier."),
    click.option("--samples", type=int, metavar="N", help="Begin with N samples of each region."),
    learner_option,
    set_option,
    click.option("--timeout", default=60.0, metavar="SECONDS", help="For the whole run: 60."),
    click.option("--seed", default=0, metavar="N", help="Fixes the answer, on one machine."),
    click.option("--jobs", type=int, metavar="N", help="How many attempts may run at a time."),
    click.option("--out", type=Path, metavar="FILE", help="Save the certificate, as JSON."),
    click.option("--plot", type=Path, metavar="FILE", help="Draw it: PNG, SVG, PDF, or GIF."),
    json_option,
    click.option("-v", "--verbose", is_flag=True, help="Print a line for each round."),
)


def search_options(command: F) -> F:
    """What `verify`, `region` and `control` all take."""
    for option in reversed(_SEARCH):
        command = option(command)
    return command
