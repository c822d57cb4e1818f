"""Opening stored certificates of every kind."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

from cegis.certificates import stability
from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.certificate import Certificate
from cegis.certificates.composed import ComposedCertificate
from cegis.certificates.lasting import LastingCertificate
from cegis.certificates.migration import from_format_1
from cegis.certificates.refutation import Refutation
from cegis.errors import InputError
from cegis.kernel.check import FORMAT
from cegis.kernel.language import fields as read
from cegis.kernel.language.problem import stored_source
from cegis.kernel.questions import read_verdict
from cegis.kernel.questions.reach_avoid import COMPOSED
from cegis.problem import Problem

CertificateSource: TypeAlias = Certificate | Mapping[str, Any] | str | os.PathLike[str]


def load_certificate(source: CertificateSource) -> Certificate:
    """Open a certificate from a path or from its JSON object. This does not check its claim."""
    if isinstance(source, Certificate):
        return source
    if isinstance(source, Mapping):
        return from_dict(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a certificate or its path, not {type(source).__name__}.")
    try:
        return from_json(Path(source).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def from_json(content: str | bytes) -> Certificate:
    return from_dict(read_json(content))


def read_json(content: str | bytes) -> dict[str, Any]:
    """Numbers stay the decimals that are written."""
    try:
        data = json.loads(content, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not a certificate: bad JSON at {place}: {error.msg}") from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"not a certificate: {error}") from None
    if not isinstance(data, dict):
        raise InputError("not a certificate: expected a JSON object")
    return data


def from_dict(data: Mapping[str, Any]) -> Certificate:
    version = read.field(data, "format", read.number)
    if version not in (1, FORMAT):
        raise InputError(f"this cegis reads certificate formats up to {FORMAT}: try a newer cegis")
    source = stored_source(data)
    with read.inside("'problem'"):
        problem = Problem.from_dict(source)
    if version == 1:
        data = from_format_1(problem, data)
    lemmas = read.field(data, "lemmas", read.listed(read.table))
    if read_verdict(data) == "refuted":
        opened = stability.refutation if problem.question == "stable" else Refutation.from_fields
        return opened(problem, data, lemmas)
    if problem.question == "stable":
        return stability.StabilityCertificate.from_fields(problem, data, lemmas)
    if problem.question != "reach-avoid":
        return LastingCertificate.from_fields(problem, data, lemmas)
    if data.get("conditions") == COMPOSED:
        return ComposedCertificate.from_fields(problem, data, lemmas)
    return BarrierCertificate.from_fields(problem, data, lemmas)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated key would let a reader see one claim while the checker proves another."""
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise ValueError(f"the key {key[:40]!r} appears twice")
        data[key] = value
    return data
