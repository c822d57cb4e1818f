"""Terminal sets for systems with constant states, or with the time in their dynamics.

The barrier rule needs a bounded set whose boundary all runs cross inwards, and these have none.
So the loop learns one for a system in which such states, and the waves in the time, are
disturbances. The invariant rule then proves it for the system as it is.
"""

from __future__ import annotations

from dataclasses import dataclass

from cegis.formats.printer import show, show_number
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import ZERO, Expr, fold, nodes, rebuild, var
from cegis.kernel.language.formula import TRUE, Formula, atoms
from cegis.numerics.evaluate import bounds
from cegis.numerics.rounding import box_round
from cegis.numerics.simulation import Simulation
from cegis.problem import Problem


@dataclass(frozen=True)
class Relaxation:
    #: The states that are left, with their rates.
    field: dict[str, Expr]
    disturbances: Box
    #: Bounds on the constant states, which hold at every start.
    constants: Box

    @classmethod
    def of(cls, problem: Problem, seen: Simulation) -> Relaxation | None:
        """None if there is nothing to relax, or the time stands outside sin, cos and tanh."""
        rates, clock = problem.field, problem.clock
        low, high = bounds(seen.hull)
        gap = (high - low + abs(high) / 1000 + 1e-9) / 100
        wider = box_round(problem.states, low - gap, high + gap, digits=3)
        constants = Box.of({x: (a, b) for x, a, b in wider if rates[x] == ZERO})
        timed = (e for e in nodes(problem.dynamics) if e.variables == {clock})
        waves = [e for e in timed if e.op in ("sin", "cos", "tanh")]
        taken = "_" * max(map(len, problem.variables))
        fresh = {term: var(f"wave{k}{taken}") for k, term in enumerate(waves)}
        field = {
            x: fold(rate, rebuild, dict(fresh))
            for x, rate in rates.items()
            if x != clock and x not in constants.names
        }
        if not (field and (clock or constants)) or any(
            clock in f.variables for f in field.values()
        ):
            return None
        inputs = Box.of({each.value: (-1, 1) for each in fresh.values()})
        return cls(field, problem.disturbances * constants * inputs, constants)

    def problem(self, name: str, kept: Formula, starts: Formula = TRUE) -> Problem | None:
        """The plain problem with no target. None if the set is about a state that is gone."""
        if not all(atom.expr.variables <= set(self.field) for atom in atoms(kept)):
            return None
        ranges = {d: [*map(show_number, ends)] for d, *ends in self.disturbances}
        sets = {"safe": show(kept), "initial": show(starts), "target": "false"}
        rates = {x: show(rate) for x, rate in self.field.items()}
        return Problem.from_dict(
            {"name": name, "dynamics": rates, "disturbances": ranges, "sets": sets}
        )
