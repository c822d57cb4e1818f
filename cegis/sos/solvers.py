"""The SDP solvers, each imported only when it is used, and the one table of their statuses."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from cegis.errors import BackendMissing
from cegis.kernel.deadline import Deadline
from cegis.sos import interior
from cegis.sos.conic import Conic
from cegis.sos.programme import Programme, Solution, Status

DEFAULT = "builtin"
HELP = "the SDP solver: builtin, qics, clarabel, scs, or any other that cvxpy has, such as mosek"

#: Clarabel and QICS are given the dual programme, so their "dual infeasible" is our infeasible.
#: Any other word is a failure.
STATUSES = {
    Status.SOLVED: ("Solved", "optimal"),
    Status.INACCURATE: ("AlmostSolved", "near_optimal", "optimal_inaccurate"),
    Status.INFEASIBLE: ("DualInfeasible", "dinfeas", "infeasible"),
    Status.STALLED: (
        *("InsufficientProgress", "MaxIterations", "MaxTime", "AlmostDualInfeasible"),
        *("unknown", "near_dinfeas", "user_limit", "infeasible_inaccurate"),
    ),
}
_WITH_POINT = (Status.SOLVED, Status.INACCURATE, Status.STALLED)
#: What Clarabel and QICS are asked for, when they are called directly.
_TOLERANCE = 1e-10
#: Through cvxpy a solver keeps its defaults. One that is not listed is taken to be as rough as SCS.
_CVXPY_TOLERANCES = {"clarabel": 1e-8, "scs": 1e-5}


def status_of(word: str) -> Status:
    return next((status for status, words in STATUSES.items() if word in words), Status.FAILED)


def solve(programme: Programme, deadline: Deadline, solver: str = DEFAULT) -> Solution:
    """Whatever goes wrong inside the solver comes back as a status."""
    name = chosen(solver)
    deadline.check()
    try:
        if name == DEFAULT:
            return interior.solve(programme, deadline)
        conic = Conic(programme)
    except MemoryError:
        return Solution(Status.MEMORY)
    direct = _DIRECT.get(name)
    found = guarded(lambda: direct(conic, deadline) if direct else CvxpyModel(conic).solve(name))
    deadline.check()
    return found


def guarded(run: Callable[[], Solution]) -> Solution:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return run()
    except MemoryError:
        return Solution(Status.MEMORY)
    except BaseException as error:  # A panic in Rust is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        words = " ".join(str(error).split())[:200]
        unlicensed = "licen" in words.lower()
        return Solution(Status.UNLICENSED if unlicensed else Status.FAILED, message=words)


def library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        remedy = f"pip install {name}"
        raise BackendMissing(f"{name} does not load ({error}): {remedy}") from None


def explain(solution: Solution, solver: str) -> str:
    """Why a solution gives no functions."""
    if solution.status == Status.SOLVED and abs(solution.margin) <= solution.accuracy:
        return (
            f"the margin, {solution.margin:.1e}, is below the accuracy of the solver {solver}, "
            f"{solution.accuracy:.0e}, which leaves feasibility open"
        )
    if solution.status == Status.SOLVED:
        return f"the solver {solver} found no margin: its best is {solution.margin:.1e}"
    words = f" ({solution.message})" if solution.message else ""
    if solution.status == Status.INFEASIBLE:
        return f"the solver {solver} said infeasible{words}"
    ending = "was inaccurate" if solution.status == Status.INACCURATE else solution.status
    return f"the solver {solver} {ending}{words}, which leaves feasibility open"


def chosen(solver: str) -> str:
    """Its name. Raises BackendMissing unless it is installed and takes semidefinite constraints."""
    name = solver.lower()
    if name in _DIRECT:
        library(name)
    elif name != DEFAULT and name not in (known := cvxpy_solvers()):
        choices = ", ".join(dict.fromkeys([DEFAULT, *_DIRECT, *known]))
        raise BackendMissing(f"no SDP solver {name!r} is installed: choose one of {choices}")
    return name


def cvxpy_solvers() -> list[str]:
    cvxpy = library("cvxpy")
    conic = import_module("cvxpy.reductions.solvers.defines").SOLVER_MAP_CONIC
    return [
        name.lower()
        for name in cvxpy.installed_solvers()
        if any(
            "PSD" in kind.__name__ for kind in getattr(conic.get(name), "SUPPORTED_CONSTRAINTS", ())
        )
    ]


def _clarabel(conic: Conic, deadline: Deadline) -> Solution:
    clarabel = library("clarabel")
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, deadline.remaining, 1
    settings.tol_gap_abs = settings.tol_feas = _TOLERANCE
    unfold, count, free = conic.triangles(), len(conic.constant), len(conic.cost)
    rows = sparse.csc_matrix(sparse.vstack([conic.free.T, -(conic.grams @ unfold).T]))
    right = np.concatenate([conic.cost, np.zeros(unfold.shape[1])])
    cones = [clarabel.ZeroConeT(free), *map(clarabel.PSDTriangleConeT, conic.sizes)]
    flat = sparse.csc_matrix((count, count))
    found = clarabel.DefaultSolver(flat, conic.constant, rows, right, cones, settings).solve()
    word, dual = str(found.status), np.array(found.z)
    if status_of(word) not in _WITH_POINT:
        return Solution(status_of(word), message=word)
    return conic.solution(status_of(word), -dual[:free], unfold @ dual[free:], word, _TOLERANCE)


def _qics(conic: Conic, deadline: Deadline) -> Solution:
    qics = library("qics")
    used = np.flatnonzero(np.diff(conic.free.indptr))
    model = qics.Model(
        c=conic.constant[:, None],
        A=sparse.csr_matrix(conic.free[:, used].T),
        b=conic.cost[used, None],
        G=sparse.csr_matrix(-conic.grams.T),
        h=np.zeros((conic.grams.shape[1], 1)),
        cones=[qics.cones.PosSemidefinite(size) for size in conic.sizes],
    )
    limits = {"max_time": deadline.remaining, "tol_gap": _TOLERANCE, "tol_feas": _TOLERANCE}
    found = qics.Solver(model, verbose=0, **limits).solve()
    word, u = found["sol_status"], np.zeros(len(conic.cost))
    if status_of(word) not in _WITH_POINT:
        return Solution(status_of(word), message=word)
    u[used] = -found["y_opt"][:, 0]
    return conic.solution(status_of(word), u, found["z_opt"].vec[:, 0], word, _TOLERANCE)


_DIRECT = {"clarabel": _clarabel, "qics": _qics}


class CvxpyModel:
    """A programme in cvxpy. A caller may add constraints on `u`, and change the objective."""

    def __init__(self, conic: Conic) -> None:
        self.conic, self.cvxpy = conic, library("cvxpy")
        cvxpy = self.cvxpy
        self.u = cvxpy.Variable(len(conic.cost))
        # One variable for all the matrices, as cvxpy's time to compile grows with their number.
        unfold = conic.triangles()
        packed = cvxpy.Variable(unfold.shape[1])
        self.grams = unfold @ packed
        self.constraints = [conic.free @ self.u + (conic.grams @ unfold) @ packed == conic.constant]
        rows, start = unfold.tocsr(), 0
        for size in conic.sizes:
            entries = rows[start : start + size**2] @ packed
            matrix = cvxpy.reshape(entries, (size, size), order="F")
            self.constraints.append(entries >= 0 if size == 1 else matrix >> 0)
            start += size**2
        self.objective = cvxpy.Maximize(conic.cost @ self.u)

    def solve(self, solver: str) -> Solution:
        problem = self.cvxpy.Problem(self.objective, self.constraints)
        problem.solve(solver=solver.upper())
        status = status_of(problem.status)
        if status not in _WITH_POINT or self.u.value is None:
            return Solution(status, message=problem.status)
        accuracy = _CVXPY_TOLERANCES.get(solver, _CVXPY_TOLERANCES["scs"])
        return self.conic.solution(status, self.u.value, self.grams.value, problem.status, accuracy)
