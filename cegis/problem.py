"""A system and a question. The readers load on first use, as a check needs none of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from cegis.formats.written import WrittenProblem
from cegis.kernel.barriers import regions
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr


class Problem(WrittenProblem):
    """By default: does every run from `initial` reach `target`, and stay in `safe` until it does?

    >>> Problem(dynamics={"x": "-x"}, safe="x^2 < 4", initial="x = 1", target="x^2 < 0.01").states
    ('x',)

    Values are strings in the syntax of problem files, numbers, or sympy objects. A float stands
    for its shortest decimal. Disturbances and controls map names to (lower, upper) bounds.
    `property` may also be "safe", "reach-stay", "reach-at" or "stable", as in a problem file.
    In the attributes, parameters, definitions and feedbacks are already replaced by their values.
    """

    def __init__(
        self,
        dynamics: Mapping[Any, object],
        *,
        safe: object = None,
        target: object = None,
        initial: object = None,
        parameters: Mapping[Any, object] | None = None,
        definitions: Mapping[Any, object] | None = None,
        disturbances: Mapping[Any, object] | None = None,
        controls: Mapping[Any, object] | None = None,
        name: str = "problem",
        property: str | None = None,
        horizon: object = None,
        domain: object = None,
        equilibrium: Mapping[Any, object] | None = None,
        feedback: Mapping[Any, object] | None = None,
    ) -> None:
        from cegis.formats.reading.objects import from_objects

        sections = {
            "parameters": parameters,
            "definitions": definitions,
            "feedback": feedback,
            "dynamics": dynamics,
            "disturbances": disturbances,
            "controls": controls,
            "equilibrium": equilibrium,
            "sets": {"domain": domain, "safe": safe, "initial": initial, "target": target},
        }
        settings = {"property": property, "horizon": horizon}
        vars(self).update(vars(from_objects(name, settings, sections)))

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], parameters: Mapping[Any, object] | None = None
    ) -> Problem:
        """Read TOML, FOSSIL's YAML or a shipped problem. `parameters` override the file's."""
        from cegis.formats.reading import load

        return cls._of(load(path, parameters))

    @classmethod
    def from_toml(cls, text: str, parameters: Mapping[Any, object] | None = None) -> Problem:
        """Read the text of a problem file."""
        from cegis.formats.reading import read_toml

        return cls._of(read_toml(text, parameters))

    @classmethod
    def _of(cls, written: WrittenProblem) -> Problem:
        problem = object.__new__(cls)
        vars(problem).update(vars(written))
        return problem


@dataclass(frozen=True)
class Regions(regions.Regions):
    """The regions of a whole problem, as learners are given them."""

    problem: Problem

    @classmethod
    def closed_loop(cls, problem: Problem, controller: Mapping[str, Expr], box: Box) -> Regions:
        return cls(problem.closed_loop(controller) if controller else problem, box)
