"""Expressions as LaTeX. Decimals stay decimals, where sympy's printer would give long fractions."""

from __future__ import annotations

import re
import unicodedata
from decimal import Context
from fractions import Fraction

from cegis.formats.printer import show_number
from cegis.kernel.language.expr import Expr

_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|"
    "upsilon|phi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega"
)
_CALLS = {
    "cbrt": r"\sqrt[3]{{{}}}",
    "abs": r"\left|{}\right|",
    "sqrt": r"\sqrt{{{}}}",
    "atan": r"\arctan\left({}\right)",
}


def latex(node: Expr, digits: int | None = None) -> str:
    """For math mode. It is exact, unless numbers are to be rounded to `digits` digits."""
    args = [latex(arg, digits) for arg in node.args]
    match node.op:
        case "const":
            return _number(node.value, digits)
        case "var":
            return latex_name(node.value)
        case "pi":
            return r"\pi"
        case "add":
            return args[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in args[1:])
        case "mul":
            factors = [_group(t, a.op == "add") for a, t in zip(node.args, args, strict=True)]
            scale = factors.pop(0)[:-1] if factors[0] in ("1", "-1") else ""
            return scale + r"\,".join(factors).replace(r"\,\frac", r" \cdot \frac")
        case "inv":
            return rf"\frac{{1}}{{{args[0]}}}"
        case "pow":
            return f"{_group(args[0], bool(node.args[0].args))}^{{{node.value}}}"
    return _CALLS.get(node.op, rf"\{node.op}\left({{}}\right)").format(", ".join(args))


def latex_name(name: str) -> str:
    """x1 and x_a get a subscript, and theta and θ their Greek letter."""
    if parts := re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|([0-9]+))", name):
        return f"{_word(parts[1])}_{{{_word(parts[2] or parts[3])}}}"
    return _word(name)


def _word(word: str) -> str:
    if _GREEK.fullmatch(word):
        return "\\" + word
    text = "".join(map(_letter, word)).rstrip()
    return text if len(word) == 1 or word.isdigit() else rf"\mathit{{{text}}}"


def greek(letter: str) -> str | None:
    """TeX's command for a Greek letter, if it has one."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if found is None:
        return None
    name = found[2].replace("LAMDA", "LAMBDA").lower()
    name = name if found[1] == "SMALL" else name.title()
    return f"\\{name}" if _GREEK.fullmatch(name) else None


def _letter(letter: str) -> str:
    if command := greek(letter):
        return f"{command} "
    return r"\_" if letter == "_" else letter  # A name has no other character that TeX acts on.


def _group(text: str, needed: bool) -> str:
    return rf"\left({text}\right)" if needed else text


def _number(value: Fraction, digits: int | None) -> str:
    if digits is not None:
        value = Fraction(Context(prec=digits).divide(value.numerator, value.denominator))
    text = re.sub(r"(\d+)/(\d+)", r"\\frac{\1}{\2}", show_number(value))
    return re.sub(r"e(-?\d+)", r" \\cdot 10^{\1}", text)
