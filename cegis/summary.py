"""A result in words."""

from __future__ import annotations

from collections.abc import Mapping

from cegis.attempts.wording import upper_bound
from cegis.certificates import claims
from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.lasting import LastingCertificate
from cegis.certificates.lemmas import made_of
from cegis.certificates.stability import StabilityCertificate
from cegis.findings import Findings
from cegis.formats.printer import place, show, show_number
from cegis.kernel.barriers.conditions import INVARIANCE_SETS
from cegis.kernel.barriers.forms import Form
from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr
from cegis.kernel.language.formula import FALSE
from cegis.reduction import released

_LONGEST = 1200  # Characters of a function that are shown.
_LOOSE = 1.25  # A bound this many times the slowest run is worth tightening.


def describe(result: Findings) -> str:
    """The first word is the verdict."""
    certificate, name = result.certificate, result.problem.name
    if certificate is None:
        head, lines = "was neither proved nor refuted", (result.reason or "").splitlines()
    elif isinstance(certificate, BarrierCertificate):
        head, lines = "holds", _barrier(certificate)
    elif isinstance(certificate, StabilityCertificate):
        head, lines = "holds", _stable(certificate)
    elif isinstance(certificate, LastingCertificate):
        head, lines = "holds", _lasting(certificate)
    else:
        late = getattr(certificate, "claim", None) == "late"
        head = "holds" if result else "misses the deadline" if late else "fails"
        lines = certificate.describe().splitlines()  # type: ignore[attr-defined]
    if result:
        claim = claims.holds(result.problem, getattr(certificate, "no_escape", True))
        lines[:0] = [f"Every run from the initial set {claim}.", *_arrival(result)]
    if clock := result.problem.clock:
        lines.append(f"Here {clock} is the time, from 0.")
    lines += [*result.details.get("notes", ()), _effort(result)]
    lines += [line for each in result.warnings for line in f"warning: {each}".splitlines()]
    return "\n  ".join([f"{result.verdict}: {name} {head}", *lines])


def _arrival(result: Findings) -> list[str]:
    bound = getattr(result.certificate, "reach_time_bound", None)
    if bound is None:
        return []
    if result.problem.question != "reach-avoid":
        return [f"It has arrived for good by t = {upper_bound(bound)}. That is only a bound."]
    slowest = result.details.get("slowest_run")
    line = f"It has arrived by t = {upper_bound(bound)}. That is a bound, not the arrival time"
    lines = [line + (f": the slowest simulated run takes {slowest:.4g}." if slowest else ".")]
    if bound > _LOOSE * (slowest or 0) and not result.details.get("tightened"):
        subject = " on the closed loop" * bool(result.problem.controls)
        lines.append(f"For a closer bound, use `cegis verify --tighten`{subject}.")
    return lines


def _lasting(certificate: LastingCertificate) -> list[str]:
    lines = [made_of(certificate.lemmas), *_formulas(certificate.controller)]
    if certificate.problem.question == "safe" and not certificate.no_escape:
        lines.insert(0, "Runs are not proved to exist for ever: some may escape to infinity.")
    if box := certificate.box:
        name = certificate.shown["conditions"]
        beta = (
            {"beta": certificate.problem.read(certificate.shown["beta"])}
            if "beta" in certificate.shown
            else {}
        )
        lines += [_conditions(name, box), *_formulas(certificate.functions | beta)]
        if name in INVARIANCE_SETS:
            home = "target" if certificate.problem.question == "reach-stay" else "safe set"
            judged = released(certificate.problem) != FALSE
            ending = " while it is judged" * judged
            lines.append(f"No run leaves the part of that box and the {home} where v > 0{ending}.")
    return lines + [f"No run leaves the set {_cut(each)}." for each in certificate.invariants]


def _stable(certificate: StabilityCertificate) -> list[str]:
    found = certificate.lyapunov
    lines = [f"The equilibrium is {place(found.equilibrium)}."]
    if found.rate is not None:
        rate = show_number(found.rate)
        lines.append(f"Near it, the distance shrinks at least as fast as exp(-{rate} t).")
    where = "everywhere" if found.level is None else f"where v < {show_number(found.level)}"
    where += f" in the box {_bounds(found.box)}" if found.box else ""
    lines += [f"This Lyapunov function falls {where}:", *_formulas(certificate.functions)]
    if any("enclosure" in each for each in certificate.lemmas):
        lines.append("Its centre stands for the true equilibrium, which is only enclosed.")
    for box, barrier in certificate.barriers:
        lines.append(f"Runs get there from the safe points of the box {_bounds(box)} with b > 0:")
        lines += _formulas({"b": barrier})
    if certificate.controller:
        lines += ["The feedback law is", *_formulas(certificate.controller)]
    return [*lines, made_of(certificate.lemmas)]


def _bounds(box: Box) -> str:
    return ", ".join(f"{show_number(a)} <= {x} <= {show_number(b)}" for x, a, b in box)


def _conditions(name: str, box: Box) -> str:
    return f"The `{name}` conditions hold in the box {_bounds(box)}, with"


def _formulas(functions: Mapping[str, Expr]) -> list[str]:
    return [f"  {name} = {_cut(show(function))}" for name, function in functions.items()]


def _cut(text: str) -> str:
    if len(text) > _LONGEST:
        return f"{text[: text.rfind(' ', 0, 200)]} ... (all of it is in the certificate)"
    return text


def _barrier(certificate: BarrierCertificate) -> list[str]:
    beta = {} if certificate.beta is None else {"beta": certificate.beta}
    lines = [_conditions(certificate.conditions.name, certificate.box)]
    lines += [*_formulas(certificate.controller), *_formulas({**certificate.functions, **beta})]
    region = " or ".join(_positive(guide.barrier) for guide in certificate.rules.guides)
    lines.append(f"The proved region is where {region}, inside that box and the safe set only.")
    return lines


def _positive(barrier: Form) -> str:
    """A barrier is one of the functions, or its negative."""
    (term,) = barrier.terms
    return f"{term.function} {'>' if term.weight.value > 0 else '<'} 0"


def _effort(result: Findings) -> str:
    details, facts = result.details, []
    learned = isinstance(result.certificate, BarrierCertificate | None) or "functions" in getattr(
        result.certificate, "shown", ()
    )
    if result.rounds and learned:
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
