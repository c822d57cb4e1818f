"""Opening stored certificates of every kind."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

from cegis.claims import fields as read
from cegis.claims.barrier import BarrierCertificate
from cegis.claims.certificate import FORMAT, Certificate
from cegis.claims.chain import FUNNELS, ChainCertificate
from cegis.claims.refutation import Refutation
from cegis.errors import InputError
from cegis.model.problem import Problem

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
    try:
        data = json.loads(content, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not a certificate: bad JSON at {place}: {error.msg}") from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"not a certificate: {error}") from None
    if not isinstance(data, dict):
        raise InputError("not a certificate: expected a JSON object")
    return from_dict(data)


def from_dict(data: Mapping[str, Any]) -> Certificate:
    version = read.field(data, "format", read.number)
    if version != FORMAT:
        raise InputError(f"this cegis reads certificate format {FORMAT} only: try a newer cegis")
    problem = read.field(data, "problem", lambda value: _problem(value, data.get("order")))
    verdict = data.get("verdict", "proved")
    if verdict == "refuted":
        return Refutation.from_fields(problem, data)
    if verdict != "proved":
        raise InputError('in \'verdict\': expected "proved" or "refuted"')
    if data.get("conditions") == FUNNELS:
        return ChainCertificate.from_fields(problem, data)
    return BarrierCertificate.from_fields(problem, data)


def _problem(value: Any, order: Any) -> Problem:
    """Evidence counts variables by position, and tools such as `jq -S` reorder an object's keys."""
    source = _exact(read.table(value))
    rank = {str(name): k for k, name in enumerate(order)} if isinstance(order, list) else {}
    for section in ("dynamics", "disturbances"):
        if isinstance(entries := source.get(section), dict):
            source[section] = dict(sorted(entries.items(), key=lambda item: rank.get(item[0], 0)))
    return Problem.from_dict(source)


def _exact(value: Any, depth: int = 3) -> Any:
    """`json.load` gives floats. Each stands for the decimal that was written."""
    if isinstance(value, Mapping) and depth:
        return {key: _exact(each, depth - 1) for key, each in value.items()}
    if isinstance(value, list) and depth:
        return [_exact(each, depth - 1) for each in value]
    return Decimal(str(value)) if isinstance(value, float) else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated key would let a reader see one claim while the checker proves another."""
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise ValueError(f"the key {key[:40]!r} appears twice")
        data[key] = value
    return data
