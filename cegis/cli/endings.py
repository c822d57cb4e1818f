"""How a command ends: its exit code, and what it prints for an error."""

from __future__ import annotations

import json
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import click

from cegis.errors import EXIT_CODES, CegisError

INTERNAL_FAULT = 70
INTERRUPTED = 130
_BROKEN_PIPE = 141
_COLOURS = {0: "green", 1: "red", 2: "red", 3: "yellow"}
_FIELDS = dict.fromkeys(("learner", "verifier", "conditions", "degree"))


def say(text: str, code: int, err: bool = False) -> None:
    """Print `word: the rest`, with the word in the colour of an exit code."""
    word, colon, rest = text.partition(":")
    if not os.environ.get("NO_COLOR"):
        word = click.style(word, fg=_COLOURS.get(code, "red"), bold=True)
    _print(word + colon + rest, err)


def say_json(data: dict[str, Any]) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    plain = json.loads(json.dumps(data, default=float), parse_constant=lambda _: None)
    _print(json.dumps(plain))


def _print(text: str, err: bool = False) -> None:
    try:
        click.echo(text, err=err)
    except BrokenPipeError:  # click would exit with 1, which means `refuted`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise click.exceptions.Exit(_BROKEN_PIPE) from None


def guarded(command: Callable[[], Any], as_json: bool) -> int:
    """Run a command that returns its exit code, or None for 0. No exception gets past this."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", 3, err=True)
            return int(command() or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return EXIT_CODES["error"]
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        hint = f" See `{context.command_path} --help`." if context else ""
        reason, code = error.format_message() + hint, EXIT_CODES["error"]
    except CegisError as error:
        reason, code = str(error), EXIT_CODES["error"]
    except (click.Abort, KeyboardInterrupt):
        reason, code = "interrupted", INTERRUPTED
    except Exception as error:
        if os.environ.get("CEGIS_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        cause = f"{type(error).__name__}: {error}".strip().splitlines()[-1]
        reason = f"an internal fault, {cause}. Set CEGIS_DEBUG=1 for a traceback, and report it."
        code = INTERNAL_FAULT
    say(f"error: {reason}", code, err=True)
    if as_json:
        say_json({"verdict": "error", "seconds": 0.0, **_FIELDS, "rounds": 0, "reason": reason})
    return code
