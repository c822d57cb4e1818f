"""What a search for evidence may find in its place."""

from __future__ import annotations

from cegis.formats.printer import place
from cegis.kernel.errors import Invalid
from cegis.kernel.language.box import Box


class Fails(Invalid):
    """A condition is false at a point of the tiny box `where`."""

    def __init__(self, condition: str, where: Box) -> None:
        super().__init__(condition, where)
        self.condition, self.where = condition, where

    def __str__(self) -> str:
        return f"the condition {self.condition!r} fails at {place(self.where)}"
