"""How a check ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from cegis.model.box import Box

#: `late` is a missed deadline. It refutes arrival by that time, and not arrival.
Claim: TypeAlias = Literal["proved", "refuted", "late"]


class Invalid(Exception):
    """The certificate does not establish its claim."""


class Fails(Invalid):
    """A condition is false at a point of the tiny box `where`."""

    def __init__(self, condition: str, where: Box) -> None:
        super().__init__(condition, where)
        self.condition, self.where = condition, where

    def __str__(self) -> str:
        return f"the condition {self.condition!r} fails at {place(self.where)}"


class Undecided(Exception):
    """The checker could neither accept nor reject within its limits."""


@dataclass(frozen=True)
class CheckResult:
    """The answer of `cegis.check`. It is true only if the certificate is valid."""

    status: Literal["valid", "invalid", "undecided"]
    message: str
    #: What the certificate says, which is established only if it is valid.
    claim: Claim | None = None

    def __bool__(self) -> bool:
        return self.status == "valid"


def place(box: Box) -> str:
    """The box's centre, for a message."""
    return ", ".join(
        f"{name} = {float(x):.6g}" if abs(x) < 1e300 else f"{name} beyond 1e300"
        for name, x in zip(box.names, box.centre, strict=True)
    )
