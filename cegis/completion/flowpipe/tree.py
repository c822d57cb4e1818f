"""The tree of cuts and steps that a search builds, and its evidence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from cegis.formats.printer import write_number
from cegis.kernel.flowpipe.basis import Order


@dataclass(eq=False)
class Node:
    """The search's side of the kernel's Segment."""

    order: Order | None = None
    steps: list[Fraction] = field(default_factory=list)
    cut: int | None = None
    children: tuple[Node, ...] = ()
    empty: bool = False

    def walk(self) -> Iterator[Node]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += reversed(node.children)

    def segments(self) -> list[dict[str, Any] | None]:
        """Depth first, without the steps that were in vain because all below began again."""
        needs_state: set[Node] = set()
        found: list[dict[str, Any] | None] = []
        for node in reversed([*self.walk()]):
            used = not node.empty and (not node.children or bool(needs_state & {*node.children}))
            if used and not node.order:
                needs_state.add(node)
            data: dict[str, Any] = {"order": list(node.order)} if node.order else {}
            if used and node.steps:
                data["steps"] = [write_number(step) for step in node.steps]
            if node.children:
                data["cut"] = node.cut
            found.append(None if node.empty else data)
        return found[::-1]
