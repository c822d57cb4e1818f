"""The z3 verifier."""

from __future__ import annotations

from cegis.errors import BackendMissing
from cegis.kernel.deadline import Deadline

from .smt import SmtVerifier
from .smt.session import Interpreter, milliseconds

#: z3's own count of work on one query. Unlike a time limit, it gives the same answer on every run.
WORK_LIMIT = 200_000


class Z3Verifier(SmtVerifier):
    """Decides obligations with z3's procedures for real arithmetic."""

    name, queries = "z3", 5000

    def __init__(self) -> None:
        try:
            import z3
        except Exception as error:  # Its own loader raises Z3Exception.
            remedy = "Install it with: pip install z3-solver"
            raise BackendMissing(f"z3 does not load ({error}). {remedy}") from None
        self._z3 = z3

    def interpreter(self, linear: bool, deadline: Deadline) -> Interpreter:
        z3 = self._z3
        context = z3.Context()  # A fresh one, so that earlier queries cannot sway this one.

        def run(commands: str) -> str:
            try:
                return str(z3.Z3_eval_smtlib2_string(context.ref(), commands))
            except z3.Z3Exception as error:
                return f"an error: {error}"

        run(f"(set-option :reproducible-resource-limit {WORK_LIMIT})")
        if linear:
            run("(set-logic QF_LRA)")
            return Interpreter(run)
        return Interpreter(run, f"(check-sat-using (try-for qfnra-nlsat {milliseconds(deadline)}))")
