"""Finds back ends by entry point, and loads each only when it is chosen."""

from __future__ import annotations

from importlib import import_module
from typing import Any, Literal, TypeAlias

from cegis import stopwatch
from cegis.backends.protocols import Learner, Verifier
from cegis.errors import BackendMissing, InputError
from cegis.kernel.language.syntax import suggest

Kind: TypeAlias = Literal["learner", "verifier"]

#: The defaults watch the deadline and cannot crash, so they need no worker. They are listed here
#: too because a scan of the entry points takes as long as a planar proof.
_DEFAULTS = {
    ("learner", "fit"): ("cegis.learners.fit", "FitLearner"),
    ("verifier", "bounds"): ("cegis.verifiers.bounds", "BoundsVerifier"),
}


def learner(choice: str | type[Learner]) -> type[Learner]:
    found: type[Learner] = _load("learner", choice)
    return found


def verifier(choice: str | type[Verifier]) -> type[Verifier]:
    found: type[Verifier] = _load("verifier", choice)
    return found


def names(kind: Kind) -> list[str]:
    return sorted(_entry_points(kind).names)


def name_of(choice: str | type) -> str:
    return choice if isinstance(choice, str) else choice.__name__


def needs_worker(kind: Kind, choice: str | type) -> bool:
    """A class that the caller hands us runs in the caller's process, where it is defined."""
    return isinstance(choice, str) and (kind, choice) not in _DEFAULTS


def require(kind: Kind, choice: str | type) -> None:
    """Raises InputError if there is no such back end, without loading it."""
    method = "propose" if kind == "learner" else "decide"
    if not (isinstance(choice, str) or (isinstance(choice, type) and hasattr(choice, method))):
        raise InputError(f"a {kind} is a name, or a class with a method {method}, not {choice!r}.")
    if needs_worker(kind, choice) and choice not in (known := names(kind)):
        raise InputError(f"there is no {kind} {choice!r}. {suggest(str(choice), known)}")


def _entry_points(kind: Kind) -> Any:
    with stopwatch.stopped():
        from importlib.metadata import entry_points

        return entry_points(group=f"cegis.{kind}s")


def _load(kind: Kind, choice: str | type) -> Any:
    if not isinstance(choice, str):
        return choice
    require(kind, choice)
    with stopwatch.stopped():
        if (kind, choice) in _DEFAULTS:
            module, name = _DEFAULTS[kind, choice]
            return getattr(import_module(module), name)
        try:
            return _entry_points(kind)[choice].load()
        except ImportError as error:
            raise BackendMissing(
                f"the {kind} {choice!r} does not load: {error}. `cegis doctor` says how to get it."
            ) from None
