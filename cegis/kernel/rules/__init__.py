"""The rules, by the names that lemmas give them. Each file states its theorem and proves it."""

from collections.abc import Callable

from cegis.kernel.lemma import Lemma
from cegis.kernel.rules.barrier import barrier
from cegis.kernel.rules.chetaev import chetaev, expansion
from cegis.kernel.rules.contraction import contraction
from cegis.kernel.rules.ellipsoid import ellipsoid
from cegis.kernel.rules.equilibrium import equilibrium
from cegis.kernel.rules.escape import escape
from cegis.kernel.rules.flowpipe import flowpipe
from cegis.kernel.rules.invariant import invariant
from cegis.kernel.rules.linear import linear, linear_run
from cegis.kernel.rules.lyapunov import lyapunov
from cegis.kernel.rules.repetition import repetition
from cegis.kernel.rules.run import run
from cegis.kernel.rules.sequence import sequence
from cegis.kernel.rules.union import union
from cegis.kernel.rules.viability import viability
from cegis.kernel.rules.weakening import weakening
from cegis.kernel.statements import Statement

RULES: dict[str, Callable[[Lemma], Statement]] = {
    "barrier": barrier,
    "chetaev": chetaev,
    "contraction": contraction,
    "ellipsoid": ellipsoid,
    "equilibrium": equilibrium,
    "escape": escape,
    "expansion": expansion,
    "flowpipe": flowpipe,
    "invariant": invariant,
    "linear": linear,
    "linear_run": linear_run,
    "lyapunov": lyapunov,
    "repetition": repetition,
    "run": run,
    "sequence": sequence,
    "union": union,
    "viability": viability,
    "weakening": weakening,
}
