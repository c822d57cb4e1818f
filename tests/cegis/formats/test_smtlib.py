from fractions import Fraction

import pytest
import z3
from backends import obligation

from cegis.formats import smtlib
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import FUNCTIONS, var
from cegis.kernel.language.formula import TRUE, Atom
from cegis.kernel.obligations.obligation import Obligation


def answer(claim):
    return answer_of_z3(smtlib.script(claim))


def answer_of_z3(script):
    """z3's whole output for the script, so that an error or an injected command would show."""
    context = z3.Context()
    return z3.Z3_eval_smtlib2_string(context.ref(), script).strip()


@pytest.mark.parametrize(
    "value",
    [Fraction(0), Fraction(-1, 3), Fraction(2**53 + 1), Fraction(1, 2**70), Fraction("-12.0625")],
)
def test_numbers_are_exact(value):
    (fact,) = z3.parse_smt2_string(f"(declare-const x Real)(assert (= x {smtlib.number(value)}))")
    assert z3.simplify(fact.arg(1)).as_fraction() == value


def test_numbers_may_be_longer_than_python_prints():
    assert smtlib.number(Fraction(10**5000)) == "1" + "0" * 5000 + ".0"


def test_names_cannot_clash_or_inject_commands():
    names = ["and", "t0", "a|b", "a%7c%b", "θ", "x) (assert false", "a\\b", "sqrt0"]
    assert len(set(map(smtlib.symbol, names))) == len(names)
    box = Box.of(dict.fromkeys(names, (0, 1)))
    title = "x\n(assert false)\r(assert false)"
    claims = [Obligation(title, box, TRUE, Atom(c - sum(map(var, names)), True)) for c in (8, 9)]
    assert list(map(answer, claims)) == ["sat", "unsat"]


@pytest.mark.parametrize(
    ("goal", "region", "expected"),
    [
        ("x^2 <= 1", None, "unsat"),
        ("x^2 < 1", None, "sat"),
        ("x^2 < 1", "-1 < x < 1", "unsat"),
        ("abs(x) >= max(x, -x)", None, "unsat"),
        ("min(x, 0.5) < 0.5", None, "sat"),
        ("sqrt(x + 1) < 1.42", None, "unsat"),
        ("sqrt(x + 1) < 1.41", None, "sat"),
        ("1/(x + 2) >= 1/3", None, "unsat"),
        ("sqrt(x) >= 0", None, "sat"),
        ("sqrt(x) >= 0", "x >= 0", "unsat"),
        ("0*(1/x) >= 0", None, "sat"),
        ("x >= 0", "sqrt(x) >= 0", "sat"),
    ],
)
def test_a_script_is_unsat_only_if_the_condition_holds_and_is_defined(goal, region, expected):
    assert answer(obligation(goal, region, x=(-1, 1))) == expected


#: A true condition for pi and for each function.
TRUE_OF = {"pi": "pi*x < 9"} | {
    name: f"{name}({', '.join('x' * count)}) < 9" for name, count in FUNCTIONS.items()
}


@pytest.mark.parametrize("goal", TRUE_OF.values())
def test_z3_reads_every_assertion_or_gives_no_answer(goal):
    """It skips an assertion that it cannot read, and could then answer `sat`."""
    script = smtlib.script(obligation(goal, x=(1, 2)))
    if "(exp " in script:  # As if this release of z3 had none.
        with pytest.raises(z3.Z3Exception) as caught:
            answer_of_z3(script.replace("(exp ", "(unknown "))
        assert all(line.startswith(b"(error") for line in caught.value.value.splitlines())
    else:
        assert len(z3.parse_smt2_string(script, ctx=z3.Context())) == script.count("(assert ")


def answer_of_cvc5(script):
    cvc5 = pytest.importorskip("cvc5", reason="needs the `cvc5` extra")
    solver = cvc5.Solver(cvc5.TermManager())
    parser, output = cvc5.InputParser(solver), ""
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "script")
    while not (command := parser.nextCommand()).isNull():
        output += command.invoke(solver, parser.getSymbolManager())
    return output.strip()


@pytest.mark.parametrize("goal", TRUE_OF.values())
def test_cvc5_knows_every_name(goal):
    script = smtlib.script(obligation(goal, x=(1, 2)))
    assert answer_of_cvc5(script.partition("(check-sat")[0]) == ""


def test_a_script_with_exp_is_answered():
    claims = [obligation(goal, x=(0, 0)) for goal in ("exp(x) > 0", "exp(x) > 1")]
    assert [answer_of_cvc5(smtlib.script(claim)) for claim in claims] == ["unsat", "sat"]


def test_atan_is_fixed_by_what_is_asserted_of_it():
    assert answer(obligation("atan(x) < 2", x=(0, 1))) == "unsat"
    claims = [obligation(goal, x=(0, 0)) for goal in ("abs(atan(x)) < 0.1", "atan(x) > 0")]
    assert [answer_of_cvc5(smtlib.script(claim)) for claim in claims] == ["unsat", "sat"]


def test_the_logic_is_wider_only_for_transcendental_functions():
    assert "(set-logic QF_NRA)" in smtlib.script(obligation("sqrt(x) > 0", x=(1, 2)))
    assert "(set-logic ALL)" in smtlib.script(obligation("sin(x) > 0", x=(1, 2)))


def test_shared_terms_are_written_once():
    term = var("x")
    for _ in range(40):
        term = term**2 + 1
    claim = Obligation("deep", Box.of({"x": (0, 1)}), TRUE, Atom(term, True))
    assert len(smtlib.script(claim)) < 5000
