"""FOSSIL's YAML, for continuous-time reach-avoid problems.

The keys and shapes are those of FOSSIL 2.0 (https://github.com/oxford-oxcav/fossil).
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import yaml

from cegis.formats.reading.shapes import shape
from cegis.formats.reading.text import Entry, ReadingWarning, Source, Text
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
_SETS = {"XS": "safe", "XI": "initial", "XG": "target"}
_OTHER_PROPERTIES = {
    **dict.fromkeys(("BARRIER", "BARRIERALT"), "safety for all time, with no target"),
    **dict.fromkeys(("RSWA", "RSWS", "RAR"), "reaching a set and then staying for ever"),
    "LYAPUNOV": "stability",
    "ROA": "a region of attraction",
    "STABLESAFE": "stability and safety for all time",
}

_Table = dict[str, tuple[Text, yaml.Node]]


class FossilPowerWarning(ReadingWarning):
    """A file has -x**2, which is -(x**2) here and (-x)**2 in FOSSIL."""


def entries(source: Source) -> Iterator[Entry]:
    """The file as entries of our own format."""
    top = _table(source, _compose(source), "SYSTEM: [...]")
    for word, (key, _) in top.items():
        if word not in _KEYS:
            key.warn(f"unknown key '{shorten(key.value)}' is not used. {suggest(word, _KEYS)}")
    if missing := [word for word in _REQUIRED if word not in top]:
        raise source.error(
            f"FOSSIL's format needs {' and '.join(missing)}. Add what is missing.", 0
        )
    _check_property(*(_scalar(source, top[word][1]) for word in ("CERTIFICATE", "TIME_DOMAIN")))
    key, node = top["SYSTEM"]
    if not isinstance(node, yaml.SequenceNode) or not node.value:
        raise key.error('SYSTEM must list the right-hand sides, as in ["x1", "-x0 - x1"].')
    rates = [_scalar(source, item) for item in node.value]
    if "N_VARS" in top and (count := _scalar(source, top["N_VARS"][1])).value != str(len(rates)):
        raise count.error(f"SYSTEM has {len(rates)} entries. Make N_VARS agree with it.")
    yield from _system(key, rates)
    yield from _domains(source, *top["DOMAINS"], len(rates))


def _compose(source: Source) -> yaml.Node | None:
    """The tree of nodes. No object is built from it, and numbers keep their digits."""
    spaced = re.sub("[\t\xa0\u2009\u202f]", " ", source.content)
    try:
        node: yaml.Node | None = yaml.compose(spaced, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark if "quoted" in (error.context or "") else error.problem_mark
        reason = f"this is not YAML: {error.problem}. Check the indentation, quotes and brackets."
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


def _check_property(certificate: Text, time: Text) -> None:
    kind = certificate.value.upper()
    if kind in _OTHER_PROPERTIES:
        raise certificate.error(
            f"a {kind} certificate is for {_OTHER_PROPERTIES[kind]}, and cegis proves reach-avoid. "
            "To ask that, write CERTIFICATE: RWA, with the domains XS, XI and XG."
        )
    if kind not in ("RWA", "RWS"):
        raise certificate.error("this is not a reach-avoid certificate. Write RWA or RWS.")
    if time.value.upper() != "CONTINUOUS":
        raise time.error("cegis handles differential equations only: TIME_DOMAIN is CONTINUOUS.")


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


def _domains(source: Source, heading: Text, node: yaml.Node, states: int) -> Iterator[Entry]:
    table = _table(source, node, "XS: Sphere([0, 0], 1)")
    for word, (key, value) in table.items():
        if word not in (*_SETS, "XD"):
            raise key.error(
                f"reach-avoid has no domain '{shorten(key.value)}'. Use XS, XI, XG, XD."
            )
        if word in _SETS:  # XD is only where FOSSIL looks: no part of the property.
            text = shape(_scalar(source, value), states)
            yield Entry((heading.replaced("sets"), key.replaced(_SETS[word])), text)
    for word in ("XS", "XG"):
        if word not in table:
            raise heading.error(f"there is no {_SETS[word]} set. Add {word} under DOMAINS.")
