"""FOSSIL's YAML, for problems in continuous time.

The keys and shapes are those of FOSSIL 2.0 (https://github.com/oxford-oxcav/fossil).
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from fractions import Fraction

import yaml

from cegis.formats.printer import show
from cegis.formats.reading.assembly import assemble
from cegis.formats.reading.fossil_questions import CONTROLLED_LYAPUNOV, KINDS, Kind
from cegis.formats.reading.shapes import shape
from cegis.formats.reading.text import Entry, ReadingWarning, Source, Text
from cegis.formats.written import WrittenProblem
from cegis.kernel.arithmetic.hull import as_box, hull
from cegis.kernel.arithmetic.intervals import simplify
from cegis.kernel.language.box import Box
from cegis.kernel.language.formula import TRUE, Formula, all_of, opened
from cegis.kernel.language.syntax import TOKEN, shorten, suggest

#: FOSSIL's inputs are unbounded, and ours need bounds.
CONTROL_BOUND = 10

_REQUIRED = ("SYSTEM", "CERTIFICATE", "DOMAINS", "TIME_DOMAIN")
_TUNING = (
    "ACCURACY_MARGIN ACTIVATION ACTIVATION_ALT CANDIDATE CEGIS_MAX_ITERS CEGIS_MAX_TIME_S "
    "CTRLACTIVATION CTRLAYER DREAL_JOBS ENET FACTORS LEARNING_RATE LLO LOSS_MARGIN N_DATA "
    "N_HIDDEN_NEURONS N_HIDDEN_NEURONS_ALT PRECISION ROUNDING SEED SYMMETRIC_BELT VERBOSE VERIFIER"
)
_KEYS = (*_REQUIRED, "N_VARS", *_TUNING.split())
_BEFORE_UNARY = ("(", ",", "+", "-", "*", "/", "**")

_Table = dict[str, tuple[Text, yaml.Node]]


class FossilPowerWarning(ReadingWarning):
    """A file has -x**2, which is -(x**2) here and (-x)**2 in FOSSIL."""


def read(source: Source, name: str, overrides: Mapping[str, Text]) -> WrittenProblem:
    top = _table(source, _compose(source), "SYSTEM: [...]")
    for word, (key, _) in top.items():
        if word not in _KEYS:
            key.warn(f"unknown key '{shorten(key.value)}' is not used. {suggest(word, _KEYS)}")
    if missing := [word for word in _REQUIRED if word not in top]:
        raise source.error(
            f"FOSSIL's format needs {' and '.join(missing)}. Add what is missing.", 0
        )
    certificate, time = (_scalar(source, top[word][1]) for word in ("CERTIFICATE", "TIME_DOMAIN"))
    kind = _kind(certificate, time)
    key, node = top["SYSTEM"]
    if not isinstance(node, yaml.SequenceNode) or not node.value:
        raise key.error('SYSTEM must list the right-hand sides, as in ["x1", "-x0 - x1"].')
    rates = [_scalar(source, item) for item in node.value]
    if "N_VARS" in top and (count := _scalar(source, top["N_VARS"][1])).value != str(len(rates)):
        raise count.error(f"SYSTEM has {len(rates)} entries. Make N_VARS agree with it.")
    entries = list(_system(key, rates))
    if kind is KINDS["LYAPUNOV"] and len(entries) > len(rates):
        kind = CONTROLLED_LYAPUNOV
    shapes = _domains(source, *top["DOMAINS"], kind)
    sets = _sets(shapes, tuple(f"x{i}" for i in range(len(rates))), kind)
    if kind.note:
        certificate.warn(kind.note)
    final = sets.pop("final", None)
    entries.append(Entry((certificate.replaced("property"),), certificate.replaced(kind.question)))
    for role, formula in sets.items():
        at = shapes[role].replaced
        entries.append(Entry((at("sets"), at(role)), at(show(formula))))
    problem = assemble(entries, source.label, name, overrides)
    return problem if final is None else problem.with_sequel(_remaining(problem, final))


def _compose(source: Source) -> yaml.Node | None:
    """The tree of nodes. No object is built from it, and numbers keep their digits."""
    spaced = re.sub("[\t\xa0\u2009\u202f]", " ", source.content)
    try:
        node: yaml.Node | None = yaml.compose(spaced, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark if "quoted" in (error.context or "") else error.problem_mark
        cause = textwrap.shorten(str(error.problem), 120, placeholder=" ...")
        reason = f"this is not YAML: {cause}. Check the indentation, quotes and brackets."
        raise source.error(reason, mark.index if mark else 0) from None
    except yaml.reader.ReaderError as error:
        raise source.error("this character is not allowed. Remove it.", error.position) from None
    except (RecursionError, ValueError, OverflowError):
        raise source.error("this YAML is nested too deeply, or has a bad escape.", 0) from None
    return node


def _table(source: Source, node: yaml.Node | None, example: str) -> _Table:
    if not isinstance(node, yaml.MappingNode):
        at = node.start_mark.index if node else 0
        raise source.error(f"expected lines of the form {example}.", at)
    table: _Table = {}
    for key_node, value in node.value:
        key = _scalar(source, key_node)
        if key.value.upper() in table:
            raise key.error(f"'{shorten(key.value)}' is given twice. Remove one.")
        table[key.value.upper()] = key, value
    return table


def _scalar(source: Source, node: yaml.Node) -> Text:
    start, end = node.start_mark.index, node.end_mark.index
    if not isinstance(node, yaml.ScalarNode):
        raise source.error("expected one value here, and not a list or a table.", start)
    value = node.value.strip()
    if not node.style and len(value) > 1 and value[0] in "“‘" and value[-1] in "”’":
        value = value[1:-1]
    at = source.content.find(value, start, end)
    return source.span(at, at + len(value)) if at >= 0 else source.span(start, end).replaced(value)


def _kind(certificate: Text, time: Text) -> Kind:
    if (word := certificate.value.upper()) not in KINDS:
        raise certificate.error(f"unknown certificate '{shorten(word)}'. {suggest(word, KINDS)}")
    if time.value.upper() != "CONTINUOUS":
        reason = "discrete time is not supported: cegis handles differential equations only."
        raise time.error(f"{reason} Write TIME_DOMAIN: CONTINUOUS.")
    return KINDS[word]


def _system(key: Text, rates: list[Text]) -> Iterator[Entry]:
    controls: dict[str, Text] = {}
    for i, rate in enumerate(rates):
        _warn_of_powers(rate)
        controls |= dict.fromkeys(re.findall(r"(?<![^\W\d])u[0-9]+\b", rate.value), rate)
        yield Entry((key.replaced("dynamics"), rate.replaced(f"x{i}")), rate)
    for name in sorted(controls, key=lambda name: (len(name), name)):
        bounds = [key.replaced(str(sign * CONTROL_BOUND)) for sign in (-1, 1)]
        yield Entry((key.replaced("controls"), controls[name].replaced(name)), bounds)
    if controls:
        key.warn(
            f"FOSSIL gives inputs no bounds, so each is taken to lie in [-{CONTROL_BOUND}, "
            f"{CONTROL_BOUND}]. For others, convert the file to TOML and edit [controls]."
        )


def _warn_of_powers(rate: Text) -> None:
    """Point at the first power with a unary minus before it, unless the exponent is odd."""
    matches = list(TOKEN.finditer(rate.value))
    words = ["(", *(match[0] for match in matches), "", ""]
    starts: list[int] = []  # Where each open bracket's operand begins.
    for i, word in enumerate(words[:-2]):
        if word == "(":
            starts.append(i - 1 if words[i - 1].isidentifier() else i)
        start = starts.pop() if word == ")" and starts else i
        unary = start > 1 and words[start - 1] == "-" and words[start - 2] in _BEFORE_UNARY
        if unary and words[i + 1] == "**" and not re.fullmatch("[0-9]*[13579]", words[i + 2]):
            reason = (
                "-a**n is read as -(a**n), as in mathematics, but FOSSIL reads it as (-a)**n. "
                "Add brackets to say which you mean."
            )
            rate.warn(reason, matches[start - 2].start(), FossilPowerWarning)
            return


def _domains(source: Source, heading: Text, node: yaml.Node, kind: Kind) -> dict[str, Text]:
    """The shape that is written for each of the kind's sets."""
    table = _table(source, node, "XS: Sphere([0, 0], 1)")
    known = dict.fromkeys((*kind.sets, "XD"))
    for word, (key, _) in table.items():
        if word not in known:
            reason = f"this certificate has no domain '{shorten(key.value)}'."
            raise key.error(f"{reason} Use {', '.join(known)}.")
    for word, role in kind.sets.items():
        optional = word == "XI" and kind.question == "reach-avoid"  # A region needs no starts.
        if word not in table and not optional:
            raise heading.error(f"there is no {role} set. Add {word} under DOMAINS.")
    return {role: _scalar(source, table[w][1]) for w, role in kind.sets.items() if w in table}


def _sets(shapes: dict[str, Text], states: tuple[str, ...], kind: Kind) -> dict[str, Formula]:
    filled = "XD" in kind.sets and kind.question == "stable"  # The hole only spares the origin.
    sets = {role: shape(text, len(states), filled=filled) for role, text in shapes.items()}
    if filled and "safe" in sets:
        origin = Box.of(dict.fromkeys(states, (Fraction(0), Fraction(0))))
        if simplify(opened(sets["safe"]), origin) != TRUE:
            sets["safe"] = TRUE  # No region round the origin would fit.
    if "domain" in sets:
        starts = as_box(hull(sets["initial"], states) or {})
        if not starts or simplify(sets["domain"], starts) != TRUE:
            shapes["initial"].warn("only the starts that lie in XD are judged, as in FOSSIL.")
            sets["initial"] = all_of([sets["initial"], sets["domain"]])
    return sets


def _remaining(first: WrittenProblem, final: Formula) -> WrittenProblem:
    """Whether runs from the target stay in the final set."""
    sets = {"safe": show(final), "initial": show(first.target)}
    changes = {"name": f"{first.name}-remain", "property": "safe", "sets": sets}
    return WrittenProblem.from_dict(first.to_dict() | changes)
