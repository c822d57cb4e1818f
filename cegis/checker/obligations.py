"""All that a certificate must show, rebuilt from its problem. docs/method.md has the argument."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from cegis.checker.balls import precision
from cegis.checker.intervals import Interval, Undefined, enclose, ranges_of
from cegis.checker.kinks import by_cases
from cegis.checker.outcome import Invalid
from cegis.checker.starts import start_inside
from cegis.claims.arrival import timed_conditions
from cegis.claims.barrier import BarrierCertificate
from cegis.claims.forms import Condition
from cegis.claims.obligation import Obligation
from cegis.claims.regions import Regions, initial_set
from cegis.model.calculus import guards
from cegis.model.expr import KINKED, Expr, nodes
from cegis.model.formula import TRUE, Atom, Formula, all_of, any_of, atoms, opposite


def of_condition(
    condition: Condition, regions: Regions, functions: Mapping[str, Expr]
) -> Obligation:
    """Its box has the states, and then the disturbances if the condition uses the flow."""
    problem = regions.problem
    box = regions.box * problem.disturbances if condition.uses_flow else regions.box
    goal = by_cases(condition.at(functions, problem.field))
    return Obligation(condition.name, box, regions[condition.region], goal)


def side_conditions(
    regions: Regions, functions: Mapping[str, Expr], beta: Expr | None = None
) -> list[Obligation]:
    """Those that are not trivial. Raises Invalid or Undecided if the start set has no bounds."""
    problem, box = regions.problem, regions.box
    sets = (
        atom.expr
        for each in (problem.safe, initial_set(problem), problem.target)
        for atom in atoms(each)
    )
    found = [
        Obligation("sets_defined", box, TRUE, _defined(sets)),
        start_inside(regions),
        Obligation("dynamics_defined", box * problem.disturbances, regions.transit, _near(regions)),
        Obligation("functions_smooth", box, TRUE, _smooth(list(functions.values()))),
        Obligation("beta_sign", box, regions.transit, TRUE if beta is None else Atom(beta, False)),
    ]
    return [each for each in found if each.goal != TRUE]


def input_bounds(certificate: BarrierCertificate) -> list[Obligation]:
    """Until a run arrives, each control stays within its bounds."""
    found = []
    for name, low, high in certificate.problem.controls:
        law = certificate.controller[name]
        goal = all_of([Atom(law - low, strict=False), Atom(high - law, strict=False)])
        found.append(
            Obligation(f"input_{name}", certificate.box, certificate.regions.transit, goal)
        )
    return found


def premises(certificate: BarrierCertificate) -> list[Obligation]:
    """Everything but the constraint set's conditions and the time bound's."""
    _require_well_formed(certificate)
    beta = certificate.beta
    found = side_conditions(certificate.regions, certificate.functions, beta)
    if certificate.conditions.beta == "constant" and beta is not None:
        found.append(Obligation("beta_positive", certificate.box, TRUE, Atom(beta, strict=True)))
    return found + input_bounds(certificate)


def of_certificate(certificate: BarrierCertificate) -> list[Obligation]:
    """The premises, the conditions, and those of the time bound if the certificate has levels."""
    found = premises(certificate)
    rules, levels = certificate.rules, certificate.levels
    conditions = rules.conditions if levels is None else timed_conditions(rules, levels)
    return found + [of_condition(c, certificate.regions, certificate.functions) for c in conditions]


def _require_well_formed(certificate: BarrierCertificate) -> None:
    """The reader ensures most of this, but a certificate can also be built in memory."""
    problem, conditions, beta = certificate.problem, certificate.conditions, certificate.beta
    if problem.initial is None:
        raise Invalid("the problem has no initial set")
    if certificate.box.names != problem.states or min(certificate.box.radii) <= 0:
        raise Invalid("the box must give each state an interval of some width")
    if set(certificate.controller) != set(problem.controls.names):
        raise Invalid("the controller must give exactly the problem's controls")
    if set(certificate.functions) != set(conditions.functions):
        raise Invalid(f"{conditions.name} needs the functions {', '.join(conditions.functions)}")
    if conditions.beta and beta is None:
        raise Invalid(f"{conditions.name} needs a beta")
    if conditions.beta == "constant" and beta is not None and beta.variables:
        raise Invalid(f"{conditions.name} needs a constant beta")
    given = [*certificate.functions.values(), *([] if beta is None else [beta])]
    if not all(each.variables <= set(problem.states) for each in given):
        raise Invalid("the functions and beta may depend only on the states")


def _defined(roots: Iterable[Expr]) -> Formula:
    """Where this holds on a set, the expressions are defined and continuous on that set."""
    needs = guards(roots).items()
    return all_of(Atom(term.args[0], False) if term.op == "sqrt" else need for term, need in needs)


def _near(regions: Regions) -> Formula:
    """Where this holds, the dynamics are defined and continuous on a neighbourhood.

    Each guard is an open condition. A square root needs none if its argument is never negative.
    """
    ranges = ranges_of(regions.problem.disturbances)
    for name, low, high in regions.box:
        ranges[name] = Interval(low - (high - low) / 2**20, high + (high - low) / 2**20)

    def harmless(term: Expr) -> bool:
        try:
            with precision():
                return term.op == "sqrt" and enclose(term.args[0], ranges).low >= 0
        except Undefined:
            return False

    needs = guards(regions.problem.dynamics).items()
    return all_of(need for term, need in needs if not harmless(term))


def _smooth(roots: list[Expr]) -> Formula:
    """Where this holds, the expressions are smooth: no pole, no root of 0 and no kink."""
    needs = list(guards(roots).values())
    for node in nodes(root for root in roots if not root.polynomial):
        if node.op in KINKED and node.variables:
            gap = node.args[0] if node.op == "abs" else node.args[0] - node.args[1]
            needs.append(any_of([Atom(gap, strict=True), Atom(opposite(gap), strict=True)]))
    return all_of(needs)
