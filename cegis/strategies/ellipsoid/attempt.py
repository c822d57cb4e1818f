"""An attempt at an invariant set round the runs, by sums of squares."""

from __future__ import annotations

from dataclasses import dataclass

from cegis import stopwatch
from cegis.attempts.attempt import Context, Outcome


@dataclass(frozen=True)
class Enclosure:
    """Looks for an invariant set {v >= 0} round the runs, then for a ranking function."""

    #: Whether to try quartics and large identities, in place of the cheapest quadratic.
    thorough: bool = False

    in_process = True

    def run(self, context: Context) -> Outcome:
        if not context.simulation.runs.arrived.all():
            return Outcome()
        with stopwatch.stopped():  # It needs scipy, which is slow to import.
            from cegis.strategies.ellipsoid.search import Search

        return Search(context, self.thorough).run()
