"""A mutation fuzzer for the problem readers and the parser.

    python tests/fuzz/problem_fuzzer.py SECONDS [SEED]

An input must be refused with an InputError, or be read as the same problem by independent means:
`tomllib` for the file, and Python's `ast` for the expressions. An input that brings a new kind of
message joins the corpus.
"""

import ast
import json
import operator
import random
import re
import sys
import time
import tomllib
import warnings
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from cegis.errors import InputError
from cegis.formats.printer import show
from cegis.formats.reading import read_bytes, shipped
from cegis.formats.reading.lenient import strict
from cegis.formats.reading.starter import STARTER, STARTERS
from cegis.formats.reading.text import Text
from cegis.kernel.language.expr import const, substitute, var
from cegis.kernel.language.parser import parse_expression, parse_formula
from cegis.problem import Problem

POINT = {"x": Fraction(3, 7), "y": Fraction(-5, 11)}
NAMES = {name: var(name) for name in POINT}
WORDS = [
    *"()[]{}\"'#=,.;:|&!~\\^*/+-<>_ \t\n\r\0\x1b\x85\xa0\ufeff\u2028\u0307−·×≤≥²³⁻½“”’θπ√₁ⁿ𝑥٣",
    *("x", "y", "e", "pi", "0", "1", "2", "9", "0.5", "1e", "1e999", "1e-1999", "9" * 700, "0x1f"),
    *("^2", "^-1", "^0", "^0.5", "^199", "^1000", "^x", "**", "/0", "<=", "==", "||", "&&", "1_0"),
    *(" and ", " or ", "not ", "true", "false", "inf", "nan", "sin(", "log(", "sqrt(", "max(x, "),
    *('"""', "'''", "\\u0041", "\\U", "\\n", "\\\n", "&a ", "*a", "!!", "- ", "? ", "---\n", "u0"),
    *("[parameters]\n", "[controls]\nu = [-pi, 1]\n", "[sets]\n", 'unsafe = ["x > 9", "x < -9"]\n'),
    *('a = "b"\n', 'b = "a*a"\n', "sets.safe = ", "x' = ", "dx/dt = ", "not = 1\n", "pi = 3\n"),
    *("t", "t_", "asin(", "cosh(", "cbrt(", "atan2(x, ", "hypot(", "relu = 2\n", "horizon = 2\n"),
    *("[feedback]\n", "[equilibrium]\nx = 1\n", 'domain = "x > 0"\n', 'property = "stable"\n'),
]
EXPRESSIONS = [
    "-x^2 + 2*x*y/(1 + y**2) - 3/4",
    "x - -y^-2*(x - 1)^3^2/2/x",
    "max(x, y, 0.5) - abs(x)^1.5 + 2^x",
    "0 < x <= 1 and not (y > 2 or (x + y)^2 >= 4e-2)",
    "x ∈ [0, max(y, 1)) or not y in (-1,2] and x > 0",
    "0.5x(1 − y²) + |x| ≤ ½ && x ≥ 2·10⁻³",
]
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class Foreign(Exception):
    """The reference evaluator does not cover this text."""


def reference_value(node: ast.AST, text: str) -> Fraction:
    match node:
        case ast.Constant(value=int() | float()):
            return Fraction(text[node.col_offset : node.end_col_offset])
        case ast.Name(id=name) if name in POINT:
            return POINT[name]
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](reference_value(operand, text))
        case ast.BinOp(op=op, left=left, right=right):
            a, b = reference_value(left, text), reference_value(right, text)
            if not isinstance(op, ast.Pow):
                return _OPERATORS[type(op)](a, b)
            if b.denominator == 1 and not re.search("[xy]", ast.unparse(right)):
                return a**b.numerator
    raise Foreign


def check_expression(text: str) -> None:
    expr = parse_expression(text, NAMES)
    assert parse_expression(show(expr), NAMES) is expr
    python = " ".join(text.replace("^", "**").split())
    try:
        expected = reference_value(ast.parse(python, mode="eval").body, python)
    except (Foreign, SyntaxError, ZeroDivisionError, RecursionError):
        return
    assert substitute(expr, {name: const(at) for name, at in POINT.items()}) is const(expected)


def check_text(text: str) -> None:
    """Both the strict parser and the lenient layer, which must agree where both accept."""
    is_set = bool(re.search("[<>≤≥]", text))
    parse = parse_formula if is_set else parse_expression
    try:
        direct = parse(text, NAMES)
    except InputError:
        direct = None
    rewritten = strict(Text.argument("text", text), NAMES).value
    assert direct in (parse(rewritten, NAMES), None)
    if not is_set:
        check_expression(rewritten)


def check_file(data: bytes, label: str) -> None:
    problem = read_bytes(data, label)
    assert Problem.from_dict(json.loads(json.dumps(problem.to_dict()))) == problem
    assert Problem.from_dict(tomllib.loads(problem.to_toml())) == problem
    assert Problem.from_toml(problem.to_toml()) == problem
    try:
        reference = Problem.from_dict(tomllib.loads(data.decode(), parse_float=Decimal))
    except ValueError:
        return
    if all(name.isascii() for name in reference.variables + reference.controls.names):
        assert reference.same_as(problem) and reference.states == problem.states


def mutate(data: bytes, other: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice((1, 1, 1, 2, 2, 5))):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice((0, 0, 0, 1, 1, 2, 6, 30))
        at = rng.randrange(len(other) + 1)
        word = rng.choice(WORDS).encode()
        pieces = (b"", rng.randbytes(1), other[at : at + rng.randrange(40)], word)
        repeated = (data[start:end] or word) * rng.choice((2, 3, 60, 1500))
        (piece,) = rng.choices((*pieces, repeated), (3, 1, 3, 12, 1))
        data = data[:start] + piece + data[end:]
    return data[:100_000]


def seeds() -> dict[str, list[bytes]]:
    samples = Path(__file__).parents[1] / "fixtures" / "format1"
    yaml = (samples / "fossil.yaml").read_bytes()
    barrier = re.sub(rb".*XS.*\n", b"", yaml).replace(b"RWA", b"BARRIER").replace(b"XG", b"XU")
    lyapunov = re.sub(rb".*X[SIG].*\n", b"", yaml).replace(b"RWA", b"LYAPUNOV")
    files = [path.read_bytes() for path in shipped().values()]
    return {
        "text": [text.encode() for text in EXPRESSIONS],
        "a.toml": [re.sub(rb"(?m)^#.*\n", b"", data) for data in files[::4]]
        + [text.encode() for text in STARTERS.values()]
        + [STARTER.encode("utf-16"), *[(samples / "problem.toml").read_bytes()] * 6],
        "a.yaml": [yaml, barrier, lyapunov],
    }


def attempt(kind: str, data: bytes) -> str:
    """The outcome, with its particulars removed. Anything but an InputError escapes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if kind == "text":
                check_text(data.decode(errors="replace"))
            else:
                check_file(data, kind)
    except InputError as error:
        message = str(error)
        assert len(message) < 1500 and message.replace("\n", "").isprintable()
        return re.sub(r"'.*'|[^a-z ]", "", message.partition("\n")[0])[:40]
    return "accepted"


def cases(seed: int):
    """Endless (kind, input, outcome). The outcome is an exception if the input found a fault."""
    rng, corpus, seen = random.Random(seed), seeds(), set()
    originals = seeds()
    while True:
        (kind,) = rng.choices(list(corpus), (5, 4, 1))
        parent = rng.choice(rng.choice((corpus, originals))[kind])
        data = mutate(parent, rng.choice(corpus[kind]), rng)
        try:
            outcome = attempt(kind, data)
        except Exception as fault:
            yield kind, data, fault
            continue
        fresh = (kind, outcome) not in seen or (outcome == "accepted" and rng.random() < 0.05)
        if fresh and len(data) < 3000:
            seen.add((kind, outcome))
            corpus[kind].append(data)
        yield kind, data, outcome


def main(seconds: float, seed: int = 0) -> int:
    counts, end, slowest = Counter(), time.monotonic() + seconds, 0.0
    last = time.process_time()
    for kind, data, outcome in cases(int(seed)):
        spent, last = time.process_time() - last, time.process_time()
        slowest = max(slowest, spent)
        if isinstance(outcome, Exception) or spent > 2:
            counts["faults"] += 1
            print(f"{kind} {spent:.1f} s {outcome!r:.200} {data!r}", flush=True)
        counts["accepted" if outcome == "accepted" else "refused"] += 1
        if time.monotonic() > end:
            break
    print(f"{dict(counts)}; slowest {slowest:.2f} s; {last:.0f} CPU seconds in all")
    return 1 if counts["faults"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
