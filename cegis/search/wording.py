"""Phrases that several messages share."""

from __future__ import annotations

from collections.abc import Iterable

from cegis.model.problem import Problem


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith((".", "?")))


def place(problem: Problem, point: Iterable[float]) -> str:
    pairs = zip(problem.variables, point, strict=False)
    return ", ".join(f"{name} = {value + 0.0:.6g}" for name, value in pairs)


def at(problem: Problem, point: Iterable[float]) -> str:
    return f"at {place(problem, point)}"
