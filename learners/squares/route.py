"""All of a task's conditions as one SOS programme, and what the solver made of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cegis.backends.protocols import Candidate, Stalled, Task
from cegis.formats.printer import show
from cegis.kernel.barriers.conditions import LOCAL
from cegis.kernel.barriers.forms import Condition
from cegis.kernel.language.expr import Expr
from cegis.numerics.evaluate import Array
from cegis.numerics.samples import Samples
from cegis.numerics.tightness import tight_conditions
from cegis.sos import solvers
from cegis.sos.polynomial import Polynomial
from cegis.sos.programme import NOISE, SMALL, Solution, Status

from ..fit import FitLearner
from .encoding import Encoding, TooLarge
from .gains import GainSearch, with_free_beta
from .setting import Setting

#: The paper's margin for strict inequalities.
EPSILON = 1e-6
#: The share of the margin that a weak inequality is asked to have, so that it can be proved.
WEAK_SHARE = 1e-2


class Route:
    """What the solver says goes into `details`. It is no proof."""

    def __init__(self, task: Task, solver: str, literal: bool = False) -> None:
        self.task, self.solver, self.literal = task, solver, literal
        self.details: dict[str, Any] = {"solver": solver}

    def candidate(self, samples: Samples) -> Candidate:
        """Raises Stalled if the solver gives no functions. The samples only seed a gain."""
        try:
            return self._candidate(Setting(self.task), samples)
        except (TooLarge, MemoryError):
            self._record(Solution(Status.MEMORY))
            raise Stalled(TooLarge.REASON, self.details) from None

    def _candidate(self, setting: Setting, samples: Samples) -> Candidate:
        task, gain = self.task, None
        if remainders := setting.flow.remainders:
            self.details["remainders"] = {show(k): float(v) for k, v in remainders.items()}
        if task.conditions.beta and task.beta is None:
            search = GainSearch(setting, with_free_beta(task.conditions))
            beta = search.expression(self._found(search, samples, "beta"))
            self.details["beta_found"] = show(beta)
            return self._solved(setting, beta)
        if not task.conditions.convex:
            search = GainSearch(setting, task.rules.conditions)
            gain = search.polynomial(self._found(search, samples, "multiplier"))
        return self._solved(setting, task.beta, gain)

    def _found(self, search: GainSearch, samples: Samples, what: str) -> Array:
        gain = search.run(_guess(self.task, samples))
        if gain is None:
            raise Stalled(f"the search found no {what} of degree {search.degree}", self.details)
        return gain

    def _solved(
        self, setting: Setting, beta: Expr | None, gain: Polynomial | None = None
    ) -> Candidate:
        task = self.task
        rules = task.conditions.rules(beta)
        tight = tight_conditions(rules, task.regions)
        for lift in self._lifts():
            encoding = Encoding(setting, lift, *((EPSILON, 1.0) if self.literal else ()))
            for condition in rules.conditions:
                if not task.settles(condition):
                    margin = encoding.programme.margin * self._share(condition, tight)
                    encoding.impose(condition, margin, gain)
            solution = solvers.solve(encoding.programme, task.deadline, self.solver)
            self._record(solution)
            self.details["multiplier_degree"] = task.degree + lift
            if solution.margin > NOISE:
                functions = encoding.functions(solution, 1e-5 * WEAK_SHARE * solution.margin)
                return Candidate(functions, beta, encoding.evidence(solution), self.details)
        raise Stalled(solvers.explain(solution, self.solver), self.details)

    def _lifts(self) -> tuple[int, ...]:
        """Where it costs little, multipliers of a higher degree get a second chance."""
        states = len(self.task.regions.box)
        cheap = math.comb(states + self.task.degree + 4, states) <= SMALL // 2
        return (0, 2) if cheap and self.solver == solvers.DEFAULT and not self.literal else (0,)

    def _share(self, condition: Condition, tight: Sequence[Condition]) -> float:
        if condition.goals[0].strict:
            return 1.0
        return 0.0 if self.literal or condition in tight else WEAK_SHARE

    def _record(self, solution: Solution) -> None:
        answered = solution.status in (Status.SOLVED, Status.INACCURATE)
        self.details |= {
            "solver_status": str(solution.status),
            "solver_feasible": answered and solution.margin > NOISE,
            "margin": None if solution.values is None or self.literal else solution.margin,
        }


def _guess(task: Task, samples: Samples) -> Expr | None:
    """A v that meets `local` at the samples. It shows where the gain has to be high."""
    if "v" in task.given:
        return task.given["v"]
    for degree in range(task.degree, task.degree + (5 if len(task.regions.box) <= 3 else 1), 2):
        rough = replace(task, conditions=LOCAL, degree=degree, given={}, options={})
        with suppress(Stalled):
            return FitLearner(rough).propose(samples).functions["v"]
    return None
