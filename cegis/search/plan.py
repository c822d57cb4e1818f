"""What `verify` tries, and in which order."""

from __future__ import annotations

from dataclasses import replace

from cegis.claims.regions import Regions
from cegis.numerics.evaluate import Evaluator
from cegis.numerics.rounding import round_down
from cegis.numerics.samples import Samples
from cegis.search.attempt import Attempt, Context
from cegis.search.loop import Loop
from cegis.search.method import ROOMY, TIGHT, Method, Step
from cegis.search.options import Options


def attempts(context: Context, options: Options, method: Method) -> list[Attempt]:
    """Cheap attempts come first. A method that the caller chose is the only one that may prove."""
    survey = context.survey
    if not len(survey.starts):
        return []
    if not survey.bounded:
        proofs = []
    elif method.given:
        proofs = _for_candidate(context, method)
    elif method == Method() and options.learner is None and options.verifier is None:
        proofs = _unaided(context)
    else:
        proofs = [Loop(method)]
    return proofs


def _unaided(context: Context) -> list[Attempt]:
    survey, states = context.survey, len(context.problem.states)
    tight, roomy = survey.box(TIGHT), survey.box(ROOMY)
    degrees = {1: (4, 6), 2: (4, 6, 8), 3: (4, 6), 4: (4,)}.get(states, ())
    steps = (Step(2, roomy), *(Step(degree, tight) for degree in degrees))
    return [
        Loop(Method(options={"starts": "1"}), steps, rounds=8),
        Loop(Method(options={"starts": "4"})),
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
