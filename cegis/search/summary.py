"""A result in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cegis.claims.barrier import BarrierCertificate
from cegis.model.printer import show, show_number

if TYPE_CHECKING:
    from cegis.search.result import Result

_LONGEST = 1200  # Characters of a function that are shown.


def describe(result: Result) -> str:
    """The first word is the verdict."""
    certificate, name = result.certificate, result.problem.name
    if certificate is None:
        head, lines = "was neither proved nor refuted", (result.reason or "").splitlines()
    elif isinstance(certificate, BarrierCertificate):
        head, lines = "holds", _barrier(certificate)
    else:
        late = getattr(certificate, "failure", None) == "late"
        head = "holds" if result else "misses the deadline" if late else "fails"
        lines = certificate.describe().splitlines()  # type: ignore[attr-defined]
    if result:
        lines[:0] = [
            "Every run from the initial set reaches the target, and is safe until then.",
            f"It has arrived by t = {result.reach_time_bound:g}.",
        ]
    lines += [*result.details.get("notes", ()), _effort(result)]
    return "\n  ".join([f"{result.verdict}: {name} {head}", *lines])


def _barrier(certificate: BarrierCertificate) -> list[str]:
    box = ", ".join(f"{show_number(a)} <= {x} <= {show_number(b)}" for x, a, b in certificate.box)
    lines = [f"The `{certificate.conditions.name}` conditions hold in the box {box}, with"]
    beta = {} if certificate.beta is None else {"beta": certificate.beta}
    for name, function in [
        *certificate.controller.items(),
        *certificate.functions.items(),
        *beta.items(),
    ]:
        text = show(function)
        if len(text) > _LONGEST:
            text = f"{text[: text.rfind(' ', 0, 200)]} ... (all of it is in the certificate)"
        lines.append(f"  {name} = {text}")
    return lines


def _effort(result: Result) -> str:
    details, facts = result.details, []
    if result.rounds and isinstance(result.certificate, BarrierCertificate | None):
        facts += [
            f"{key} {details[key]}" for key in ("learner", "verifier", "degree") if details.get(key)
        ]
        if details.get("searched") not in (None, result.conditions):
            facts.append(f"searched as `{details['searched']}`")
        facts.append(f"{result.rounds} round{'s' * (result.rounds != 1)}")
    if "solver_status" in details:
        facts.append(f"the solver said {details['solver_status']}")
    facts += ["checked exactly"] if result.certificate else []
    return f"({', '.join([*facts, f'{result.seconds:.2f} s'])})"
