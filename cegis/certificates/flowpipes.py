"""What a flowpipe's evidence looks like, in floating point, for pictures and messages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

from cegis.kernel.deadline import NEVER
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language import fields as read
from cegis.kernel.language.formula import TRUE
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.language.unfolding import unfolded
from cegis.kernel.lemma import Lemma

if TYPE_CHECKING:
    from cegis.kernel.flowpipe.cells import Cell, Move

#: When a step begins and ends, and the lows and highs of a box round it.
Outline: TypeAlias = tuple[float, float, Sequence[float], Sequence[float]]

_PARTS = 8


def outlines(problem: ParsedProblem, fields: Mapping[str, Any]) -> list[Outline]:
    """The steps of a flowpipe lemma, as far as they can be replayed. The loop must be closed."""
    from cegis.kernel.flowpipe import establish_passage

    found: list[Outline] = []

    def observe(cells: Sequence[Cell], move: Move) -> None:
        middles = move.step.curves[:, 0, :, 0]
        reach = abs(move.step.curves).sum(axis=(1, 3)) - abs(middles) + move.step.radii
        for cell, after, middle, radii in zip(cells, move.cells, middles, reach, strict=True):
            ends = (middle - radii).tolist(), (middle + radii).tolist()
            found.append((float(cell.time), float(after.time), *ends))

    lemma = Lemma(problem, {}, 0, fields, (), NEVER, None)
    with suppress(Invalid, Undecided):
        start, evidence = unfolded(lemma.set("start", problem.initial)), lemma.evidence("flowpipe")
        sets = start, TRUE, TRUE
        establish_passage(problem.field, lemma.disturbances, *sets, evidence, NEVER, observe)
    return found


def path(
    problem: ParsedProblem, fields: Mapping[str, Any]
) -> list[tuple[float, tuple[float, ...]]]:
    """Times and states along a run, after its start, as far as it can be replayed."""
    from cegis.kernel.flowpipe import establish_run

    points = []

    def observe(cells: Sequence[Cell], move: Move) -> None:
        begin, end, curve = cells[0].time, move.cells[0].time, move.step.curves[0, :, :, 0]
        for share in (Fraction(part, _PARTS) for part in range(1, _PARTS + 1)):
            powers = [float(2 * share - 1) ** k for k in range(len(curve))]
            points.append((float(begin + share * (end - begin)), tuple((powers @ curve).tolist())))

    lemma = Lemma(problem, {}, 0, fields, (), NEVER, None)
    with suppress(Invalid, Undecided):
        time, evidence = read.field(fields, "time", read.moment), lemma.evidence("flowpipe")
        given = lemma.signal, lemma.box("origin"), TRUE, TRUE, time, evidence
        establish_run(problem.field, *given, NEVER, observe)
    return points
