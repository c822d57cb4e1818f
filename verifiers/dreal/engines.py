"""The two ways to reach dReal: its Python package, and its program."""

from __future__ import annotations

import importlib
import operator
import re
import shutil
import subprocess
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, TypeAlias

from cegis.errors import BackendMissing
from cegis.formats import smtlib
from cegis.kernel.deadline import Deadline, OutOfTime
from cegis.kernel.language.expr import Expr, fold
from cegis.kernel.language.formula import And, Atom, Formula, atoms

from .query import Query

INSTRUCTIONS = "https://github.com/dreal/dreal4#how-to-install"

#: Takes a query and delta. Returns None for unsat, or else the middle of the delta-sat box.
Engine: TypeAlias = Callable[[Query, float, Deadline], dict[str, float] | None]


class Failure(Exception):
    """dReal gave no answer."""


def find_engine() -> Engine:
    """The package if it loads, or else the program."""
    try:
        package = importlib.import_module("dreal")
        package.CheckSatisfiability  # noqa: B018 (a folder called dreal imports too)
    except (ImportError, OSError, AttributeError) as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == "dreal"
        fault = "is not installed" if absent else f"does not load ({error})"
    else:
        return partial(ask_package, package)
    if program := shutil.which("dreal"):
        return partial(ask_program, program)
    raise BackendMissing(
        f"dReal is missing: the Python package `dreal` {fault}, and there is no `dreal` program "
        "on PATH. Either will do. The package needs dReal's build of the IBEX library, which pip "
        f"does not install: see {INSTRUCTIONS}"
    )


def ask_package(dreal: Any, query: Query, delta: float, _: Deadline) -> dict[str, float] | None:
    """The package cannot be interrupted: at the deadline, the worker that runs it is ended."""
    variables = {name: dreal.Variable(name) for name in query.box.names}
    memo: dict[Expr, Any] = {}
    renamed = {"abs": abs, "min": dreal.Min, "max": dreal.Max, "inv": lambda x: 1 / x}

    def term(node: Expr, args: list[Any]) -> Any:
        match node.op:
            case "const":
                return dreal.Expression(float(node.value))
            case "var":
                return dreal.Expression(variables[node.value])
            case "add" | "mul":
                return reduce(getattr(operator, node.op), args)
            case "pow":
                return args[0] ** node.value
        return (renamed.get(node.op) or getattr(dreal, node.op))(*args)

    def build(formula: Formula) -> Any:
        if isinstance(formula, Atom):
            return fold(formula.expr, term, memo) >= 0
        both = isinstance(formula, And)
        join, unit = (
            (dreal.And, dreal.Formula.TRUE()) if both else (dreal.Or, dreal.Formula.FALSE())
        )
        return join(unit, *map(build, formula.parts))

    limits = [variables[name] >= float(low) for name, low, _ in query.box]
    limits += [variables[name] <= float(high) for name, _, high in query.box]
    try:
        found = dreal.CheckSatisfiability(dreal.And(*limits, build(query.formula)), delta)
    except RuntimeError as error:
        raise Failure(str(error)) from None
    return None if found is None else {str(x): span.mid() for x, span in found.items()}


def ask_program(
    program: str, query: Query, delta: float, deadline: Deadline
) -> dict[str, float] | None:
    command = [program, "--in", "--model", "--precision", repr(delta)]
    timeout = deadline.remaining if deadline.remaining < 1e6 else None
    try:
        run = subprocess.run(
            command, input=_script(query), capture_output=True, errors="replace", timeout=timeout
        )
    except subprocess.TimeoutExpired:
        raise OutOfTime from None
    except OSError as error:
        raise Failure(f"cannot run {program}: {error.strerror}") from None
    if run.returncode == 0 and not run.stderr.strip():  # It can go on after a command it rejects.
        if run.stdout.strip() == "unsat":
            return None
        if run.stdout.startswith("delta-sat"):
            spans = re.findall(
                r"^\$(\w+) : \[([-+.e\d]+), ([-+.e\d]+)\]$", run.stdout, re.MULTILINE
            )
            return {name: (float(low) + float(high)) / 2 for name, low, high in spans}
    said = " ".join((run.stderr or run.stdout).split())[:200]
    raise Failure(f"{program} ended with status {run.returncode}: {said}")


def _script(query: Query) -> str:
    terms = smtlib.Terms([atom.expr for atom in atoms(query.formula)], {"inv": "(/ 1.0 {0})"}, {})
    claim = smtlib.boolean(query.formula, lambda atom: smtlib.sign(terms[atom.expr], atom.strict))
    lines = ["(set-logic QF_NRA)", *smtlib.declarations(query.box), *terms.lines]
    return "\n".join([*lines, f"(assert {claim})", "(check-sat)", "(exit)", ""])
