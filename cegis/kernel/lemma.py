"""One lemma of a certificate, as a rule sees it: its fields, its premises and its evidence."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, TypeAlias, TypeVar

from cegis.kernel.deadline import Deadline
from cegis.kernel.errors import InputError, Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import Formula, all_of, any_of, negate
from cegis.kernel.language.limits import MAX_NESTING, LimitError
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.obligations.cases import holds
from cegis.kernel.obligations.inclusion import inclusion
from cegis.kernel.obligations.obligation import Existence, Obligation
from cegis.kernel.obligations.points import exists
from cegis.kernel.signals import Hold, read_signal
from cegis.kernel.statements import Statement

S = TypeVar("S", bound=Statement)

#: Offers evidence where a lemma's own is missing or does not work. It is given the lemma's number,
#: what is to be shown, and the evidence that failed. What it returns is a hint like any other.
Completer: TypeAlias = Callable[[int, Obligation | Existence, Any], Any]


@dataclass(frozen=True)
class Lemma:
    #: With the certificate's controller in its dynamics.
    problem: ParsedProblem
    #: For each control, the set in which the controller keeps it within its bounds.
    admissible: Mapping[str, Formula]
    number: int
    fields: Mapping[str, Any]
    premises: tuple[Statement, ...]
    deadline: Deadline
    completer: Completer | None

    def premise(self, index: int, kind: type[S], count: int) -> S:
        if len(self.premises) != count or not isinstance(found := self.premises[index], kind):
            raise Invalid(f"lemma {self.number} does not have the premises that its rule needs")
        return found

    def set(self, key: str, default: Formula | None = None) -> Formula:
        if default is not None and key not in self.fields:
            return default
        return read.field(self.fields, key, self._set)

    def _set(self, value: Any, depth: int = 0) -> Formula:
        """Text, one of the problem's own sets, or a Boolean combination."""
        problem, inner = self.problem, partial(self._set, depth=depth + 1)
        if depth > MAX_NESTING:
            raise LimitError("the nesting of sets", MAX_NESTING, "Write it with less nesting.")
        match value:
            case str():
                return problem.parse_set(value)
            case {"set": "initial"} if problem.initial is not None:
                return problem.initial
            case {"set": "safe" | "target" as name}:
                return problem.safe if name == "safe" else problem.target
            case {"not": part}:
                return negate(inner(part))
            case {"all": [*parts]}:
                return all_of(map(inner, parts))
            case {"any": [*parts]}:
                return any_of(map(inner, parts))
        raise InputError("expected a set")

    def box(self, key: str) -> Box:
        return read.field(self.fields, key, lambda value: read.read_box(value, self.problem.states))

    @property
    def disturbances(self) -> Box:
        """Those that the lemma allows. By default they are the problem's."""
        every = self.problem.disturbances
        own = read.optional(self.fields, "allows", lambda value: read.read_box(value, every.names))
        return every if own is None else own

    @property
    def signal(self) -> tuple[Hold, ...]:
        """It gives each disturbance one value at every time."""
        names = self.problem.disturbances.names
        signal = read_signal(self.fields, names)
        times = [hold.since for hold in signal]
        if (names and times[:1] != [0]) or any(a >= b for a, b in pairwise(times)):
            raise Invalid("the disturbance signal must begin at t = 0, with its times in order")
        return signal

    def evidence(self, name: str) -> Any:
        hints = self.fields.get("evidence")
        return hints.get(name) if isinstance(hints, Mapping) else None

    def prove(self, claim: Obligation | Existence) -> None:
        """Return only if it holds."""

        def shown(evidence: Any) -> bool:
            if isinstance(claim, Existence):
                return exists(claim, evidence)
            return holds(claim, evidence, self.deadline)

        self.deadline.check()
        given = self.evidence(claim.name)
        if (given is not None or self.completer is None) and shown(given):
            return
        if self.completer is None or not shown(self.completer(self.number, claim, given)):
            raise Invalid(f"the evidence does not prove the condition {claim.name!r}")

    def include(self, name: str, subset: Formula, superset: Formula, inputs: Box = Box()) -> None:  # noqa: B008
        """Return only if every point of the first set is in the second, for all of the inputs."""
        states, subset = self.problem.states, all_of([subset, inputs.formula()])
        weight = partial(read.integer, low=1, high=12)
        weights = read.optional(self.fields, "weights", lambda v: read.named(v, states, weight))
        for obligation in inclusion(name, subset, superset, states + inputs.names, weights):
            self.prove(obligation)
