"""The `sdp` learner: the paper's plain route, with one semidefinite programme for each degree."""

from __future__ import annotations

from typing import Any, ClassVar

from cegis.claims.forms import Condition
from cegis.errors import InputError
from cegis.numerics.samples import Samples
from cegis.search.protocols import Candidate, Stalled, Task
from cegis.search.tightness import tight_conditions
from cegis.sos import solvers
from cegis.sos.encoding import Encoding, TooLarge
from cegis.sos.programme import NOISE, Solution, Status
from cegis.sos.setting import Setting

EPSILON = 1e-6
#: The share of the margin that a weak inequality is asked to have, so that it can be proved.
WEAK_SHARE = 1e-2


class SdpLearner:
    options: ClassVar[dict[str, str]] = {
        "solver": solvers.HELP,
        "form": "margin (default) maximises a margin; literal is the paper's feasibility problem",
    }
    convex_only = True
    searches_beta = True

    def __init__(self, task: Task) -> None:
        self.task = task
        self.solver = solvers.chosen(task.options.get("solver", solvers.DEFAULT))
        form = task.options.get("form", "margin")
        if form not in ("margin", "literal"):
            raise InputError(f"the option form is margin or literal, not {form!r}.")
        self.literal = form == "literal"
        self.details: dict[str, Any] = {"solver": self.solver, "form": form}

    def propose(self, samples: Samples) -> Candidate:
        """It takes no counterexamples, so a second call finds it stalled."""
        if "solver_status" in self.details:
            reason = "the solver said feasible, but its functions could not be proved"
            raise Stalled(reason, self.details)
        try:
            return self._solve(Setting(self.task))
        except (TooLarge, MemoryError):
            self._record(Solution(Status.MEMORY))
            raise Stalled("the programme is too large for the memory", self.details) from None

    def _solve(self, setting: Setting) -> Candidate:
        task = setting.task
        encoding = Encoding(setting, EPSILON if self.literal else None)
        tight = tight_conditions(task.rules, task.regions)
        for condition in task.rules.conditions:
            if not task.settles(condition):
                share = self._share(condition, condition in tight)
                encoding.impose(condition, encoding.programme.margin * share)
        solution = solvers.solve(encoding.programme, task.deadline, self.solver)
        if not self._record(solution):
            raise Stalled(solvers.explain(solution, self.solver), self.details)
        accuracy = 1e-5 * WEAK_SHARE * solution.margin
        functions = encoding.functions(solution, accuracy)
        return Candidate(functions, task.beta, encoding.evidence(solution), self.details)

    def _share(self, condition: Condition, tight: bool) -> float:
        if condition.goals[0].strict:
            return 1.0
        return 0.0 if self.literal or tight else WEAK_SHARE

    def _record(self, solution: Solution) -> bool:
        """Note what the solver said, which is no proof. Returns whether it gave functions."""
        found = solution.margin > NOISE
        said = found and solution.status in (Status.SOLVED, Status.INACCURATE)
        margin = solution.margin if solution.values is not None and not self.literal else None
        self.details |= {
            "solver_status": str(solution.status),
            "solver_feasible": said,
            "margin": margin,
        }
        return found
