"""The choices that a loop works with, and their defaults."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cegis.backends import registry
from cegis.backends.protocols import Learner, Verifier
from cegis.errors import InputError
from cegis.kernel.barriers.conditions import CONSTRAINT_SETS, INVARIANCE_SETS, ConstraintSet
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, const
from cegis.kernel.language.formula import Atom, all_of
from cegis.kernel.language.syntax import suggest
from cegis.numerics.rounding import round_down
from cegis.numerics.simulation import Simulation

#: A tight box asks least of a function that must bend round the runs. A quadratic cannot bend, and
#: needs space for an ellipsoid round the target.
TIGHT, ROOMY, SPACIOUS = 0.1, 0.4, 1.3
#: From this many states sampling and subdivision are expensive, so other proofs come first.
MANY_STATES = 4
#: An effort at which flowpipes give up within seconds.
QUICK_FLOWPIPES = 4.0
#: Every constraint set that can be chosen.
ALL_SETS = CONSTRAINT_SETS | INVARIANCE_SETS
_MAX_DEGREE = 20
_MAX_COEFFICIENTS = 1000


@dataclass(frozen=True)
class Step:
    degree: int
    box: Box


@dataclass(frozen=True)
class Method:
    learner: str | type[Learner] = "fit"
    verifier: str | type[Verifier] = "bounds"
    conditions: str | None = None
    beta: Expr | None = None
    search_beta: bool = False
    degree: int | None = None
    max_degree: int | None = None
    given: Mapping[str, Expr] = field(default_factory=dict)
    options: Mapping[str, str] = field(default_factory=dict)
    #: Whether every counterexample must come from the verifier.
    textbook: bool = False
    #: How many first samples each region gets, if the user has said.
    samples: int | None = None

    @property
    def in_process(self) -> bool:
        choices = self.learner, self.verifier
        if any(isinstance(choice, type) for choice in choices):
            return True
        needs = registry.needs_worker
        return not (needs("learner", self.learner) or needs("verifier", self.verifier))

    @property
    def constraint_set(self) -> ConstraintSet:
        return ALL_SETS[self.conditions or "local"]

    @property
    def details(self) -> dict[str, Any]:
        """What a result says of the method."""
        learner, verifier = registry.name_of(self.learner), registry.name_of(self.verifier)
        facts = {"learner": learner, "verifier": verifier, "searched": self.conditions}
        chosen = {"textbook": self.textbook, "samples": self.samples}
        return facts | {key: value for key, value in chosen.items() if value}

    def completed(self, simulation: Simulation) -> Method:
        """With the defaults that depend on the learner, which this loads."""
        learner, name = registry.learner(self.learner), registry.name_of(self.learner)
        convex_only, known = getattr(learner, "convex_only", False), getattr(learner, "options", {})
        method = replace(
            self, conditions=self.conditions or ("exponential" if convex_only else "local")
        )
        if convex_only and not method.constraint_set.convex:
            family = CONSTRAINT_SETS if method.constraint_set.arrives else INVARIANCE_SETS
            convex = ", ".join(key for key, each in family.items() if each.convex)
            raise InputError(f"the learner {name} needs a convex constraint set: one of {convex}.")
        if self.search_beta and not getattr(learner, "searches_beta", False):
            raise InputError(f"the learner {name} cannot search for beta. Use the learner sdp.")
        for option in self.options.keys() - known:
            remedy = suggest(option, known) if known else "It takes none."
            raise InputError(f"the learner {name} has no option {option!r}. {remedy}")
        if method.constraint_set.beta and self.beta is None and not self.search_beta:
            method = replace(method, beta=_default_beta(simulation))
        return method

    def degrees(self, states: int) -> list[int]:
        if self.degree is not None:
            return [self.degree]
        if self.max_degree is not None:
            return sorted({*range(2, self.max_degree, 2), self.max_degree})
        most = getattr(registry.learner(self.learner), "max_degree", _MAX_DEGREE)
        small = [d for d in range(2, most + 1, 2) if math.comb(states + d, d) <= _MAX_COEFFICIENTS]
        return small or [2]

    def steps(self, simulation: Simulation) -> Iterator[Step]:
        """The paper's sets speak of all of the safe set. The others may choose their box."""
        if self.given and not simulation.safe_box:  # Then the candidate may mark out a box.
            marked = all_of([simulation.problem.safe, Atom(self.given["v"], strict=False)])
            simulation = replace(simulation, problem=simulation.problem.with_sets(safe=marked))
        whole = simulation.safe_box if self.given or self.constraint_set.convex else None
        for degree in self.degrees(len(simulation.problem.states)):
            rooms = (SPACIOUS, ROOMY) if degree <= 2 else (TIGHT, ROOMY)
            for box in [whole] if whole else dict.fromkeys(map(simulation.box, rooms)):
                yield Step(degree, box)


def _default_beta(simulation: Simulation) -> Expr:
    """v has to grow by exp(beta t) along a run. This asks for a few per cent in all."""
    times = simulation.runs.time[simulation.runs.arrived]
    return const(round_down(0.05 / (times.max(initial=0) or 1), 1))
