"""The equilibrium that a lemma is about: an exact point, or a box that holds one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction

from cegis.kernel.arithmetic.hull import as_box
from cegis.kernel.arithmetic.intervals import INF, Interval, Undefined, enclose, ranges_of
from cegis.kernel.errors import InputError, Invalid
from cegis.kernel.language import fields as read
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import ZERO, Expr, add, fold, rebuild, var
from cegis.kernel.language.formula import TRUE, Atom, Formula, all_of, equal
from cegis.kernel.language.problem import ParsedProblem
from cegis.kernel.lemma import Lemma
from cegis.kernel.obligations.obligation import Existence
from cegis.kernel.signals import held_field
from cegis.kernel.stability.relaxation import Relaxation


def moving(problem: ParsedProblem) -> dict[str, Expr]:
    """The dynamics without the clock, which these rules treat as one more disturbance."""
    return {name: rate for name, rate in problem.field.items() if name != problem.clock}


def inputs(problem: ParsedProblem, disturbances: Box) -> dict[str, Interval]:
    clock = {problem.clock: Interval(Fraction(0), INF)} if problem.clock else {}
    return ranges_of(disturbances) | clock


def begun(problem: ParsedProblem) -> Formula:
    return Atom(var(problem.clock), strict=False) if problem.clock else TRUE


@contextmanager
def smooth() -> Iterator[None]:
    try:
        yield
    except (Undefined, ZeroDivisionError):
        raise Invalid("a term or its slope may be undefined or unbounded in the region") from None


def round_point(point: Mapping[str, Expr]) -> Box:
    if (box := as_box({name: enclose(value, {}) for name, value in point.items()})) is None:
        raise Undefined
    return box


def moved(root: Expr, values: Mapping[str, Expr]) -> Expr:
    """With the values put in, and opposite terms cancelled, so that x - pi is 0 at pi."""

    def step(node: Expr, args: list[Expr]) -> Expr:
        new, kept = rebuild(node, args), list[Expr]()
        for term in new.args if new.op == "add" else (new,):
            if term.total and -term in kept:
                kept.remove(-term)
            else:
                kept.append(term)
        return add(*kept)

    return fold(root, step, {var(name): value for name, value in values.items()})


def is_exact(problem: ParsedProblem, point: Mapping[str, Expr], disturbances: Box) -> bool:
    """Whether the dynamics are seen to vanish there, under each disturbance and at all times."""
    relaxation = Relaxation(Box(), inputs(problem, disturbances), 1)
    try:
        rates = [moved(rate, point) for rate in moving(problem).values()]
        return all(each.is_zero() for each in relaxation.polynomials(rates))
    except (Undefined, ZeroDivisionError):
        return False


def read_point(lemma: Lemma) -> dict[str, Expr]:
    problem, names = lemma.problem, [*moving(lemma.problem)]
    point = read.field(lemma.fields, "point", lambda value: read.named(value, names, problem.read))
    if any(value.variables for value in point.values()):
        raise InputError("the point's coordinates must be constants")
    if not is_exact(problem, point, lemma.disturbances):
        raise Invalid("the point is not shown to be an equilibrium for every disturbance and time")
    return point


def located(lemma: Lemma) -> Box:
    """A box that holds a point which is an equilibrium for each of the lemma's disturbances."""
    if "point" in lemma.fields:
        return round_point(read_point(lemma))
    problem, box = lemma.problem, lemma.box("enclosure")
    if problem.clock:
        raise Invalid("with the time in a problem, its equilibrium must be exact")
    rates = held_field(problem.field, lemma.disturbances).values()
    lemma.prove(Existence("equilibrium", box.names, all_of(equal(f, ZERO) for f in rates), box))
    return box
