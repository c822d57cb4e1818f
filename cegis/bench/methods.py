"""What each column of a comparison really ran, and whether two of them compare fairly."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import combinations

from cegis.bench.cells import cells, grouped, text
from cegis.bench.rows import Row

_SET = "constraint set"
_MOST_WARNINGS = 6


def constraint_sets(rows: Iterable[Row]) -> list[str]:
    return list(filter(None, dict.fromkeys(row.constraint_set for row in rows)))


def title(rows: Sequence[Row]) -> str:
    """The label of one method's rows, with their constraint sets unless it names them itself."""
    label, names = rows[0].method, constraint_sets(rows)
    if all(re.search(rf"\b{re.escape(name)}\b", label) for name in names):
        return label
    return f"{label} [{', '.join(names)}]"


def titled(rows: Sequence[Row]) -> list[Row]:
    """The rows, with each method's title in place of its label."""
    titles = {label: title(own) for label, own in grouped(rows, lambda row: row.method).items()}
    if len(set(titles.values())) < len(titles):  # Two methods must not become one column.
        titles = {label: f"{each} ({i})" for i, (label, each) in enumerate(titles.items(), 1)}
    return [Row({**row.fields, "method": titles[row.method]}) for row in rows]


def warnings(rows: Sequence[Row]) -> list[str]:
    """A sentence for each way in which two methods differ in several things on one problem."""
    firsts = (cell.counted[0] for cell in cells(titled(rows)).values())
    found: dict[tuple[str, ...], dict[frozenset[str], tuple[str, str]]] = {}
    for own in grouped(firsts, lambda row: row.problem).values():
        choices = {row.method: _choices(row) for row in own}
        for first, second in combinations(choices, 2):
            if len(things := _differences(choices[first], choices[second])) > 1:
                pairs = found.setdefault(tuple(sorted(things)), {})
                pairs.setdefault(frozenset((first, second)), (first, second))
    sentences = []
    for names, pairs in found.items():
        (first, second), more = next(iter(pairs.values())), len(pairs) - 1
        others = f", and so do{'es' * (more == 1)} {more} more pair{'s' * (more > 1)}" * bool(more)
        listed = f"{', '.join(names[:-1])} and {names[-1]}"
        sentences.append(f"'{first}' and '{second}' differ in {listed}{others}.")
    if len(sentences) > _MOST_WARNINGS:
        sentences[_MOST_WARNINGS:] = ["Other pairs differ in several things too."]
    if sentences:
        sentences.append("A gap between two such methods cannot be put down to one cause.")
    return sentences


def _choices(row: Row) -> dict[str, str]:
    """What was asked for, with the defaults written out."""
    choices = row.flags
    choices.pop("conditions", None)
    searches = "solver" in choices or choices.get("beta") == "auto"
    defaults = {"learner": "sdp" if searches else "fit", "verifier": "bounds"}
    harness = {key: text(row.get(key)) for key in ("command", "limits")}
    return defaults | {_SET: row.constraint_set} | choices | harness


def _differences(first: dict[str, str], second: dict[str, str]) -> list[str]:
    """A beta belongs to its constraint set and an option to its learner: neither counts twice."""
    things = [key for key in first | second if first.get(key) != second.get(key)]
    if _SET in things:
        things = [key for key in things if key != "beta"]
    if "learner" in things:
        things = [key for key in things if key != "solver" and not key.startswith("option ")]
    known = first[_SET] and second[_SET]
    return [key for key in things if known or key != _SET]
