"""Judging statements and claims by simulation, with none of the kernel's reasoning.

Each function raises AssertionError if a run plainly contradicts what is said. A doubt that rounding
or the spacing of samples could explain goes in favour of what is said.
"""

from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from cegis.certificates.refutation import Refutation
from cegis.certificates.stability import Instability, Straying
from cegis.completion.points import find_start
from cegis.kernel.arithmetic.hull import hull
from cegis.kernel.barriers.obligations import of_condition
from cegis.kernel.deadline import Deadline, OutOfTime
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.language.box import within as within_box
from cegis.kernel.language.formula import FALSE, TRUE, all_of, any_of, negate
from cegis.kernel.signals import values_between
from cegis.kernel.statements import Attracts, Repels, SomeRun, Unless, Until
from cegis.numerics.evaluate import Evaluator, Margin, bounds, midpoint, to_float

LONGEST = 20.0  # No run is followed for more time than this,
AFTER = 6.0  # and this much stands for "for ever".
SAMPLES, EVALUATIONS = 400, 5000  # Of one run.


class TooHard(Exception):
    """Floats cannot follow the run any further."""


class Run:
    """Samples up to `end`, or as far as floats get. `holds` lists (since, disturbances)."""

    def __init__(self, problem, start, holds, end):
        self.states, self.end = problem.states, min(to_float(end), LONGEST)
        field, budget = Evaluator(problem.dynamics, problem.variables), iter(range(EVALUATIONS))
        grid = np.linspace(0, self.end, SAMPLES)
        points, state = [start], start

        def rate(_, x, push):
            slope = field.rows(np.concatenate([x, push])[:, None])[:, 0]
            if next(budget, None) is None or not np.abs(slope).max() < 1e6:
                raise TooHard
            return slope

        holds = [hold for hold in holds if hold[0] < self.end]
        with suppress(TooHard), np.errstate(all="ignore"):
            for (since, push), (until, _) in pairwise([*holds, (self.end, None)]):
                edges = np.linspace(since, until, 5)  # A run that ends keeps its earlier parts.
                for span in pairwise(edges):
                    options = {"rtol": 1e-8, "atol": 1e-10, "dense_output": True, "args": (push,)}
                    part = solve_ivp(rate, span, state, "DOP853", **options)
                    if not part.success:
                        raise TooHard
                    if len(times := grid[(span[0] < grid) & (grid <= span[1])]):
                        points += list(part.sol(times).T)
                    state = part.y[:, -1]
        self.points, self.times = np.array(points), grid[: len(points)]
        self.complete = to_float(end) <= LONGEST and (len(points) == SAMPLES or not self.end)

    def near(self, formula):
        """Which samples may be in the set, or may be next to a point of it."""
        margin, points = Margin(formula, self.states), self.points
        values = margin.values(points)
        shifts = np.vstack([np.eye(len(self.states)), -np.eye(len(self.states))])
        others = [margin.values(points + shift * 1e-5 * (1 + np.abs(points))) for shift in shifts]
        others += [np.vstack([values[:1], values[:-1]]), np.vstack([values[1:], values[-1:]])]
        with np.errstate(all="ignore"):
            slack = np.fmax.reduce(np.abs(np.array(others) - values))
            best = np.fmax(values + 2 * slack, np.fmax.reduce([values, *others]))
        return margin.of_values(best) >= -1e-12

    def require(self, formula, chosen, what):
        assert self.near(formula)[chosen].all(), f"the run from {self.points[0]} {what}"


def samples(low, high, count):
    shares = np.random.default_rng(0).uniform(-0.1, 1.1, (count, len(low))).clip(0, 1)
    return low * (1 - shares) + high * shares


def starts_in(problem, formula):
    """The extreme ones among some samples, or else a point that solves the set's equations."""
    if (ranges := hull(formula, problem.states)) is None:
        return []
    ends = np.array([[*map(to_float, each)] for each in ranges.values()]).clip(-10, 10)
    points = samples(*ends.T, 300)
    points = points[Margin(formula, problem.states).holds(points)]
    if len(points):
        return points[sorted({0, points.sum(axis=1).argmin(), points.sum(axis=1).argmax()})]
    with suppress(Invalid, Undecided, OutOfTime):
        return [midpoint(find_start(formula, problem.states, Deadline.after(1)))]
    return []


def every_run(problem, start, disturbances, end):
    low, high = bounds(disturbances)
    switching = [(k / 2, (low, high)[k % 2]) for k in range(6)]
    signals = [[(0, low)], [(0, high)], switching] if (low < high).any() else [[(0, low)]]
    return (Run(problem, x, holds, end) for x in starts_in(problem, start) for holds in signals)


def require_until(problem, start, within, goal, disturbances, latest, earliest=0):
    for run in every_run(problem, start, disturbances, latest):
        there = run.near(goal) & (run.times >= to_float(earliest) - run.end / (SAMPLES - 1))
        run.require(within, np.cumsum(there) == 0, "leaves its set before it arrives")
        assert there.any() or not run.complete, f"the run from {run.points[0]} is late"


def require_unless(problem, start, within, goal, disturbances, settles=TRUE, latest=0):
    for run in every_run(problem, start, disturbances, to_float(latest) + AFTER):
        there = run.near(goal)
        run.require(within, np.cumsum(there) == 0, "leaves its set")
        if not there.any() and goal == FALSE:
            run.require(settles, run.times > to_float(latest), "does not settle")


def require_some_run(problem, start, point, signal, time, within, goal, fate):
    holds = [(to_float(h.since), [*map(to_float, h.values.values())]) for h in signal] or [(0, [])]
    run = Run(problem, point, holds, time)
    run.require(start, 0, "does not begin in its set")
    run.require(within, slice(None), "leaves its set")
    if fate in ("escapes", "stops"):
        assert not run.complete or np.abs(run.points[-1]).max() > 100, "the run goes on"
        return
    if not run.complete:
        return
    run.require(goal, -1, "is not in its goal")
    if fate == "rests":  # It may be unstable, so that a simulation would drift off.
        field = Evaluator(problem.dynamics, problem.variables)
        slopes = field(np.r_[point, holds[0][1]][None])[0]
        spread = field.jacobian(np.r_[point, holds[0][1]][None], 1e-6 * (1 + np.abs(point)))[1][0]
        assert not (np.abs(slopes) > 1e-9 + np.abs(spread) @ (1e-5 * (1 + np.abs(point)))).any()
    elif fate != "arrives":
        later = [(max(0, since - to_float(time)), push) for since, push in holds]
        run = Run(problem, run.points[-1], list(dict(later).items()), AFTER)
        run.require(all_of([within, goal]) if fate == "stays" else within, slice(None), "gets out")
        assert not run.complete or run.near(goal)[SAMPLES // 2 :].any(), "it does not return"


def require_rest(problem, equilibrium, disturbances):
    """The dynamics vanish in the box. Gives its centre, with any clock at 0."""
    point = np.r_[midpoint(equilibrium), [0] * bool(problem.clock)]
    field, size = Evaluator(problem.dynamics, problem.variables), len(equilibrium)
    width = np.ptp(bounds(equilibrium), axis=0).max()
    for push in bounds(disturbances):
        assert width > 1e-6 or (np.abs(field(np.r_[point, push][None])[0, :size]) < 1e-4).all()
    return point


def nearby(problem, point, size, disturbances, reach):
    """For runs from beside the point: each sample's distance from it, as a share of the first."""
    for shift in np.vstack([np.eye(len(point))[:size], -np.eye(len(point))[:size]]):
        for push in bounds(disturbances):
            run = Run(problem, point + reach * shift, [(0, push)], LONGEST)
            yield np.linalg.norm((run.points - point)[:, :size], axis=1) / reach, run


def require_attraction(problem, start, disturbances, equilibrium, v, level, rate):
    """The function falls in its region, and runs that come to rest do so at the equilibrium."""
    point, size = require_rest(problem, equilibrium, disturbances), len(equilibrium)
    height, slack = Evaluator([v], problem.states), 1e-4 + np.ptp(bounds(equilibrium), axis=0).max()
    for run in every_run(problem, start, disturbances, LONGEST):
        values, ends = height(run.points)[:, 0], run.points[[len(run.points) // 2, -1], :size]
        inside = values[:-1] < (np.inf if level is None else to_float(level))
        assert (np.diff(values)[inside] <= 1e-6 * (1 + np.abs(values[1:][inside]))).all(), "v rises"
        before, after = np.linalg.norm(ends - point[:size], axis=1)
        assert not run.complete or after < slack or abs(after - before) > 1e-12, (
            "it rests elsewhere"
        )
    for shares, run in nearby(problem, point, size, disturbances, 1e-3) if slack < 2e-4 else ():
        allowed = 100 * np.exp(-to_float(rate or 0) * run.times)
        assert (shares <= allowed + 1e-3).all(), "runs near the equilibrium are too slow, or leave"


def require_repulsion(problem, equilibrium, disturbances):
    point, size = require_rest(problem, equilibrium, disturbances), len(equilibrium)
    runs = (nearby(problem, point, size, disturbances, reach) for reach in (1e-4, 1e-2))
    assert any(shares[-1] >= 1 for each in runs for shares, _ in each), "all come in"


def require_statement(problem, said):
    sets = said.start, said.within, said.goal
    if isinstance(said, Attracts) and said.goal == FALSE:
        basin = said.basin
        facts = basin.equilibrium, basin.function, basin.level, basin.rate
        require_attraction(problem, basin.region, said.disturbances, *facts)
    if isinstance(said, Repels):
        return require_repulsion(problem, said.equilibrium, said.disturbances)
    if isinstance(said, Until):
        require_until(problem, *sets, said.disturbances, said.latest, said.earliest)
    elif isinstance(said, Unless):
        require_unless(problem, *sets, said.disturbances, said.settles, said.latest)
    else:
        assert isinstance(said, SomeRun), f"no judge for {type(said).__name__}"
        run = midpoint(said.origin), said.signal, said.time
        start = said.start if said.origin.lows == said.origin.highs else TRUE
        require_some_run(problem, start, *run, said.within, said.goal, said.fate)


def require_claim(problem, certificate):
    """From the top level and the problem alone. `problem` has its loop closed."""
    if isinstance(certificate, Instability):
        held = values_between(certificate.signal, 0, None)
        assert within_box(held, problem.inner_disturbances)
        return require_repulsion(problem, certificate.equilibrium, held)
    if isinstance(certificate, Refutation):
        return _require_failure(problem, certificate)
    initial, target, every = problem.initial, problem.target, problem.disturbances
    safe = all_of([problem.safe, *certificate.problem.admissible(certificate.controller).values()])
    horizon, bound = problem.horizon and problem.horizon[0], certificate.reach_time_bound
    match problem.question:
        case "reach-avoid":
            safe = all_of([safe, certificate.box.formula()])
            require_until(problem, initial, safe, target, every, min(bound, horizon or bound))
            require_unless(problem, certificate.proved_region, problem.safe, target, every)
        case "reach-stay":
            require_unless(problem, initial, safe, FALSE, every, target, horizon or bound)
            require_unless(problem, initial, safe, FALSE, every, target, bound)
        case "safe" | "reach-at":
            for run in every_run(problem, initial, every, horizon or AFTER):
                judged = np.cumsum(run.near(negate(problem.domain))) == 0
                run.require(safe, judged, "is unsafe")
                if problem.question == "reach-at" and run.complete:
                    run.require(target, -1, "is not in the target at the horizon")
        case "stable":
            require_unless(problem, initial, safe, FALSE, every)
            found = certificate.lyapunov
            level = -1e300 if found.box else found.level  # Outside its box, v says nothing.
            facts = found.equilibrium, found.v, level, found.rate
            require_attraction(problem, initial, every, *facts)
        case question:
            raise AssertionError(f"no judge for {question}")


def _require_failure(problem, witness):
    away, failure = negate(problem.target), witness.failure
    if isinstance(witness, Straying):
        away = negate(witness.avoids.formula())
    within = away if problem.question == "reach-avoid" else problem.domain
    goal = {"leaves": negate(problem.safe), "escapes": TRUE, "stops": TRUE}.get(failure, away)
    fate = {"trapped": "stays", "recurs": "returns"}.get(failure, failure)
    if failure in ("leaves", "late", "misses"):
        fate = "arrives"
    if failure == "misses" and problem.question == "reach-at":
        goal = any_of([away, TRUE if witness.time > problem.horizon[0] else FALSE])
    goal = all_of([goal, witness.trap or TRUE])
    for hold in witness.signal:
        assert all(low <= hold.values[d] <= high for d, low, high in problem.inner_disturbances)
    point = np.array([*map(to_float, witness.point.values())])
    run = point, witness.signal, witness.time
    require_some_run(problem, problem.initial, *run, within, goal, fate)


def require_conditions(certificate):
    """A barrier's own conditions, at samples of its box."""
    for condition in certificate.rules.conditions:
        claim = of_condition(condition, certificate.regions, certificate.functions)
        margin, points = Margin(claim.formula, claim.box.names), samples(*bounds(claim.box), 2000)
        usable = (np.abs(margin.values(points)) < 1e6).all(axis=1)
        assert (margin(points)[usable] > -1e-6).all(), f"{condition.name} is false"
