"""Proving one obligation, with evidence as an untrusted guide."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

from cegis.checker import sos
from cegis.checker.balls import precision
from cegis.checker.cells import Cell
from cegis.checker.frame import Frame, narrowed
from cegis.checker.guesses import Guesser
from cegis.checker.hull import shrunk
from cegis.checker.outcome import Fails, Undecided, place
from cegis.checker.points import find_point
from cegis.checker.steps import MAX_DEPTH, Combine, Halve, Remodel, Step, read_steps
from cegis.claims.obligation import Obligation
from cegis.deadline import NEVER, Deadline
from cegis.model.formula import TRUE, And, Atom, all_of, any_of, disjuncts, negate

MAX_HELD = 40_000_000  # Coefficients of all the open cells.
MAX_GUESSES = 150_000  # Steps beyond the evidence, each counted by its cost.


def prove(
    obligation: Obligation,
    evidence: Any = None,
    deadline: Deadline = NEVER,
    guesses: int = MAX_GUESSES,
) -> None:
    """Return only if the obligation holds. Raises Invalid, Undecided or OutOfTime."""
    hints = evidence if isinstance(evidence, Mapping) else {}
    if "sos" in hints and sos.replay(obligation, hints, deadline):
        return
    deadline.check()
    try:
        with precision():
            frame = Frame(obligation)
            if frame.formula == TRUE:
                return
            if frame.too_large:
                _propagate(frame, deadline)
                return
            steps = read_steps(hints.get("boxes"), len(frame.box), frame.numbered)
            for case in _faces(frame) if steps is None else [frame]:
                _subdivide(case, steps, deadline, guesses)
    except Undecided as error:
        raise Undecided(f"the condition {obligation.name!r} is undecided: {error}") from None


def _faces(frame: Frame) -> Iterator[Frame]:
    """A or (B and C) holds if A or B does, and A or C.

    If B and C are bounds, that leaves faces of the box, on which a weak goal may be exactly tight.
    """
    options = disjuncts(frame.formula)
    if any(isinstance(each, Atom) and not each.strict for each in options):
        for both in options:
            if isinstance(both, And) and all(
                narrowed(frame.box, [p]) != frame.box for p in both.parts
            ):
                others = [each for each in options if each is not both]
                for goal in (any_of([*others, part]) for part in both.parts):
                    yield Frame(Obligation(frame.obligation.name, frame.box, TRUE, goal))
                return
    yield frame


def _subdivide(frame: Frame, steps: Step | None, deadline: Deadline, guesses: int) -> None:
    """Follow the steps depth first, to save memory. Guess breadth first, to find violations."""
    guesser = None
    queue: deque[tuple[Cell, Step | None]] = deque([(Cell.whole(frame), steps)])
    while queue:
        deadline.check()
        cell, step = queue.pop()
        if cell.closed:
            continue
        if step is None:
            guesser = guesser or Guesser(frame)
            step = guesser.step(cell)
            guesses -= (20 if isinstance(step, Remodel) else 1) * (1 + cell.layout.size // 2000)
            if guesses < 0 or sum(map(int.bit_length, cell.position)) > MAX_DEPTH // 2:
                raise Undecided(f"subdivision did not settle it near {place(cell.box)}")
        if len(queue) * len(cell.bounds) * cell.layout.size > MAX_HELD:
            raise Undecided(f"too many boxes stay open, as near {place(cell.box)}")
        for each in _follow(cell, step):
            (queue.appendleft if each[1] is None else queue.append)(each)


def _follow(cell: Cell, step: Step) -> list[tuple[Cell, Step | None]]:
    """Cells that together stand for this one, each with its next step."""
    match step:
        case Halve(axis, lower, upper):
            return list(zip(cell.halves(axis), (lower, upper), strict=True))
        case Remodel(then):
            return [(cell.remodelled(), then)]
        case Combine(sums):
            for first, second, weight in sums:
                cell = cell.combined(first, second, weight)
            return [] if cell.closed else [(cell, None)]


def _propagate(frame: Frame, deadline: Deadline) -> None:
    """With too many variables for Bernstein coefficients, only intervals are left."""
    violated = all_of([negate(frame.formula), frame.box.formula()])
    if shrunk(frame.box, violated) is None:
        return
    try:
        found = find_point(violated, frame.box, deadline, boxes=40)
    except Undecided:
        reason = "it is too large for subdivision, and has no valid sum-of-squares evidence"
        raise Undecided(reason) from None
    if found is not None:
        raise Fails(frame.obligation.name, found)
