"""The certificate of a start that fails."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeAlias, cast

from cegis.certificates import flowpipes
from cegis.certificates.certificate import Certificate
from cegis.certificates.lemmas import (
    Lemmas,
    derived,
    restated,
    sequence,
    unchecked,
    write_sets,
    write_signal,
)
from cegis.formats.printer import show, show_number, write_box, write_number
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import TRUE, Formula, negate
from cegis.kernel.questions.refutation import FAILURES
from cegis.kernel.rules.viability import is_box
from cegis.kernel.signals import Hold, read_signal, values_between
from cegis.problem import Problem

#: The run is outside the target all over [0, time]. Then it
#: - leaves: is outside the safe set;
#: - late: has missed a deadline of `time`;
#: - rests: stays at its start for ever;
#: - trapped: is in `trap`, which misses the target, and which the flow does not leave;
#: - recurs: is in `trap`, to which it returns again and again without meeting the target.
Failure: TypeAlias = Literal["leaves", "late", "rests", "trapped", "recurs"]


@dataclass(frozen=True, repr=False)
class Refutation(Certificate):
    """A start in the initial set, and a signal for the disturbances, whose run fails."""

    verdict = "refuted"

    failure: Failure
    #: The start. Where it solves equations, it is only known to lie in the tiny box `origin`.
    point: Mapping[str, Fraction]
    time: Fraction
    signal: tuple[Hold, ...]
    trap: Formula | None
    lemmas: Lemmas

    @classmethod
    def of(
        cls,
        problem: Problem,
        failure: Failure,
        origin: Box,
        signal: tuple[Hold, ...] = (),
        time: Fraction = Fraction(0),
        run: Any = None,
        trap: Formula | None = None,
        returns: Any = None,
    ) -> Refutation:
        """`run` and `returns` are the evidence for the flowpipes of the run and of its returns."""
        away = negate(problem.target)
        fields = {"origin": write_box(origin), **write_signal(signal)}
        if failure == "rests":
            lemmas = derived("equilibrium", **fields, **write_sets(problem, within=away))
        else:
            goal = negate(problem.safe) if failure == "leaves" else trap or TRUE
            fields |= {"time": write_number(time), **write_sets(problem, within=away, goal=goal)}
            lemmas = derived("run", **fields, evidence={"flowpipe": run})
        held = {"allows": write_box(values_between(signal, time, None))} if signal else {}
        if trap is not None and failure == "recurs":
            sets = write_sets(problem, start=trap, within=away, goal=trap)
            lap = derived("flowpipe", **sets, **held, evidence={"flowpipe": returns})
            lemmas = sequence(lemmas, derived("repetition", lap))
        elif trap is not None and failure == "trapped":
            kept = derived("invariant", **write_sets(problem, start=trap), **held)
            lemmas = derived("viability", lemmas) if is_box(trap) else sequence(lemmas, kept)
        point = dict(zip(origin.names, origin.centre, strict=True))
        return cls(problem, failure, point, time, signal, trap, lemmas)

    def restated(self, problem: Problem) -> Refutation:
        """The same run, for a problem with the same dynamics and starts, and other sets."""
        return replace(self, problem=problem, lemmas=restated(self.lemmas, self.problem, problem))

    @property
    def origin(self) -> Box:
        states = self.problem.states
        box = read.optional(self._run, "origin", lambda value: read.read_box(value, states))
        return box or Box.point(self.point)

    @property
    def _run(self) -> Mapping[str, Any]:
        """The lemma of the run that the last one is about. Others may be about other runs."""
        wanted = [len(self.lemmas) - 1]
        for number, lemma in reversed(list(enumerate(self.lemmas))):
            if number in wanted:
                if lemma.get("rule") not in ("sequence", "viability", "weakening"):
                    return lemma
                premises = lemma.get("from")
                wanted = [*premises[:1]] if isinstance(premises, list | tuple) else []
        return {}

    @unchecked()
    def path(self) -> list[tuple[float, tuple[float, ...]]]:
        """Times and states along the run, up to `time`, in floating point."""
        if self._run.get("rule") == "linear_run":
            from cegis.numerics.linear import path

            return path(self.problem, self.origin, self.signal, self.time)
        start = (0.0, tuple(map(float, self.origin.centre)))
        return [start, *self._later]

    @cached_property
    def _later(self) -> list[tuple[float, tuple[float, ...]]]:
        return flowpipes.path(self.problem, self._run) if self.time and self._run else []

    def describe(self) -> str:
        start = ", ".join(
            f"{name} = {show_number(low)}" if low == high else f"{name} = {float(low):.10g}..."
            for name, low, high in self.origin
        )
        end = zip(self.problem.states, self.path()[-1][1], strict=True)
        place = ", ".join(f"{name} = {value:.6g}" for name, value in end)
        when, trap = f"t = {show_number(self.time)}", show(self.trap) if self.trap else ""
        fate = {
            "leaves": f"is outside the safe set at {when}, at {place}, and has not met the target",
            "late": f"has not met the target by {when}, when it is at {place}",
            "rests": "never moves, so it never meets the target",
            "trapped": f"never meets the target: from {when} it stays where {trap}",
            "recurs": f"never meets the target: from {when} it keeps returning to {trap}",
        }[self.failure]
        if self.failure == "leaves" and not self.time:
            return f"The start {start} is outside the safe set."
        lines = [f"The run from {start} {fate}."]
        for hold in self.signal:
            values = ", ".join(f"{name} = {show_number(x)}" for name, x in hold.values.items())
            lines.append(f"From t = {show_number(hold.since)} the disturbance is {values}.")
        return "\n".join(lines)

    def claimed(self) -> dict[str, Any]:
        start = {name: write_number(value) for name, value in self.point.items()}
        witness = {"start": start, "failure": self.failure, "time": write_number(self.time)}
        trap = {} if self.trap is None else {"trap": show(self.trap)}
        return {"witness": witness | write_signal(self.signal) | trap}

    def summary(self) -> dict[str, Any]:
        end = dict(zip(self.problem.states, self.path()[-1][1], strict=True))
        return {"witness": self.claimed()["witness"] | {"end": end}}

    def proof(self) -> Lemmas:
        return self.lemmas

    @classmethod
    def from_fields(cls, problem: Problem, data: Mapping[str, Any], lemmas: Lemmas) -> Refutation:
        witness, states = read.field(data, "witness", read.table), problem.states
        return cls(
            problem,
            failure=cast(Failure, read.field(witness, "failure", read.one_of(FAILURES))),
            point=read.field(witness, "start", lambda v: read.named(v, states, read.number)),
            time=read.field(witness, "time", read.moment),
            signal=read_signal(witness, problem.disturbances.names),
            trap=read.optional(witness, "trap", lambda v: problem.parse_set(read.text(v))),
            lemmas=lemmas,
        )
