"""What the loop and its back ends hand each other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from cegis.errors import InputError

if TYPE_CHECKING:
    from cegis.kernel.barriers.conditions import ConstraintSet, Rules
    from cegis.kernel.barriers.forms import Condition
    from cegis.kernel.deadline import Deadline
    from cegis.kernel.language.expr import Expr
    from cegis.kernel.obligations.obligation import Obligation
    from cegis.numerics.evaluate import Array
    from cegis.numerics.samples import Samples
    from cegis.numerics.simulation import Simulation
    from cegis.problem import Regions


@dataclass(frozen=True)
class Task:
    """Find functions of one degree that meet a constraint set."""

    regions: Regions
    conditions: ConstraintSet
    #: None if the set has no beta, or if the learner is to search for it.
    beta: Expr | None
    degree: int
    seed: int
    deadline: Deadline
    #: The simulated runs from the initial set. `simulation` is the same.
    survey: Simulation
    #: Functions that the user has fixed. The learner finds the others, and returns them all.
    given: Mapping[str, Expr] = field(default_factory=dict)
    #: Settings for the learner, out of those that its `options` attribute names.
    options: Mapping[str, str] = field(default_factory=dict)
    #: If true, the learner must not look for violations itself. It fits the samples that it was
    #: given and proposes, so that every counterexample comes from the verifier.
    textbook: bool = False

    @property
    def simulation(self) -> Simulation:
        return self.survey

    @property
    def rules(self) -> Rules:
        return self.conditions.rules(self.beta)

    def settles(self, condition: Condition) -> bool:
        """Whether the given functions are all that the condition speaks of."""
        return all(t.function in self.given for goal in condition.goals for t in goal.form.terms)

    def count(self, option: str, default: int, most: int) -> int:
        """The value of an option that is a whole number."""
        text = self.options.get(option, str(default))
        if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= most):
            raise InputError(f"the option {option} takes a number from 1 to {most}, not {text!r}.")
        return int(text)


@dataclass(frozen=True)
class Candidate:
    """Exact functions of the states, in the user's own variables."""

    functions: Mapping[str, Expr]
    #: The beta that the learner found, if it was asked to search.
    beta: Expr | None = None
    #: Evidence that the learner has already, by condition name. The checker tries it first.
    evidence: Mapping[str, Any] = field(default_factory=dict)
    #: Facts for the result, as JSON values, such as a solver's status. Three of them describe the
    #: round: `loss`, `margin`, and `found`, the number of counterexamples that the learner found by
    #: itself since its last proposal.
    details: Mapping[str, Any] = field(default_factory=dict)


class Stalled(Exception):
    """The learner has nothing more to propose at this degree. The message says why.

    `violations` may give, by condition name, points that it could not meet, the worst first.
    `details` is as for a Candidate.
    """

    def __init__(
        self,
        reason: str,
        details: Mapping[str, Any] | None = None,
        violations: Mapping[str, Array] | None = None,
    ) -> None:
        super().__init__(reason)
        self.details, self.violations = details or {}, violations or {}


class Learner(Protocol):
    """Made once for each task, so that it can keep a warm start between rounds.

    Optional class attributes:
    `options`, a mapping from each setting's name to a line of help;
    `convex_only = True`, if it cannot handle conditions with several goals;
    `max_degree`, the highest degree that it is worth trying unasked;
    `searches_beta = True`, if it can find beta(x) itself.
    """

    def __init__(self, task: Task) -> None: ...

    def propose(self, samples: Samples) -> Candidate:
        """The next candidate, given samples that include every counterexample so far."""


@dataclass(frozen=True)
class Valid:
    """The obligation holds. The evidence, a JSON value, helps the checker to see it."""

    evidence: Any = None


@dataclass(frozen=True)
class Violated:
    """Points where it seems to fail: a row each, a column for each name of the obligation's box."""

    points: Array


@dataclass(frozen=True)
class Inconclusive:
    """Neither. `points` may say where the verifier got stuck."""

    reason: str
    points: Array | None = None


Answer: TypeAlias = Valid | Violated | Inconclusive


class Verifier(Protocol):
    """Made with no arguments; raises BackendMissing if it cannot work here."""

    def decide(self, obligation: Obligation, deadline: Deadline) -> Answer:
        """Answer by the deadline if possible, or raise OutOfTime."""
