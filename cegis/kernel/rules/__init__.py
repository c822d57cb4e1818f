"""The rules, by the names that lemmas give them. Each file states its theorem and proves it."""

from importlib import import_module

from cegis.kernel.lemma import Lemma
from cegis.kernel.statements import Statement

#: Each rule is a function of its name, in this file. A proof loads only the files that it uses.
RULES = {
    "barrier": "barrier",
    "chetaev": "chetaev",
    "contraction": "contraction",
    "ellipsoid": "ellipsoid",
    "equilibrium": "equilibrium",
    "escape": "escape",
    "expansion": "chetaev",
    "flowpipe": "flowpipe",
    "invariant": "invariant",
    "linear": "linear",
    "linear_run": "linear",
    "lyapunov": "lyapunov",
    "repetition": "repetition",
    "run": "run",
    "sequence": "sequence",
    "union": "union",
    "viability": "viability",
    "weakening": "weakening",
}


def apply(rule: str, lemma: Lemma) -> Statement:
    made: Statement = getattr(import_module(f"{__name__}.{RULES[rule]}"), rule)(lemma)
    return made
