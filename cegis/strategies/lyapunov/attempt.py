"""Regions in which runs tend to a stable equilibrium, and proofs that one is unstable."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice, product

from cegis.attempts.attempt import Context, Outcome
from cegis.attempts.method import MANY_STATES, Method
from cegis.certificates.certificate import Certificate
from cegis.certificates.lemmas import Lemmas
from cegis.certificates.stability import Instability, Lyapunov, StabilityCertificate
from cegis.completion.inclusion import included
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, nodes
from cegis.kernel.language.formula import TRUE, all_of
from cegis.kernel.rules.contraction import below
from cegis.kernel.stability.equilibria import begun
from cegis.problem import Problem
from cegis.strategies.lyapunov.equilibrium import Equilibrium
from cegis.strategies.lyapunov.polynomial import Polynomials
from cegis.strategies.lyapunov.quadratic import Quadratics
from cegis.strategies.lyapunov.sublevels import Sublevels
from cegis.strategies.terminal.attempt import Terminal

_DEGREES = (2, 4, 6)
_RATIONAL = ("const", "var", "add", "mul", "pow", "inv")
_CORNERS = 16
_ROUGH = (
    "the equilibrium is known only roughly, so a proof needs a stable linearisation, and no "
    "candidate, disturbance or time. Give it exactly under [equilibrium] if you can"
)
_NO_GLOBAL = (
    "no function was found that falls everywhere and is radially unbounded. Give one as "
    "--candidate, bound the initial set, or ask `cegis region` for a region of attraction"
)
_NO_LOCAL = (
    "the linearisation does not show the equilibrium to be stable, and no polynomial Lyapunov "
    "function was found. A higher --degree may have one, and `cegis verify` takes a --candidate"
)


@dataclass(frozen=True)
class Basin(Terminal):
    lyapunov: Lyapunov = field(kw_only=True)

    @classmethod
    def of(cls, found: Lyapunov, context: Context) -> Basin:
        """Its region has as few inequalities as will do: each makes a target harder."""
        problem, region = context.problem, found.region(context.problem)
        if found.box and found.level is not None:
            plain = all_of([begun(problem), below(found.v, found.level)])
            region = plain if included(plain, region, problem.states, context.deadline) else region
        return cls(region, found.lemmas, lyapunov=found)

    def certificate(self, problem: Problem, lemmas: Lemmas, bound: Fraction) -> Certificate:
        return StabilityCertificate(problem, lemmas, lyapunov=self.lyapunov)


@dataclass(frozen=True)
class Basins:
    """The terminal sets of `stable`. All of space is one, if a function falls everywhere."""

    equilibrium: Equilibrium
    method: Method

    def __call__(self, context: Context) -> Iterator[Basin | Outcome]:
        context.report("looking for a Lyapunov function")
        with context.stage("learning"), precision():
            # A learner that was chosen has no flowpipes to fall back on, so it gets a large target.
            near = self.local if self.method == Method() else self.widest
            found = near(context) if context.simulation.bounded else None
            found = found or self.everywhere(context)
        if isinstance(found, Lyapunov):
            yield Basin.of(found, context)
        else:
            yield Outcome(reason=found or self._no_global(context))

    def local(self, context: Context) -> Lyapunov | str:
        """Or why there is none."""
        starts, given = context.simulation.starts, self.method.given.get("v")
        problem = self.equilibrium.problem
        varying = problem.clock or problem.disturbances.lows != problem.disturbances.highs
        if varying and self.equilibrium.point is None:
            return _ROUGH
        linear = self._quadratics(context).local(starts)
        if linear and given is None:
            return linear
        if self.equilibrium.point is None:
            return _ROUGH
        search = self._polynomials(context, linear)
        if given is not None:
            return self._if_all_is_safe(search, given) or search.local(given, starts)
        algebraic = all(node.op in _RATIONAL for node in nodes(problem.dynamics))
        for v in search.functions(self._degrees[:2], everywhere=True) if algebraic else ():
            found = self._if_all_is_safe(search, v) or search.local(v, starts)
            if isinstance(found, Lyapunov):
                return found
        for v in search.functions(self._degrees, everywhere=False):
            if isinstance(found := search.local(v, starts), Lyapunov):
                return found
        return _NO_LOCAL

    def widest(self, context: Context) -> Lyapunov | str:
        """A quadratic form often falls much further out than the bounds on the slopes show."""
        found, starts = self.local(context), context.simulation.starts
        few = len(self.equilibrium.box) < MANY_STATES and self.equilibrium.point is not None
        if not (few and isinstance(found, Lyapunov) and found.level and not found.box):
            return found
        wider = self._polynomials(context, found).local(found.v, starts[:0])
        return wider if isinstance(wider, Lyapunov) and (wider.level or 0) > found.level else found

    def everywhere(self, context: Context) -> Lyapunov | None:
        if self.equilibrium.problem.safe != TRUE:
            return None
        quadratics = self._quadratics(context)
        if not self.method.given and (found := quadratics.everywhere()):
            return found
        if self.equilibrium.point is None:
            return None
        search = self._polynomials(context, quadratics.local(context.simulation.starts[:0]))
        functions = self.method.given.values() or search.functions(self._degrees, everywhere=True)
        return next(filter(None, map(search.everywhere, functions)), None)

    def _if_all_is_safe(self, search: Polynomials, v: Expr) -> Lyapunov | None:
        return search.everywhere(v) if self.equilibrium.problem.safe == TRUE else None

    def _no_global(self, context: Context) -> str:
        if self.equilibrium.problem.safe != TRUE:
            return 'an unbounded initial set is proved only with safe = "true"'
        if not self.method.given:
            return _NO_GLOBAL
        if self.equilibrium.point is None:
            return _ROUGH
        fault = Sublevels(self.equilibrium, self.method.given["v"]).fault(everywhere=True)
        return fault or "no sum of squares shows that v falls everywhere and is radially unbounded"

    @property
    def _degrees(self) -> tuple[int, ...]:
        most = self.method.degree or self.method.max_degree
        return _DEGREES if most is None else tuple(range(2, max(most, 2) + 1, 2))

    def _quadratics(self, context: Context) -> Quadratics:
        return Quadratics(self.equilibrium, self.equilibrium.problem.disturbances, context.deadline)

    def _polynomials(self, context: Context, lender: Lyapunov | None) -> Polynomials:
        every = self.equilibrium.problem.disturbances
        return Polynomials(self.equilibrium, every, context.deadline, lender)


@dataclass(frozen=True)
class Everywhere:
    """A function that falls on all of space needs no way into its region."""

    basins: Basins

    in_process = True

    def run(self, context: Context) -> Outcome:
        with context.stage("learning"), precision():
            found = self.basins.everywhere(context)
        if found is None:
            return Outcome()
        return Outcome(StabilityCertificate(context.problem, found.lemmas, lyapunov=found))


@dataclass(frozen=True)
class Unstable:
    """Under a constant disturbance: by the linearisation, or else by a polynomial."""

    equilibrium: Equilibrium
    degenerate: bool = False

    in_process = True

    def run(self, context: Context) -> Outcome:
        equilibrium, allowed = self.equilibrium, context.problem.inner_disturbances
        if any(low > high for _, low, high in allowed):
            return Outcome()
        corners = islice(product(*zip(allowed.lows, allowed.highs, strict=True)), _CORNERS)
        for values in [*dict.fromkeys([allowed.centre, *corners])][
            : 3 if self.degenerate else None
        ]:
            held = Box(allowed.names, values, values)
            with context.stage("learning"), precision():
                if not self.degenerate:
                    lemmas = Quadratics(equilibrium, held, context.deadline).unstable()
                elif equilibrium.point is not None:
                    lemmas = Polynomials(equilibrium, held, context.deadline).unstable((2, 4))
                else:
                    break
            if lemmas:
                return Outcome(Instability.at(context.problem, equilibrium.shown, held, lemmas))
        return Outcome()
