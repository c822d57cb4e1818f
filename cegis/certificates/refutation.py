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
from cegis.kernel.language.formula import TRUE, Formula, any_of, negate
from cegis.kernel.questions import Claim, time_up
from cegis.kernel.questions.refutation import FAILURES
from cegis.kernel.rules.viability import is_box
from cegis.kernel.signals import Hold, read_signal, values_between
from cegis.problem import Problem

#: The run is `judged` all over [0, time]. Then it
#: - leaves: is outside the safe set;
#: - late: has missed a deadline of `time`;
#: - misses: is outside the target, though it should be in it;
#: - rests: stays at its start for ever, outside the target;
#: - trapped: is in `trap`, which misses the target, and which the flow does not leave;
#: - recurs: is in such a `trap`, to which it returns again and again;
#: - escapes, stops: has ended, at infinity or where the dynamics are undefined.
#: For `unstable` there is no run, and the start is the equilibrium.
Failure: TypeAlias = Literal[
    "leaves", "late", "misses", "rests", "trapped", "recurs", "escapes", "stops", "unstable"
]


def judged(problem: Problem) -> Formula:
    """A run that has been outside this set can no longer fail."""
    return negate(problem.target) if problem.question == "reach-avoid" else problem.domain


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
        away, kept = negate(problem.target), judged(problem)
        fields = {"origin": write_box(origin), **write_signal(signal)}
        if failure == "rests":
            lemmas = derived("equilibrium", **fields, **write_sets(problem, within=away))
        else:
            goal = {"leaves": negate(problem.safe), "misses": away}.get(failure, trap or TRUE)
            if (
                failure == "misses"
                and problem.question == "reach-at"
                and (time, time) != problem.horizon
            ):
                kept = any_of([time_up(problem)[0], away])  # The horizon is irrational.
            fields |= {"time": write_number(time), **write_sets(problem, within=kept, goal=goal)}
            lemmas = derived("run", **fields, evidence={"flowpipe": run})
        held = {"allows": write_box(values_between(signal, time, None))} if signal else {}
        if trap is not None and failure == "recurs":
            sets = write_sets(problem, start=trap, within=kept, goal=trap)
            lap = derived("flowpipe", **sets, **held, evidence={"flowpipe": returns})
            lemmas = sequence(lemmas, derived("repetition", lap))
        elif trap is not None and failure == "trapped":
            stay = derived("invariant", **write_sets(problem, start=trap), **held)
            lemmas = derived("viability", lemmas) if is_box(trap) else sequence(lemmas, stay)
        point = dict(zip(origin.names, origin.centre, strict=True))
        return cls(problem, failure, point, time, signal, trap, lemmas)

    def restated(self, problem: Problem) -> Refutation:
        """A run that leaves, for a problem with the same dynamics and starts, and other sets."""
        *earlier, last = restated(self.lemmas, self.problem, problem)
        leaving = {**last, **write_sets(problem, goal=negate(problem.safe))}
        return replace(self, problem=problem, lemmas=(*earlier, leaving))

    @property
    def claim(self) -> Claim:
        """To be late for a file's horizon refutes its property, and for `--within` does not."""
        missed = self.problem.horizon and self.time >= self.problem.horizon[1]
        return "late" if self.failure == "late" and not missed else "refuted"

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
                if lemma.get("rule") not in ("sequence", "viability", "weakening", "escape"):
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
        return flowpipes.path(self.problem, self._run) if self._run.get("time") else []

    def describe(self) -> str:
        start = ", ".join(
            f"{name} = {show_number(low)}" if low == high else f"{name} = {float(low):.10g}..."
            for name, low, high in self.origin
            if name != self.problem.clock
        )
        end = zip(self.problem.states, self.path()[-1][1], strict=True)
        place = ", ".join(
            f"{name} = {value:.6g}" for name, value in end if name != self.problem.clock
        )
        when, trap = f"t = {show_number(self.time)}", show(self.trap) if self.trap else ""
        arriving = self.problem.question == "reach-avoid"
        never = f"never {'meets' if arriving else 'settles in'} the target"
        never = "does not tend to the equilibrium" if self.problem.question == "stable" else never
        still = ", and has not left the domain" * (self.problem.domain != TRUE)
        still = ", and has not met the target" if arriving else still
        fate = {
            "leaves": f"is outside the safe set at {when}, at {place}{still}",
            "late": f"has not met the target by {when}, when it is at {place}",
            "misses": f"is outside the target at {when}, at {place}",
            "rests": f"never moves, so it {never}",
            "trapped": f"{never}: from {when} it stays where {trap}",
            "recurs": f"{never}: from {when} it keeps returning to {trap}",
            "escapes": f"blows up: it passes {place}, and has escaped to infinity by {when}",
            "stops": f"cannot go on until {when}, as the dynamics are undefined where it gets to",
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
        missed = (
            {"missed_horizon": True} if (self.failure, self.claim) == ("late", "refuted") else {}
        )
        return {"witness": self.claimed()["witness"] | {"end": end}} | missed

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
