"""Obligations as SMT-LIB 2 scripts. A script is unsatisfiable only if its obligation holds."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

from flint import fmpz

from cegis.kernel.language.box import Box
from cegis.kernel.language.calculus import guards
from cegis.kernel.language.expr import Expr, nodes
from cegis.kernel.language.formula import And, Atom, Formula, atoms, negate
from cegis.kernel.obligations.obligation import Obligation

#: Operations that QF_NRA cannot express.
TRANSCENDENTAL = frozenset({"pi", "sin", "cos", "tan", "atan", "exp", "log", "tanh"})

#: Spellings of the operations that solvers do not all know by our name.
_PORTABLE = {
    "inv": "(/ 1.0 {0})",
    "abs": "(ite (< {0} 0.0) (- {0}) {0})",
    "min": "(ite (< {0} {1}) {0} {1})",
    "max": "(ite (< {0} {1}) {1} {0})",
    "tanh": "(- 1.0 (/ 2.0 (+ (exp (* 2.0 {0})) 1.0)))",
}
#: Operations that become a fresh constant {0}, with what fixes its value. Solvers agree on no name
#: for these, and z3 skips an assertion with a name that it does not know, and may then say `sat`.
_IMPLICIT = {
    "pi": "(and (< 3.14159265358979323846 {0}) (< {0} 3.14159265358979323847) (= (sin {0}) 0.0))",
    "atan": "(and (< (- 1.58) {0} 1.58) (> (cos {0}) 0.0) (= (sin {0}) (* {1} (cos {0}))))",
    "sqrt": "(or (< {1} 0.0) (and (>= {0} 0.0) (= (* {0} {0}) {1})))",
    "cbrt": "(= (* {0} {0} {0}) {1})",
    "log": "(or (<= {1} 0.0) (= (exp {0}) {1}))",
}


def escaped(name: str) -> str:
    """The name, with anything but ASCII letters, digits and `_` as %hex%."""
    return re.sub(r"[^A-Za-z0-9_]", lambda found: f"%{ord(found[0]):x}%", name)


def symbol(name: str) -> str:
    """Quoting would not do: to a solver, |and| is the same symbol as `and`."""
    return f"${escaped(name)}"


def number(value: Fraction) -> str:
    """An exact decimal if there is one, else a quotient."""
    if value < 0:
        return f"(- {number(-value)})"
    places = value.denominator.bit_length()
    digits, rest = divmod(value.numerator * 10**places, value.denominator)
    if rest:
        return f"(/ {_digits(value.numerator)}.0 {_digits(value.denominator)}.0)"
    text = _digits(digits).zfill(places + 1)
    return f"{text[:-places]}.{text[-places:].rstrip('0') or '0'}"


def _digits(value: int) -> str:
    return str(fmpz(value))  # Python's own `str` refuses long integers.


def joined(operator: str, parts: Iterable[str], empty: str) -> str:
    """An application of an associative operator, which the standard wants two arguments for."""
    terms = list(parts)
    return f"({operator} {' '.join(terms)})" if len(terms) > 1 else terms[0] if terms else empty


def sign(term: str, strict: bool) -> str:
    return f"({'>' if strict else '>='} {term} 0.0)"


def boolean(formula: Formula, spell: Callable[[Atom], str]) -> str:
    if isinstance(formula, Atom):
        return spell(formula)
    operator, empty = ("and", "true") if isinstance(formula, And) else ("or", "false")
    return joined(operator, (boolean(part, spell) for part in formula.parts), empty)


def declarations(box: Box) -> list[str]:
    lines = []
    for name, low, high in box:
        x = symbol(name)
        lines.append(f"(declare-fun {x} () Real)")
        lines.append(f"(assert (and (<= {number(low)} {x}) (<= {x} {number(high)})))")
    return lines


class Terms:
    """Spells expressions. `lines` must come first in the script: they name the repeated parts.

    `spellings` and `implicit` map operations to templates; any other keeps its own name.
    """

    def __init__(
        self, roots: Iterable[Expr], spellings: Mapping[str, str], implicit: Mapping[str, str]
    ) -> None:
        self.lines: list[str] = []
        self._spellings, self._implicit = spellings, implicit
        self._text: dict[Expr, str] = {}
        order = nodes(roots)
        uses = Counter(arg for node in order for arg in node.args)
        uses.update(arg for node in order if node.op not in ("add", "mul") for arg in node.args)
        for node in order:
            text = self._spell(node, [self._text[arg] for arg in node.args])
            if uses[node] > 1 and node.args and node.op not in implicit:
                name = f"t{len(self.lines)}"
                self.lines.append(f"(define-fun {name} () Real {text})")
                text = name
            self._text[node] = text

    def __getitem__(self, node: Expr) -> str:
        return self._text[node]

    def _spell(self, node: Expr, args: list[str]) -> str:
        match node.op:
            case "const":
                return number(node.value)
            case "var":
                return symbol(node.value)
            case "add":
                return joined("+", args, "0.0")
            case "mul" | "pow":
                return joined("*", args * (node.value or 1), "1.0")
        if node.op in self._implicit:
            name = f"{node.op}{len(self.lines)}"
            self.lines.append(f"(declare-fun {name} () Real)")
            self.lines.append(f"(assert {self._implicit[node.op].format(name, *args)})")
            return name
        if node.op in self._spellings:
            return self._spellings[node.op].format(*args)
        return f"({node.op} {' '.join(args)})"


def algebraic(formula: Formula) -> bool:
    """Whether the formula can be written in QF_NRA."""
    return all(node.op not in TRANSCENDENTAL for node in nodes(a.expr for a in atoms(formula)))


def assertions(obligation: Obligation) -> str:
    """Commands which say that some point of the box breaks the obligation."""
    parts = {"in the region": obligation.region, "where the goal fails": negate(obligation.goal)}
    roots = [atom.expr for part in parts.values() for atom in atoms(part)]
    terms = Terms(roots, _PORTABLE, _IMPLICIT)

    def undefined(node: Expr) -> str:
        argument = terms[node.args[0]]
        test = {"inv": "= {}", "tan": "= (cos {})", "log": "<= {}", "sqrt": "< {}"}[node.op]
        return f"({test.format(argument)} 0.0)"

    def possible(atom: Atom) -> str:
        """An undefined term counts against the obligation, on whichever side it stands."""
        cases = [*map(undefined, guards([atom.expr])), sign(terms[atom.expr], atom.strict)]
        return joined("or", cases, "false")

    lines = declarations(obligation.box) + terms.lines
    for comment, part in parts.items():
        lines += [f"; a point {comment}", f"(assert {boolean(part, possible)})"]
    return "\n".join(lines)


def _question(formula: Formula) -> str:
    """Older releases of z3 have no exp. They must give no answer, rather than skip what uses it."""
    if any(node.op in ("exp", "log", "tanh") for node in nodes(a.expr for a in atoms(formula))):
        probe = "(define-fun has_exp () Bool (or true (> (exp 0.0) 0.0)))"
        return f"{probe}\n(check-sat-assuming (has_exp))"
    return "(check-sat)"


def script(obligation: Obligation, unbounded: Sequence[str] = ()) -> str:
    """A whole script, for any solver. `unbounded` names variables that are not in the box."""
    lines = [
        f"; The obligation {json.dumps(obligation.name)} holds if the answer is unsat.",
        "(set-info :smt-lib-version 2.6)",
        f"(set-logic {'QF_NRA' if algebraic(obligation.formula) else 'ALL'})",
        *(f"(declare-fun {symbol(name)} () Real)" for name in unbounded),
        assertions(obligation),
        _question(obligation.formula),
        "(exit)",
    ]
    return "\n".join(lines) + "\n"
