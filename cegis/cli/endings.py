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
_NO_MEMORY = "memory ran out."
_COLOURS = {0: "green", 1: "red", 2: "red", 3: "yellow"}
_FIELDS = dict.fromkeys(("learner", "verifier", "conditions", "degree"))


class TimedOut(CegisError):
    """A file was not made in the time allowed."""


def say(text: str, code: int, err: bool = False) -> None:
    """Print `word: the rest`, with the word in the colour of an exit code."""
    word, colon, rest = text.partition(":")
    if not os.environ.get("NO_COLOR"):
        word = click.style(word, fg=_COLOURS.get(code, "red"), bold=True)
    click.echo(word + colon + rest, err=err)


def say_json(data: dict[str, Any]) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    plain = json.loads(json.dumps(data, default=float), parse_constant=lambda _: None)
    click.echo(json.dumps(plain))


def say_warning(message: object, *_: object, **__: object) -> None:
    say(f"warning: {message}", EXIT_CODES["unknown"], err=True)


def say_failure(error: BaseException, as_json: bool = False) -> int:
    """Print an error, and return its exit code."""
    reason, code = _explained(error)
    say(f"error: {reason}", code, err=True)
    if as_json:
        _say_no_result("error", reason)
    return code


def _say_no_result(verdict: str, reason: str) -> None:
    say_json({"verdict": verdict, "seconds": 0.0, **_FIELDS, "rounds": 0, "reason": reason})


def _explained(error: BaseException) -> tuple[str, int]:
    if isinstance(error, click.ClickException):
        context = getattr(error, "ctx", None)
        hint = f" See `{context.command_path} --help`." if context else ""
        return error.format_message() + hint, EXIT_CODES["error"]
    if isinstance(error, CegisError):
        return str(error), EXIT_CODES["error"]
    if isinstance(error, MemoryError):
        return _NO_MEMORY, EXIT_CODES["error"]
    if isinstance(error, click.Abort | KeyboardInterrupt):
        return "interrupted", INTERRUPTED
    if os.environ.get("CEGIS_DEBUG"):
        sys.excepthook(type(error), error, error.__traceback__)
    cause = f"{type(error).__name__}: {error}".strip().splitlines()[-1]
    remedy = "Set CEGIS_DEBUG=1 for a traceback, and report it."
    return f"an internal fault, {cause}. {remedy}", INTERNAL_FAULT


def guarded(command: Callable[[], Any], as_json: bool) -> int:
    """Run a command that returns its exit code, or None for 0. No exception gets past this."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = say_warning
            return int(command() or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return EXIT_CODES["error"]
    except MemoryError:
        if as_json:
            _say_no_result("unknown", _NO_MEMORY)
        else:
            say(f"unknown: {_NO_MEMORY}", EXIT_CODES["unknown"])
        return EXIT_CODES["unknown"]
    except TimedOut as error:
        say(f"unknown: {error}", EXIT_CODES["unknown"], err=True)
        return EXIT_CODES["unknown"]
    except (Exception, KeyboardInterrupt) as error:
        return say_failure(error, as_json)
