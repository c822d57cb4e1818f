"""A result in words."""

from __future__ import annotations

from cegis.attempts.wording import upper_bound
from cegis.certificates.barrier import BarrierCertificate
from cegis.findings import Findings
from cegis.formats.printer import show, show_number
from cegis.kernel.barriers.forms import Form

_LONGEST = 1200  # Characters of a function that are shown.
_LOOSE = 1.25  # A bound this many times the slowest run is worth tightening.


def describe(result: Findings) -> str:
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
            *_arrival(result),
        ]
    lines += [*result.details.get("notes", ()), _effort(result)]
    lines += [line for each in result.warnings for line in f"warning: {each}".splitlines()]
    return "\n  ".join([f"{result.verdict}: {name} {head}", *lines])


def _arrival(result: Findings) -> list[str]:
    bound = getattr(result.certificate, "reach_time_bound")  # noqa: B009
    slowest = result.details.get("slowest_run")
    line = f"It has arrived by t = {upper_bound(bound)}. That is a bound, not the arrival time"
    lines = [line + (f": the slowest simulated run takes {slowest:.4g}." if slowest else ".")]
    if bound > _LOOSE * (slowest or 0) and not result.details.get("tightened"):
        subject = " on the closed loop" * bool(result.problem.controls)
        lines.append(f"For a closer bound, use `cegis verify --tighten`{subject}.")
    return lines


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
    region = " or ".join(_positive(guide.barrier) for guide in certificate.rules.guides)
    lines.append(f"The proved region is where {region}, inside that box and the safe set only.")
    return lines


def _positive(barrier: Form) -> str:
    """A barrier is one of the functions, or its negative."""
    (term,) = barrier.terms
    return f"{term.function} {'>' if term.weight.value > 0 else '<'} 0"


def _effort(result: Findings) -> str:
    details, facts = result.details, []
    if result.rounds and isinstance(result.certificate, BarrierCertificate | None):
        facts += [
            f"{key} {details[key]}" for key in ("learner", "verifier", "degree") if details.get(key)
        ]
        if details.get("searched") not in (None, result.conditions):
            facts.append(f"searched as `{details['searched']}`")
        facts += ["textbook loop"] if details.get("textbook") else []
        facts.append(f"{result.rounds} round{'s' * (result.rounds != 1)}")
    if "solver_status" in details:
        facts.append(f"the solver said {details['solver_status']}")
    facts += ["checked exactly"] if result.certificate else []
    return f"({', '.join([*facts, f'{result.seconds:.2f} s'])})"
