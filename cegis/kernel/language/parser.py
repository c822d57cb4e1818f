"""The strict syntax of expressions and sets. Text is never run as Python.

    set     = all {"or" all}              sum     = product {("+" | "-") product}
    all     = literal {"and" literal}     product = factor {("*" | "/") factor}
    literal = {"not"} (chain | "(" set ")" | "true" | "false")
    chain   = sum comparison sum {comparison sum}
    factor  = {"+" | "-"} primary [("^" | "**") factor]
    primary = number | name | "pi" | function "(" sum {"," sum} ")" | "(" sum ")"

No word is reserved: a declared name wins wherever a value can stand.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import islice
from typing import NoReturn, TypeVar

from cegis.kernel.errors import InputError
from cegis.kernel.language import limits, operations
from cegis.kernel.language.derived import DERIVED, YIELDING
from cegis.kernel.language.expr import MINUS_ONE, PI, Expr, const
from cegis.kernel.language.formula import (
    FALSE,
    TRUE,
    Formula,
    all_of,
    any_of,
    equal,
    greater,
    negate,
)
from cegis.kernel.language.limits import LimitError
from cegis.kernel.language.numbers import parse_number
from cegis.kernel.language.syntax import (
    CALLS,
    COMPARISONS,
    NAME,
    NUMBER,
    TOKEN,
    ParseError,
    shorten,
    unknown_word,
)

T = TypeVar("T")
_END = ""
_TRUTH: dict[str, Formula] = {"true": TRUE, "false": FALSE}


def parse_expression(text: str, names: Mapping[str, Expr], *, shared: bool = False) -> Expr:
    """Read an expression, with each name replaced by its value. Raises ParseError.

    With `shared`, the limit is on the size of the graph, so the result may be too long to print.
    """
    parser = _Parser(text, names, shared)
    return parser.whole(parser.side)


def parse_formula(text: str, names: Mapping[str, Expr], *, equations: bool = False) -> Formula:
    """Read a set. `=` is allowed only with `equations`. Raises ParseError."""
    parser = _SetParser(text, names, equations)
    return parser.whole(parser.union)


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Expr], shared: bool = False) -> None:
        if len(text) > limits.MAX_CHARACTERS:
            error = LimitError("the length of the text", limits.MAX_CHARACTERS, "Shorten it.")
            raise ParseError(str(error), text)
        self.text, self.names, self.shared = text, names, shared
        self.tokens: list[str] = [*TOKEN.findall(text), _END]
        self.at = 0  # The next token.
        self.nesting = 0
        self.size = 0
        self.measures: dict[Expr, limits.Measure] = {}
        self.numbers: dict[str, Expr] = {}
        self.powers: dict[tuple[Expr, Expr], Expr] = {}  # A polynomial repeats a few many times.
        self.grow(len(self.tokens) - 1)

    def fail(self, reason: object, at: int | None = None) -> NoReturn:
        token = next(islice(TOKEN.finditer(self.text), self.at if at is None else at, None), None)
        column = token.start() if token else len(self.text.rstrip())
        raise ParseError(str(reason), self.text, column) from None

    def expected(self, what: str) -> NoReturn:
        token = self.tokens[self.at]
        found = f"found '{shorten(token)}'" if token else "the text ends"
        self.fail(f"expected {what}, but {found}.")

    def build(self, at: int, operation: Callable[..., T], *operands: object) -> T:
        """Apply an operation, and blame the token `at` if it is refused."""
        try:
            return operation(*operands)
        except InputError as error:
            self.fail(error, at)

    def take(self, *choices: str) -> bool:
        found = self.tokens[self.at] in choices
        self.at += found
        return found

    def grow(self, tokens: int) -> None:
        self.size += tokens
        if self.size > limits.MAX_TOKENS:
            what = "the count of symbols, with names written out,"
            self.fail(LimitError(what, limits.MAX_TOKENS, "Simplify the expression."))

    def nested(self, rule: Callable[[], T]) -> T:
        self.nesting += 1
        if self.nesting > limits.MAX_NESTING:
            self.fail(LimitError("the nesting", limits.MAX_NESTING, "Use fewer brackets."))
        result = rule()
        self.nesting -= 1
        return result

    def close(self, opening: int) -> None:
        if self.tokens[self.at] == _END:
            self.fail("this bracket is never closed. Add a ')'.", opening)
        if not self.take(")"):
            self.expected("an operator or ')'")

    def whole(self, rule: Callable[[], T]) -> T:
        result = rule()
        if self.tokens[self.at] == ")":
            self.fail("this bracket was never opened. Remove it, or add a '('.")
        if self.tokens[self.at] != _END:
            self.expected("an operator")
        return result

    def side(self) -> Expr:
        """A sum that is part of no other."""
        start = self.at
        result = self.sum()
        self.build(start, limits.measure, result, self.measures)
        return result

    def sum(self) -> Expr:
        start = self.at
        terms = [self.product([])]
        while (sign := self.tokens[self.at]) in ("+", "-"):
            self.at += 1
            terms.append(self.product([MINUS_ONE] if sign == "-" else []))
        return terms[0] if len(terms) == 1 else self.build(start, operations.total, terms)

    def product(self, factors: list[Expr]) -> Expr:
        start = self.at
        factors.append(self.factor())
        while (operator := self.tokens[self.at]) in ("*", "/"):
            self.at += 1
            at, factor = self.at, self.factor()
            factors.append(
                factor if operator == "*" else self.build(at, operations.divisor, factor)
            )
        return factors[0] if len(factors) == 1 else self.build(start, operations.product, factors)

    def factor(self) -> Expr:
        negative = False
        while (sign := self.tokens[self.at]) in ("+", "-"):
            negative ^= sign == "-"
            self.at += 1
        result = self.primary()
        if self.take("^", "**"):
            at, key = self.at, (result, self.nested(self.factor))
            if key not in self.powers:
                self.powers[key] = self.build(at, operations.raised, *key)
            result = self.powers[key]
        return -result if negative else result

    def primary(self) -> Expr:
        at, token = self.at, self.tokens[self.at]
        if token == _END:
            self.expected("a number, a name or '('")
        self.at += 1
        if token in CALLS and not (token in YIELDING and token in self.names) and self.take("("):
            result = self.build(at, operations.applied, token, self.nested(self.arguments))
            if token in DERIVED and not self.shared:  # It repeats its arguments.
                self.grow(self.build(at, limits.measure, result, self.measures).size)
            return result
        if (value := self.names.get(token)) is not None:
            if self.shared:  # A sum or a product copies the operands of one that it holds.
                self.grow(len(value.args))
            elif value.args:
                self.grow(self.build(at, limits.measure, value, self.measures).size)
            return value
        if token in self.numbers:
            return self.numbers[token]
        if NUMBER.match(token):
            return self.numbers.setdefault(token, const(self.build(at, parse_number, token)))
        if token == "(":
            inside = self.nested(self.sum)
            self.close(at)
            return inside
        if token == "pi":
            return PI
        self.at = at
        self.unknown(token)

    def arguments(self) -> list[Expr]:
        opening, found = self.at - 1, [self.sum()]
        while self.take(","):
            found.append(self.sum())
        self.close(opening)
        return found

    def unknown(self, token: str) -> NoReturn:
        if not NAME.match(token) or token in ("and", "or", "not"):
            self.expected("a number, a name or '('")
        self.fail(unknown_word(token, self.tokens[self.at + 1] == "(", self.names))


class _SetParser(_Parser):
    def __init__(self, text: str, names: Mapping[str, Expr], equations: bool) -> None:
        super().__init__(text, names)
        self.equations = equations
        self.groups: set[int] = set()  # Opening brackets that hold a set, and not a sum.
        opened: list[int] = []
        for at, token in enumerate(self.tokens):
            if token == "(":
                opened.append(at)
            elif token == ")" and opened:
                opened.pop()
            elif token in COMPARISONS or (token in _TRUTH and token not in names):
                self.groups.update(opened)
                opened.clear()

    def union(self) -> Formula:
        parts = [self.intersection()]
        while self.take("or"):
            parts.append(self.intersection())
        return any_of(parts)

    def intersection(self) -> Formula:
        parts = [self.literal()]
        while self.take("and"):
            parts.append(self.literal())
        return all_of(parts)

    def literal(self) -> Formula:
        negated = False
        while "not" not in self.names and self.take("not"):
            negated = not negated
        at, token = self.at, self.tokens[self.at]
        result: Formula
        if at in self.groups:
            self.at += 1
            result = self.nested(self.union)
            self.close(at)
        elif token in _TRUTH and token not in self.names:
            self.at += 1
            result = _TRUTH[token]
        else:
            result = self.chain()
        return negate(result) if negated else result

    def chain(self) -> Formula:
        start, left, links = self.at, self.side(), []
        while (sign := self.tokens[self.at]) in COMPARISONS:
            at = self.at
            self.at += 1
            right = self.side()
            if sign[0] == "=" and not self.equations:
                weak = "".join([*self.tokens[start:at], " <= ", *self.tokens[at + 1 : self.at]])
                reason = "this set needs an interior: only the initial set may use '='."
                self.fail(f"{reason} Use an inequality, as in {shorten(weak)}.", at)
            self.build(at, limits.checked, _offset(left) - _offset(right))
            high, low = (right, left) if sign[0] == "<" else (left, right)
            links.append(equal(high, low) if sign[0] == "=" else greater(high, low, len(sign) == 1))
            start, left = at + 1, right
        if not links:
            self.expected("a comparison (<, <=, > or >=)")
        return all_of(links)


def _offset(side: Expr) -> Fraction:
    return operations.constant_part(side, "add") or Fraction(0)
