"""Finds out which back ends work here, by proving a small problem with each.

`verify` runs them in workers, so one that crashes or hangs cannot take this process with it.
"""

from __future__ import annotations

from dataclasses import dataclass
from importlib.util import find_spec
from io import BytesIO
from typing import Literal

from cegis import plotting
from cegis.api import verify
from cegis.backends import registry
from cegis.errors import BackendMissing
from cegis.problem import Problem

_PROBLEM = Problem({"x": "-x - x^3"}, safe="x^2 < 4", initial="0.5 <= x <= 1", target="x^2 < 0.04")
_SOLVERS = ("builtin", "clarabel", "qics", "scs")


@dataclass(frozen=True)
class Part:
    kind: Literal["learner", "verifier", "solver", "pictures"]
    name: str


@dataclass(frozen=True)
class Finding:
    status: Literal["works", "missing", "broken"]
    #: What is wrong, and the remedy if one is known.
    message: str = ""


def parts() -> list[Part]:
    licensed = ("mosek",) if find_spec("mosek") else ()
    return [
        *(Part("learner", name) for name in registry.names("learner")),
        *(Part("verifier", name) for name in registry.names("verifier")),
        *(Part("solver", name) for name in _SOLVERS + licensed),
        Part("pictures", "matplotlib"),
    ]


def examine(part: Part, timeout: float) -> Finding:
    try:
        return _try(part, timeout)
    except BackendMissing as error:
        return Finding("missing", str(error))
    except Exception as error:  # A worker's fault ends with the line that names it.
        return Finding("broken", (str(error).strip() or repr(error)).splitlines()[-1])


def _try(part: Part, timeout: float) -> Finding:
    if part.kind == "pictures":
        plotting.figure(_PROBLEM).savefig(BytesIO(), format="png")
        return Finding("works")
    result = verify(
        _PROBLEM,
        learner={"learner": part.name, "solver": "sdp"}.get(part.kind, "fit"),
        verifier=part.name if part.kind == "verifier" else None,
        solver=part.name if part.kind == "solver" else None,
        timeout=timeout,
        jobs=1,
    )
    if result.verdict == "proved":
        return Finding("works")
    return Finding("broken", str(result.reason).partition("\n")[0])
