"""Format 1's funnels as the evidence of lemmas, and what floats make of that evidence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from cegis.kernel.funnels.funnel import Cover, Funnel, Step
from cegis.problem import Problem


def passage_evidence(problem: Problem, cover: Any) -> Any:
    return Cover.from_dict(cover, problem.states).to_dict()


def run_evidence(problem: Problem, funnel: Any) -> Any:
    return Funnel.from_dict(funnel, problem.states).to_dict()


def outlines(
    problem: Problem, lemma: Mapping[str, Any]
) -> list[list[tuple[float, Sequence[float], Sequence[float]]]]:
    cover = Cover.from_dict(lemma["evidence"]["flowpipe"], problem.states)
    return [[_outline(step) for step in funnel.steps] for funnel in cover.funnels]


def _outline(step: Step) -> tuple[float, Sequence[float], Sequence[float]]:
    lows, highs = [], []
    for terms, radius in zip(step.centre, step.radii, strict=True):
        middle = sum(c for key, c in terms.items() if not any(key))
        reach = radius + sum(abs(c) for key, c in terms.items() if any(key))
        lows.append(middle - reach)
        highs.append(middle + reach)
    return float(step.until), lows, highs


def path(
    problem: Problem, lemma: Mapping[str, Any], time: Fraction
) -> list[tuple[float, tuple[float, ...]]]:
    """Times and states along a run lemma's run, after its start."""
    points, begin = [], Fraction(0)
    for step in Funnel.from_dict(lemma["evidence"]["flowpipe"], problem.states).steps:
        for part in range(1, 9 if begin < min(step.until, time) else 0):
            share = (min(step.until, time) - begin) * part / 8
            s = float(2 * share / (step.until - begin) - 1)
            state = (
                sum(c * s ** key[0] for key, c in terms.items() if not any(key[1:]))
                for terms in step.centre
            )
            points.append((float(begin + share), tuple(state)))
        begin = step.until
    return points
