"""What `verify` tries, and in which order."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cegis.claims.regions import Regions
from cegis.numerics.evaluate import Evaluator
from cegis.numerics.rounding import round_down
from cegis.numerics.samples import Samples
from cegis.numerics.survey import Survey
from cegis.search.attempt import Attempt, Context, Outcome
from cegis.search.falsify import QuickFalsifier, ThoroughFalsifier
from cegis.search.funnels import Funnels
from cegis.search.loop import Loop
from cegis.search.method import SPACIOUS, TIGHT, Method, Step
from cegis.search.options import Options
from cegis.search.premises import unprovable

#: The degrees that are cheap to try, by the number of states.
_CHEAP = {1: (4, 6, 8), 2: (4, 6, 8), 3: (4, 6), 4: (4,)}


@dataclass(frozen=True)
class Apart:
    """A long attempt, which goes to a worker so that others can run beside it."""

    attempt: Attempt

    @property
    def in_process(self) -> bool:
        return False

    def run(self, context: Context) -> Outcome:
        return self.attempt.run(context)


def attempts(context: Context, options: Options, method: Method) -> list[Attempt]:
    """Cheap attempts come first. A method that the caller chose is the only one that may prove."""
    survey, later = context.survey, list[Attempt]()
    first: list[Attempt]
    if unprovable(survey):
        first = []
    elif method.given:
        first = _for_candidate(context, method)
    elif method == Method() and options.learner is None and options.verifier is None:
        first, later = _unaided(survey)
    else:
        first = [Loop(method)]
    if survey.runs.arrived.all():
        return [QuickFalsifier(), *first, ThoroughFalsifier(), *later]
    return [QuickFalsifier(), ThoroughFalsifier(), *first]


def _unaided(survey: Survey) -> tuple[list[Attempt], list[Attempt]]:
    """Before and after the search for a failing start. One polynomial is the best answer, as a
    reader can take it away, so funnels have their turn only when low degrees have failed."""
    degrees = _CHEAP.get(len(survey.problem.states), ())
    tight, spacious = survey.box(TIGHT), survey.box(SPACIOUS)
    steps = (Step(2, spacious), *(Step(degree, tight) for degree in degrees))
    most = max(degrees, default=2)
    return [
        Loop(Method(options={"starts": "1"}), steps, rounds=8),
        Loop(Method(max_degree=most, options={"starts": "2"}), rounds=10),
    ], [
        Funnels(effort=60_000),
        Apart(Funnels(effort=600_000)),
        Apart(Loop(Method(options={"starts": "4"}))),
        Apart(Funnels()),
    ]


def _for_candidate(context: Context, method: Method) -> list[Attempt]:
    """The function alone, and then with a clock w of our finding."""
    if method.conditions is not None:
        return [Loop(method)]
    method = _off_the_wall(context, method)
    return [Loop(replace(method, conditions=name)) for name in ("local", "ranked")]


def _off_the_wall(context: Context, method: Method) -> Method:
    """A v that is 0 on the wall, as the paper allows, is lowered a little to be negative there."""
    problem, v = context.problem, method.given["v"]
    box = next(method.steps(context.survey)).box
    samples = Samples(Regions(problem, box), context.survey, context.seed)
    wall, start = (Evaluator([v], problem.states)(samples[name]) for name in ("exit", "start"))
    if len(wall) and abs(wall.max()) < 1e-6 * start.min():
        return replace(method, given={"v": v - round_down(start.min() / 100, 1)})
    return method
