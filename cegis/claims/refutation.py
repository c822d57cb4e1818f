"""The certificate of a start that fails."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, TypeAlias, cast, get_args

from cegis.claims import fields as read
from cegis.claims.certificate import Certificate
from cegis.claims.funnel import Cover, Funnel, Passage
from cegis.errors import InputError
from cegis.model.box import Box
from cegis.model.expr import var
from cegis.model.formula import Formula, negate
from cegis.model.parser import parse_formula
from cegis.model.printer import show, show_number
from cegis.model.problem import Problem

#: The run is outside the target all over [0, time]. Then it
#: - leaves: is outside the safe set;
#: - late: has missed a deadline of `time`;
#: - rests: stays at its start for ever;
#: - trapped: is in `trap`, which misses the target, and which the flow does not leave;
#: - recurs: is in `trap`, to which it returns again and again without meeting the target.
Failure: TypeAlias = Literal["leaves", "late", "rests", "trapped", "recurs"]


@dataclass(frozen=True)
class Hold:
    """The disturbances have these values from `since` until the next hold, or for ever."""

    since: Fraction
    values: Mapping[str, Fraction]


def values_between(signal: tuple[Hold, ...], begin: Fraction, end: Fraction | None) -> Box:
    """A box round the signal's values from `begin` to just before `end`, or for ever."""
    held = [hold for hold in signal if hold.since <= begin][-1:]
    held += [hold for hold in signal if begin < hold.since and (end is None or hold.since < end)]
    columns = {
        name: [hold.values[name] for hold in held] for name in (held[0].values if held else ())
    }
    return Box.of({name: (min(column), max(column)) for name, column in columns.items()})


@dataclass(frozen=True, repr=False)
class Refutation(Certificate):
    """A start in the initial set, and a signal for the disturbances, whose run fails."""

    verdict = "refuted"

    failure: Failure
    #: The start. Where it solves equations, it is only known to lie in the run's tiny box.
    point: Mapping[str, Fraction]
    run: Funnel
    time: Fraction = Fraction(0)
    signal: tuple[Hold, ...] = ()
    trap: Formula | None = None
    returns: Cover | None = None

    def recurrence(self, trap: Formula) -> Passage:
        """What `returns` must show."""
        held = values_between(self.signal, self.time, None)
        return Passage(trap, negate(self.problem.target), trap, held)

    def path(self) -> list[tuple[float, tuple[float, ...]]]:
        """Times and states along the run, up to `time`, in floating point."""
        path, begin = [(0.0, tuple(map(float, self.run.box.centre)))], Fraction(0)
        for step in self.run.steps:
            for part in range(1, 9 if begin < min(step.until, self.time) else 0):
                share = (min(step.until, self.time) - begin) * part / 8
                s = float(2 * share / (step.until - begin) - 1)
                state = (
                    sum(c * s ** key[0] for key, c in terms.items() if not any(key[1:]))
                    for terms in step.centre
                )
                path.append((float(begin + share), tuple(state)))
            begin = step.until
        return path

    def describe(self) -> str:
        start = ", ".join(
            f"{name} = {show_number(low)}" if low == high else f"{name} = {float(low):.10g}..."
            for name, low, high in self.run.box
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

    def _witness(self) -> dict[str, Any]:
        witness: dict[str, Any] = {"start": _numbers(self.point), "failure": self.failure}
        witness["time"] = read.write_number(self.time)
        if self.signal:
            witness["disturbances"] = [
                {"since": read.write_number(hold.since), "values": _numbers(hold.values)}
                for hold in self.signal
            ]
        return witness | ({} if self.trap is None else {"trap": show(self.trap)})

    def summary(self) -> dict[str, Any]:
        end = dict(zip(self.problem.states, self.path()[-1][1], strict=True))
        return {"witness": self._witness() | {"end": end}}

    def fields(self) -> dict[str, Any]:
        returns = {} if self.returns is None else {"returns": self.returns.to_dict()}
        return {"witness": self._witness(), "evidence": {"run": self.run.to_dict(), **returns}}

    @classmethod
    def from_fields(cls, problem: Problem, data: Mapping[str, Any]) -> Refutation:
        states = problem.states

        def hold(value: Any) -> Hold:
            since = read.field(read.table(value), "since", read.moment)
            names = problem.disturbances.names
            return Hold(
                since, read.field(value, "values", lambda v: read.named(v, names, read.number))
            )

        witness, evidence = (read.field(data, key, read.table) for key in ("witness", "evidence"))
        return cls(
            problem,
            failure=read.field(witness, "failure", _failure),
            point=read.field(witness, "start", lambda v: read.named(v, states, read.number)),
            run=read.field(evidence, "run", lambda value: Funnel.from_dict(value, states)),
            time=read.field(witness, "time", read.moment),
            signal=read.optional(witness, "disturbances", read.listed(hold)) or (),
            trap=read.optional(witness, "trap", lambda v: _formula(problem, read.text(v))),
            returns=read.optional(evidence, "returns", lambda v: Cover.from_dict(v, states)),
        )


def _numbers(values: Mapping[str, Fraction]) -> dict[str, int | float | str]:
    return {name: read.write_number(value) for name, value in values.items()}


def _failure(value: Any) -> Failure:
    if value not in get_args(Failure):
        raise InputError(f"expected one of {', '.join(get_args(Failure))}")
    return cast(Failure, value)


def _formula(problem: Problem, text: str) -> Formula:
    return parse_formula(text, {**{x: var(x) for x in problem.states}, **problem.parameters})
