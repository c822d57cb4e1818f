"""Membership of an interval, `x ∈ [a, b]` or `x in (a, b]`, as a chain of inequalities."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from cegis.formats.reading import hints
from cegis.formats.reading.spelling import Token
from cegis.formats.reading.text import Text
from cegis.kernel.language.syntax import COMPARISONS

_COMPARISON = {"[": "<=", "]": "<=", "(": "<", ")": "<"}
_BEFORE_A_SET = ("(", "and", "or", "not")
_NOT_IN_A_BOUND = {"and", "or", "not", "||", *COMPARISONS}


def without_intervals(text: Text, tokens: list[Token], names: Collection[str]) -> Iterator[Token]:
    """Any other use of `in` is passed on, to be refused with a hint."""
    solid = [i for i, token in enumerate(tokens) if token.kind != "space"]
    words = ["(", *(tokens[i].text for i in solid), "", ""]
    done = 0
    for place, at in enumerate(solid):
        before, name, word, bracket = words[place : place + 4]
        member = word in ("∈", "in") and word not in names and bracket == "("
        if member and name in names and before in _BEFORE_A_SET and at >= done:
            opening = solid[place + 2]
            comma, closing = _ends(text, tokens, opening)
            yield from tokens[done:at]
            yield from _chain(text, tokens[at], tokens[opening : closing + 1], comma - opening)
            done = closing + 1
    yield from tokens[done:]


def _ends(text: Text, tokens: list[Token], opening: int) -> tuple[int, int]:
    """The places of the interval's comma and of its closing bracket."""
    depth, commas = 0, []
    for at in range(opening, len(tokens)):
        depth += (tokens[at].text == "(") - (tokens[at].text == ")")
        if depth == 1 and tokens[at].text == ",":
            commas.append(at)
        if depth == 0:
            after = next((t.text for t in tokens[at + 1 : at + 3] if t.kind != "space"), ")")
            written = (text.value[tokens[end].column] for end in (opening, at))
            if (
                len(commas) == 1
                and after in (")", "and", "or", "||", ",")
                and {*written} <= {*_COMPARISON}
            ):
                return commas[0], at
            break
    raise text.error(hints.INTERVAL, tokens[opening].column)


def _chain(text: Text, name: Token, interval: list[Token], comma: int) -> list[Token]:
    def sign(bracket: Token) -> list[Token]:
        space = Token("space", " ", bracket.column)
        return [space, bracket._replace(text=_COMPARISON[text.value[bracket.column]]), space]

    low, high = interval[1:comma], interval[comma + 1 : -1]
    if any(token.text in _NOT_IN_A_BOUND for token in low + high):
        raise text.error(hints.INTERVAL, interval[0].column)
    return [*low, *sign(interval[0]), name, *sign(interval[-1]), *high]
