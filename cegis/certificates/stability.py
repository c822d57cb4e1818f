"""The certificates of `stable`: a proof, an unstable equilibrium, and a run that keeps away."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from cegis.certificates.lasting import LastingCertificate
from cegis.certificates.lemmas import Lemmas, restated, used, write_signal
from cegis.certificates.refutation import Refutation
from cegis.formats.printer import place, show, show_number, write_box, write_number
from cegis.kernel.barriers.obligations import read_functions
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import Expr, add, const, substitute, var
from cegis.kernel.language.formula import TRUE, Atom, Formula, all_of
from cegis.kernel.language.problem import read_controller
from cegis.kernel.obligations.obligation import Obligation
from cegis.kernel.rules.contraction import below
from cegis.kernel.signals import Hold, read_signal
from cegis.kernel.stability.equilibria import begun
from cegis.problem import Problem


@dataclass(frozen=True)
class Lyapunov:
    """A Lyapunov function, with the lemmas that are said to establish it."""

    lemmas: Lemmas
    equilibrium: Box
    v: Expr
    #: v falls wherever it is below this, inside any `box`. With none it falls everywhere.
    level: Fraction | None
    rate: Fraction | None
    box: Box | None = None

    def region(self, problem: Problem) -> Formula:
        low = TRUE if self.level is None else below(self.v, self.level)
        return all_of([begun(problem), self.box.formula() if self.box else TRUE, low])


@dataclass(frozen=True, repr=False)
class StabilityCertificate(LastingCertificate):
    """Every run is safe for ever and tends to the equilibrium, which is Lyapunov stable."""

    lyapunov: Lyapunov = field(kw_only=True)

    @property
    def functions(self) -> dict[str, Expr]:
        return {"v": self.lyapunov.v}

    @property
    def regions(self) -> tuple[tuple[Formula, bool], ...]:
        return (*super().regions, (self.lyapunov.region(self.problem), True))

    @property
    def barriers(self) -> Iterator[tuple[Box, Expr]]:
        """The functions that lead runs into the Lyapunov function's region, with their boxes."""
        for each in used(self.lemmas):
            if each.get("rule") == "barrier":
                conditions, functions, beta = read_functions(self.problem, each)
                box = read.read_box(each["box"], self.problem.states)
                yield from (
                    (box, g.barrier.at(functions, {})) for g in conditions.rules(beta).guides
                )

    def obligations(self) -> list[Obligation]:
        """Lyapunov's, over the states, for a solver. They need an equilibrium that is a point."""
        problem, found = self.closed_loop, self.lyapunov
        if found.equilibrium.lows != found.equilibrium.highs:
            return []
        point = {name: const(value) for name, value, _ in found.equilibrium}
        apart = Atom(add(*((var(name) - value) ** 2 for name, value in point.items())), strict=True)
        region = all_of([found.region(self.problem), apart])
        goals = {
            "lyapunov_positive": found.v - substitute(found.v, point),
            "lyapunov_falls": -lie_derivative(found.v, problem.field),
        }
        return [
            Obligation(k, problem.disturbances, region, Atom(g, True)) for k, g in goals.items()
        ]

    def claimed(self) -> dict[str, Any]:
        found = self.lyapunov
        data = {"equilibrium": write_box(found.equilibrium), "functions": {"v": show(found.v)}}
        numbers = {"level": found.level, "decay_rate": found.rate}
        written = {key: None if x is None else write_number(x) for key, x in numbers.items()}
        return (
            data
            | written
            | ({"box": write_box(found.box)} if found.box else {})
            | super().claimed()
        )

    @classmethod
    def from_fields(
        cls, problem: Problem, data: Mapping[str, Any], lemmas: Lemmas
    ) -> StabilityCertificate:
        v = read.field(data, "functions", lambda value: read.named(value, ["v"], problem.read))["v"]
        level, rate = (read.optional(data, key, read.number) for key in ("level", "decay_rate"))
        box = None if data.get("box") is None else _box(problem, data, "box")
        found = Lyapunov((), _box(problem, data, "equilibrium"), v, level, rate, box)
        bound = read.optional(data, "reach_time_bound", read.number)  # For the kernel to refuse.
        laws = read_controller(problem, data)
        return cls(problem, lemmas, reach_time_bound=bound, controller=laws, lyapunov=found)


@dataclass(frozen=True, repr=False)
class Instability(Refutation):
    """Under a constant disturbance, the equilibrium is not Lyapunov stable."""

    equilibrium: Box

    @classmethod
    def at(cls, problem: Problem, equilibrium: Box, held: Box, lemmas: Lemmas) -> Instability:
        point = dict(zip(equilibrium.names, equilibrium.centre, strict=True))
        signal = (Hold(Fraction(0), {name: x for name, x, _ in held}),) if held else ()
        return cls(problem, "unstable", point, Fraction(0), signal, None, lemmas, equilibrium)

    @property
    def origin(self) -> Box:
        return self.equilibrium * Box.point({self.problem.clock: 0} if self.problem.clock else {})

    def describe(self) -> str:
        lines = [
            f"The equilibrium {place(self.equilibrium)} is not Lyapunov stable: runs from as close "
            "to it as you like move away, whatever those from the initial set do."
        ]
        for hold in self.signal:
            values = ", ".join(f"{name} = {show_number(x)}" for name, x in hold.values.items())
            lines.append(f"The disturbance is {values} throughout.")
        return "\n".join(lines)

    def claimed(self) -> dict[str, Any]:
        start = {name: write_number(value) for name, value in self.point.items()}
        witness = {"start": start, "failure": self.failure, "time": 0} | write_signal(self.signal)
        return {"witness": witness | {"equilibrium": write_box(self.equilibrium)}}


@dataclass(frozen=True, repr=False)
class Straying(Refutation):
    """A run rests outside a box round the equilibrium, is trapped there, or keeps coming back."""

    avoids: Box

    @classmethod
    def outside(cls, avoids: Box, run: Refutation, problem: Problem) -> Straying:
        """From a run that never settles in that box, which is its own problem's target."""
        lemmas = restated(run.lemmas, run.problem, problem)
        return cls(problem, run.failure, run.point, run.time, run.signal, run.trap, lemmas, avoids)

    def claimed(self) -> dict[str, Any]:
        return {"witness": super().claimed()["witness"] | {"avoids": write_box(self.avoids)}}


def refutation(problem: Problem, data: Mapping[str, Any], lemmas: Lemmas) -> Refutation:
    """A stored one, of whichever kind."""
    witness = read.field(data, "witness", read.table)
    if witness.get("failure") == "unstable":
        box, signal = (
            _box(problem, witness, "equilibrium"),
            read_signal(witness, problem.disturbances.names),
        )
        start = read.field(witness, "start", lambda v: read.named(v, box.names, read.number))
        time = read.field(witness, "time", read.moment)
        return Instability(problem, "unstable", start, time, signal, None, lemmas, box)
    run = Refutation.from_fields(problem, data, lemmas)
    if witness.get("avoids") is None:
        return run
    avoids = _box(problem, witness, "avoids")
    return Straying(problem, run.failure, run.point, run.time, run.signal, run.trap, lemmas, avoids)


def _box(problem: Problem, data: Mapping[str, Any], key: str) -> Box:
    return read.field(data, key, lambda value: read.read_box(value, [*problem.equilibrium]))
