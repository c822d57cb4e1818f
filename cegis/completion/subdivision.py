"""The search for an obligation's evidence, which takes the kernel's own steps."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from typing import Any

from cegis.completion.failure import Fails
from cegis.completion.guesses import Guesser
from cegis.completion.points import find_point
from cegis.completion.steps import MAX_DEPTH, Combine, Halve, Remodel, Step, read_steps, written
from cegis.formats.printer import place
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.hull import shrunk
from cegis.kernel.deadline import NEVER, Deadline
from cegis.kernel.errors import Undecided
from cegis.kernel.language.formula import (
    TRUE,
    And,
    Atom,
    all_of,
    any_of,
    disjuncts,
    negate,
)
from cegis.kernel.obligations.cases import holds
from cegis.kernel.obligations.cells import MAX_HELD, Cell
from cegis.kernel.obligations.frame import Frame, narrowed
from cegis.kernel.obligations.obligation import Obligation

MAX_GUESSES = 150_000  # Steps beyond the evidence, each counted by its cost.


def prove(
    obligation: Obligation,
    evidence: Any = None,
    deadline: Deadline = NEVER,
    guesses: int = MAX_GUESSES,
) -> Any:
    """This evidence if it works, or else better. Raises Invalid, Undecided or OutOfTime."""
    if evidence is not None and holds(obligation, evidence, deadline):
        return evidence
    return find_evidence(obligation, evidence, deadline, guesses)


@precision()
def find_evidence(
    obligation: Obligation, partial: Any, deadline: Deadline, guesses: int = MAX_GUESSES
) -> dict[str, Any]:
    """A subdivision among the partial evidence is followed as far as it goes."""
    deadline.check()
    try:
        frame = Frame(obligation)
        tokens = partial.get("boxes") if isinstance(partial, Mapping) else None
        steps = read_steps(tokens, len(frame.box), frame.numbered)
        if steps is None and not frame.too_large and (cases := _faces(frame)):
            index, faces = cases
            parts = [_settle(face, None, deadline, guesses) for face in faces]
            return {"cases": index, "parts": parts}
        return _settle(frame, steps, deadline, guesses)
    except Undecided as error:
        raise Undecided(f"the condition {obligation.name!r} is undecided: {error}") from None


def _faces(frame: Frame) -> tuple[int, list[Frame]] | None:
    """A or (B and C) holds if A or B does, and A or C.

    If B and C are bounds, that leaves faces of the box, on which a weak goal may be exactly tight.
    """
    left = disjuncts(frame.formula)
    if not any(isinstance(each, Atom) and not each.strict for each in left):
        return None
    name, box, options = frame.obligation.name, frame.box, disjuncts(frame.obligation.formula)
    for bounds in (each.parts for each in left if isinstance(each, And)):
        if bounds and all(narrowed(box, [part]) != box for part in bounds):
            for index, both in enumerate(options):
                if isinstance(both, And) and set(bounds) <= set(both.parts):
                    goals = (any_of([*options, part]) for part in both.parts)
                    return index, [Frame(Obligation(name, box, TRUE, goal)) for goal in goals]
    return None


def _settle(frame: Frame, steps: Step | None, deadline: Deadline, guesses: int) -> dict[str, Any]:
    if frame.formula == TRUE:
        return {"boxes": [[]]}
    if frame.too_large:
        _propagate(frame, deadline)
        return {"propagate": True}
    return {"boxes": _subdivide(frame, steps, deadline, guesses)}


def _subdivide(frame: Frame, steps: Step | None, deadline: Deadline, guesses: int) -> list[Any]:
    """Follow the steps depth first, to save memory. Guess breadth first, to find violations."""
    guesser = None
    taken: dict[tuple[int, ...], list[Step]] = {}  # At each position, in order.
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
        following = _follow(cell, step)
        if not (isinstance(step, Combine) and following):
            taken.setdefault(cell.position, []).append(step)
        for each in following:
            (queue.appendleft if each[1] is None else queue.append)(each)
    return written(taken, frame.root, frame.numbered)


def _follow(cell: Cell, step: Step) -> list[tuple[Cell, Step | None]]:
    """Cells that together stand for this one, each with its next step."""
    match step:
        case Halve(axis, lower, upper):
            return list(zip(cell.halves(axis), (lower, upper), strict=True))
        case Remodel(then):
            return [(cell.remodelled(), then)]
        case Combine(sums):
            rest = cell
            for first, second, weight in sums:
                rest = rest.combined(first, second, weight)
            return [] if rest.closed else [(cell, None)]


def _propagate(frame: Frame, deadline: Deadline) -> None:
    """With too many variables for Bernstein coefficients, only intervals are left."""
    if shrunk(frame.box, negate(frame.obligation.formula)) is None:
        return
    violated = all_of([negate(frame.formula), frame.box.formula()])
    reason = "it is too large for subdivision, and has no valid sum-of-squares evidence"
    try:
        found = find_point(violated, frame.box, deadline, boxes=40)
    except Undecided:
        raise Undecided(reason) from None
    raise Undecided(reason) if found is None else Fails(frame.obligation.name, found)
