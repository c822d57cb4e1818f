"""The cvc5 verifier."""

from __future__ import annotations

from importlib import import_module

from cegis.errors import BackendMissing
from cegis.kernel.deadline import Deadline

from .smt import SmtVerifier
from .smt.session import Interpreter, milliseconds

#: cvc5's count of work on one query. Unlike a time limit, it gives the same answer on every run.
WORK_LIMIT = 100_000


class Cvc5Verifier(SmtVerifier):
    """Decides obligations with cvc5's procedures for real arithmetic."""

    #: It keeps the terms of earlier queries, and each one slows the next.
    name, queries = "cvc5", 8

    def __init__(self) -> None:
        try:
            cvc5 = import_module("cvc5")
            cvc5.TermManager  # noqa: B018 (a folder called cvc5 imports too)
        except (ImportError, OSError, AttributeError) as error:
            remedy = "Install it with: pip install cvc5"
            raise BackendMissing(f"cvc5 does not load ({error}). {remedy}") from None
        self._cvc5 = cvc5

    def interpreter(self, linear: bool, deadline: Deadline) -> Interpreter:
        cvc5 = self._cvc5
        solver = cvc5.Solver(cvc5.TermManager())
        solver.setOption("incremental", "true")
        solver.setOption("produce-models", "true")
        solver.setOption("rlimit-per", str(WORK_LIMIT))
        solver.setOption("tlimit-per", str(milliseconds(deadline)))
        parser = cvc5.InputParser(solver)
        symbols = parser.getSymbolManager()

        def run(commands: str) -> str:
            printed = []
            try:
                parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, commands, "query")
                while not (command := parser.nextCommand()).isNull():
                    printed.append(command.invoke(solver, symbols))
            except RuntimeError as error:
                return f"an error: {error}"
            return "".join(printed)

        run(f"(set-logic {'QF_LRA' if linear else 'QF_NRA'})")
        return Interpreter(run)
