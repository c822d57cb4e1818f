"""What to tell someone who wrote something that we recognise but do not read."""

from __future__ import annotations

import re
from collections.abc import Collection

from cegis.kernel.language.syntax import CALLS, shorten

DECIMAL_COMMA = (
    "this looks like a decimal comma or a thousands separator. Write 0.5 with a point, "
    "and 1000 with no separator."
)
COMMA = "a comma cannot stand here. Join inequalities with 'and', as in 0 < x < 1 and 0 < y < 1."
NORM = "write the Euclidean norm with its components as arguments, as in norm(x, y) < 1."

INTERVAL = "write an interval of one state as x in [0, 1.5], or as 0 <= x <= 1.5."
_INFINITE = "every number must be finite. Give a finite bound, or leave the inequality out."
_PRIME = (
    'a derivative or a quote cannot stand here. For x\'\' = f, add a state: x = "v" and v = "f".'
)
MATRIX = "vectors and matrices are not supported. Give each number a name of its own."
#: Keys and sections for kinds of system that are not read.
UNSUPPORTED = {
    "update": "[update] is not supported: time is continuous. Give derivatives under [dynamics].",
    "period": "'period' is not supported: a feedback acts at all times, and is not sampled.",
    "networks": "networks are not supported. Write the law as a formula under [feedback].",
}
_PYTHON = ("__import__", "eval", "exec", "float", "int", "len", "open", "pow", "sum")
_NAMES = {
    "e": "'e' is not declared. For the exponential function write exp(x).",
    "t": "'t' is the time, which cannot stand here. Use it in definitions, dynamics and sets.",
    "in": INTERVAL,
    "if": "'if' is not supported: the dynamics must be continuous. Use min, max or a steep tanh.",
    "sat": "sat is not built in. Write max(-1, min(1, x)).",
    "norm": NORM,
    **dict.fromkeys(("inf", "Inf", "nan", "NaN"), _INFINITE),
    **dict.fromkeys(
        ("sign", "sgn"),
        "sign is not supported: the dynamics must be continuous. Smooth it, as in tanh(100*x).",
    ),
    **dict.fromkeys(
        ("np", "numpy", "math", "sp", "sympy"), "write a function with no prefix, as in sin(x)."
    ),
}
_SYMBOLS = {
    **dict.fromkeys(("!=", "~=", "<>", "≠"), "there is no 'not equal'. Use < or >."),
    **dict.fromkeys("'′’\"“”", _PRIME),
    "=>": "write >= for 'at least'. For 'a implies b', write not a or b.",
    "∈": INTERVAL,
    "∞": _INFINITE,
    "‖": NORM,
    ";": "a semicolon cannot stand here. Remove it, or join inequalities with 'and'.",
    "%": "'%' cannot be read. Write 5% as 0.05, and start a comment with '#'.",
    "°": "angles are in radians. Write 30° as 30*pi/180.",
    "±": "for an uncertain value, declare an interval under [disturbances].",
    "\\": "LaTeX cannot be read. For \\sin x, write sin(x).",
}


def for_symbol(symbol: str) -> str:
    shown = f"'{symbol}'" if symbol.isprintable() else f"the character U+{ord(symbol):04X}"
    return _SYMBOLS.get(symbol, f"{shown} cannot be read. Use + - * / ^, brackets and comparisons.")


def for_name(word: str, names: Collection[str]) -> str | None:
    """Advice on an undeclared word, where we have better than the nearest name."""
    if word in _NAMES:
        return _NAMES[word]
    if word in _PYTHON:
        reason = "an expression is mathematics, and is never run as Python"
        return f"unknown name '{word}': {reason}. Use + - * / ^ and {', '.join(CALLS)}."
    if dotted := next((n for n in names if word in (f"{n}_dot", f"{n}dot")), None):
        return (
            f"unknown name '{shorten(word)}'. A derivative cannot stand here: write out the "
            f"right-hand side of {shorten(dotted)}, or name it under [definitions]."
        )
    if len(word) > 40 or word in CALLS:
        return None
    if factors := _split(word, {*names, *CALLS, "pi"}):
        return f"unknown name '{shorten(word)}'. For a product, write {'*'.join(factors)}."
    match = re.fullmatch(r"(\D+)([2-9])", word)
    if match and match[1] in names:
        return f"unknown name '{shorten(word)}'. For a power, write {match[1]}^{match[2]}."
    return None


def _split(word: str, known: Collection[str]) -> list[str] | None:
    """`word` as a run of known names, of which only the last may be a function."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(word) + 1):
        for start in list(splits):
            part = word[start:end]
            if part in known and (part not in CALLS or end == len(word)):
                splits.setdefault(end, [*splits[start], part])
    return splits.get(len(word))
