"""The `sdp` learner: the paper's plain route, with one semidefinite programme for each degree."""

from __future__ import annotations

from typing import ClassVar

from cegis.errors import InputError
from cegis.numerics.samples import Samples
from cegis.search.protocols import Candidate, Stalled, Task
from cegis.sos import solvers
from cegis.sos.route import Route


class SdpLearner:
    options: ClassVar[dict[str, str]] = {
        "solver": solvers.HELP,
        "form": "margin (default) maximises a margin; literal is the paper's feasibility problem",
    }
    convex_only = True
    searches_beta = True

    def __init__(self, task: Task) -> None:
        solver = solvers.chosen(task.options.get("solver", solvers.DEFAULT))
        form = task.options.get("form", "margin")
        if form not in ("margin", "literal"):
            raise InputError(f"the option form is margin or literal, not {form!r}.")
        self._route = Route(task, solver, literal=form == "literal")
        self._route.details["form"] = form
        self._proposed = False

    def propose(self, samples: Samples) -> Candidate:
        """It takes no counterexamples, so a second call finds it stalled."""
        if self._proposed:
            reason = "the solver's functions could not be proved to meet the conditions"
            raise Stalled(reason, self._route.details)
        self._proposed = True
        return self._route.candidate(samples)
