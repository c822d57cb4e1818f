"""Runs that blow up: they enter an invariant cone in which a state grows faster than linearly."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from cegis.attempts.attempt import Context
from cegis.certificates.lemmas import derived, sequence
from cegis.certificates.refutation import Refutation
from cegis.completion.inclusion import included
from cegis.formats.printer import show, write_box, write_number
from cegis.kernel.language.calculus import lie_derivative
from cegis.kernel.language.expr import Expr
from cegis.kernel.rules.escape import growing
from cegis.kernel.signals import held_field, values_between
from cegis.numerics.evaluate import Array, Evaluator, Margin, bounds
from cegis.numerics.rounding import round_up
from cegis.strategies.failures.following import MOST_STEPS, counterexample, validated
from cegis.strategies.falsification.witness import Run
from cegis.strategies.invariance.cones import Cone, cones
from cegis.strategies.invariance.rule import invariance

_TRIED = 2
_CAUTIONS = (1.5, 3.5, 8, 60)  # The bound on the time that is left, in multiples of the run's own.
_HIGHEST_ORDER = 8


def blow_ups(context: Context) -> Iterator[Refutation]:
    """From the simulated runs that are the first to escape."""
    problem, seen = context.problem, context.simulation
    if not all(rate.total for rate in problem.dynamics):
        return
    escaping = np.flatnonzero(seen.escaping)
    scale = np.full(len(problem.states), float(np.abs(bounds(seen.hull)).max()) or 1.0)
    for index in escaping[np.argsort(seen.runs.time[escaping])][:_TRIED]:
        for run in islice(validated(context, counterexample(context, index), scale), 1):
            for cone in cones(seen, index):
                yield from _through(context, run, cone, seen.runs.path(index))


def _through(context: Context, run: Run, cone: Cone, path: Array) -> Iterator[Refutation]:
    problem, deadline, names = context.problem, context.deadline, context.problem.states
    held, inside = values_between(run.signal, Fraction(0), None), Margin(cone.region, names)
    g, rate = cone.lead, lie_derivative(cone.lead, held_field(problem.field, held))
    if not (pace := _pace(g, rate, names, path[inside(path) > 0])):
        return
    order, least = pace
    for duration in (round_up(caution * least, 2) for caution in _CAUTIONS):
        if included(cone.region, growing(g, rate, order, duration), names, deadline, cone.weights):
            break
    else:
        return
    allows: dict[str, Any] = {"allows": write_box(held)} if held else {}
    if not (kept := invariance(problem, cone.region, deadline, **allows, **cone.fields)):
        return
    tracer = run.tracer
    while inside(run.state[None])[0] <= 0 and len(tracer.times) < MOST_STEPS and run.advance():
        pass
    first = run.claim("escapes", tracer.end, cone.region)
    time = round_up(tracer.end + duration)
    fields = {"g": show(g), "order": order, "duration": write_number(time - tracer.end)}
    lemmas = derived("escape", sequence(first.lemmas, kept[0]), **fields, **cone.fields)
    yield replace(first, time=time, trap=None, lemmas=lemmas)


def _pace(g: Expr, rate: Expr, names: tuple[str, ...], tail: Array) -> tuple[int, float] | None:
    """The least k with Lg about g^(1 + 1/k) or more along the tail, and the time left by that."""
    values = Evaluator([g, rate], names)(tail)
    values = values[(values > 0).all(axis=1) & (values < 1e100).all(axis=1)]
    if len(values) < 4:
        return None
    rises = np.log(values[-1] / values[len(values) // 2])
    excess = rises[1] / rises[0] - 1
    if not excess > 1 / _HIGHEST_ORDER:
        return None
    order = max(1, math.ceil(1 / excess - 0.1))
    return order, float((order * values[:, 0] ** (1 + 1 / order) / values[:, 1]).max())
