"""dReal's own traps. The program is played by a script, so most of this runs without dReal."""

import shutil
import sys
from fractions import Fraction

import pytest
from backends import obligation, verifier_or_skip
from cegis.verifiers.dreal import DrealVerifier
from cegis.verifiers.dreal.engines import INSTRUCTIONS
from cegis.verifiers.dreal.parts import Part
from cegis.verifiers.dreal.query import GRID, query

from cegis.backends.protocols import Inconclusive, Valid, Violated
from cegis.errors import BackendMissing
from cegis.kernel.arithmetic.balls import precision
from cegis.kernel.arithmetic.expansion import Modeller
from cegis.kernel.deadline import NEVER, Deadline, OutOfTime
from cegis.kernel.language.expr import nodes
from cegis.kernel.language.formula import atoms

TRUE_CLAIM = obligation("x^2 - x + 1/3 > 0", x=(0, 1))


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Hides the package, and returns a function that puts a `dreal` script on PATH."""
    monkeypatch.setitem(sys.modules, "dreal", None)
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(body):
        path = tmp_path / "dreal"
        path.write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return DrealVerifier()

    return install


def test_says_what_is_missing_and_where_to_get_it(program):
    with pytest.raises(BackendMissing, match=r"is not installed.*no `dreal` program") as caught:
        DrealVerifier()
    assert INSTRUCTIONS in str(caught.value)


def test_names_the_library_that_the_package_lacks(program, tmp_path, monkeypatch):
    (tmp_path / "dreal.py").write_text("raise ImportError('libibex.so: cannot open')")
    monkeypatch.delitem(sys.modules, "dreal")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(BackendMissing, match=r"does not load \(libibex"):
        DrealVerifier()


def test_only_a_clean_unsat_is_a_proof(program):
    assert isinstance(program("echo unsat").decide(TRUE_CLAIM, NEVER), Valid)


@pytest.mark.parametrize(
    "body",
    [
        "exit 0",
        "echo 'syntax error' >&2; echo unsat",
        "echo unsat; exit 1",
        "echo unsat; echo unsat",
        "printf '\\377\\376'",
        "kill -ABRT $$",
    ],
)
def test_a_program_that_fails_decides_nothing(program, body):
    answer = program(body).decide(TRUE_CLAIM, NEVER)
    assert isinstance(answer, Inconclusive)
    assert "dReal failed" in answer.reason


def test_delta_sat_is_a_counterexample_only_if_it_breaks_the_condition(program, monkeypatch):
    monkeypatch.setattr("cegis.verifiers.dreal.MAX_PARTS", 8)
    verifier = program("echo 'delta-sat with delta = 0.001'; echo '$u0 : [0.9, 0.91]'")
    assert isinstance(verifier.decide(TRUE_CLAIM, NEVER), Inconclusive)
    answer = verifier.decide(obligation("x < 0.95", x=(0, 1)), NEVER)
    assert isinstance(answer, Violated)
    assert (answer.points >= 0.95).all()


def test_the_deadline_ends_the_program(program):
    verifier = program(f"exec {sys.executable} -c 'import time; time.sleep(600)'")
    with pytest.raises(OutOfTime):
        verifier.decide(TRUE_CLAIM, Deadline.after(0.2))


def test_a_query_has_no_constant_for_dreal_to_round():
    claim = obligation("sin(x/49) + pi*x^3 > cos(9007199254740993*x^5 - 1/3)", x=(0, "1/7"))
    asked = query(claim.formula, claim.box)
    terms = nodes(atom.expr for atom in atoms(asked.formula))
    assert "pi" not in {node.op for node in terms}
    constants = [node.value for node in terms if node.op == "const"]
    assert all((c * GRID).denominator == 1 and abs(c) <= 2 for c in constants)
    assert all(Fraction(float(end)) == end for end in asked.box.lows + asked.box.highs)
    assert any(low < Fraction(1, 49) < high < 0.03 for _, low, high in asked.box)


def test_rounded_coefficients_do_not_hide_a_violation(monkeypatch):
    monkeypatch.setattr(sys.modules[query.__module__], "GRID", 4)
    claim = obligation("sqrt(1 + x^3/100) > 0.999", x=(-1, 1))
    assert isinstance(verifier_or_skip("dreal").decide(claim, NEVER), Violated)


def test_the_precision_shrinks_until_a_thin_margin_is_proved():
    claim = obligation("x^2 - 0.6*x + 0.09 + 1e-7 > 0", x=(0, 1))
    assert isinstance(verifier_or_skip("dreal").decide(claim, NEVER), Valid)


def test_floats_still_round_to_nearest_afterwards():
    verifier_or_skip("dreal").decide(TRUE_CLAIM, NEVER)
    one, tiny = 1.0, 2.0**-70
    assert one + tiny == one == one - tiny


@pytest.mark.skipif(not shutil.which("dreal"), reason="there is no `dreal` program on PATH")
def test_the_real_program_reads_our_scripts(monkeypatch):
    monkeypatch.setitem(sys.modules, "dreal", None)
    true, false = (obligation(f"x^3 - sin(x)/3 > {c}", x=(0, 1)) for c in ("-0.08", "-0.07"))
    assert isinstance(DrealVerifier().decide(true, NEVER), Valid)
    assert isinstance(DrealVerifier().decide(false, NEVER), Violated)


def test_a_mild_disturbance_is_not_the_axis_to_halve():
    claim = obligation("x^5 - x + d*x^2/100 > 0", x=(-1, 1), d=(-1, 1))
    part = claim.box.with_bounds(0, Fraction(-1, 2), Fraction(1, 2))
    with precision():
        x, d = Part(claim.formula, Modeller(claim.box), part).blame(degree=1)
    assert x > d > 0
