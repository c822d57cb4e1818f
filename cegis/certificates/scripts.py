"""A certificate as a set of SMT-LIB scripts, one for each obligation."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.certificate import Certificate
from cegis.certificates.stability import StabilityCertificate
from cegis.completion.completer import Completer
from cegis.completion.subdivision import prove
from cegis.errors import InputError
from cegis.files import write_atomically
from cegis.formats import smtlib
from cegis.kernel import check as kernel
from cegis.kernel.barriers.obligations import of_barrier
from cegis.kernel.deadline import NEVER
from cegis.kernel.errors import Invalid, Undecided
from cegis.kernel.obligations.obligation import Existence, Obligation
from cegis.kernel.obligations.points import exists


def scripts(certificate: Certificate) -> dict[str, str]:
    """The scripts by name. Names are ASCII and safe in a path.

    One barrier's are written without a check. Those of several lemmas are met with during one.
    """
    if certificate.verdict == "refuted":
        raise InputError("a refutation has no conditions to export. Recheck it with `cegis check`.")
    if isinstance(certificate, StabilityCertificate):
        states = certificate.problem.states
        own = {each.name: smtlib.script(each, states) for each in certificate.obligations()}
        return _of_lemmas(certificate.to_dict()) | own
    if not isinstance(certificate, BarrierCertificate):
        return _of_lemmas(certificate.to_dict())
    if certificate.problem.question == "reach-avoid" and not certificate.conditions.arrives:
        raise InputError(f"the conditions {certificate.conditions.name!r} do not show arrival.")
    try:
        obligations = list(of_barrier(certificate.barrier, certificate.levels))
    except (Invalid, Undecided) as error:
        raise InputError(f"the certificate's conditions cannot be stated: {error}") from None
    return {smtlib.escaped(each.name): smtlib.script(each) for each in obligations}


def _of_lemmas(data: dict[str, Any]) -> dict[str, str]:
    """The kernel is shown no evidence for formulas, so that it asks for each."""
    hints = [each.get("evidence") for each in data["lemmas"]]
    hints = [each if isinstance(each, Mapping) else {} for each in hints]
    bare = [
        lemma | {"evidence": {key: _bare(key, value) for key, value in given.items()}}
        for lemma, given in zip(data["lemmas"], hints, strict=True)
    ]
    found: dict[str, str] = {}

    def answer(number: int, claim: Obligation | Existence, failed: Any) -> Any:
        given = hints[number].get(claim.name)
        if isinstance(claim, Existence):
            return (
                given if given and exists(claim, given) else Completer(NEVER)(number, claim, given)
            )
        prefix = f"lemma{number}_" * (len(bare) > 1)
        found[prefix + smtlib.escaped(claim.name)] = smtlib.script(claim)
        return prove(claim, given)

    try:
        kernel.establish(data | {"lemmas": bare}, NEVER, answer)
    except (Invalid, Undecided) as error:
        raise InputError(f"the certificate's conditions cannot be stated: {error}") from None
    if not found:
        raise InputError(
            "no lemma of this proof is a formula: flowpipes, identities and plain bounds are only "
            "rechecked by `cegis check`. To get a barrier function, run `cegis verify` with "
            "--learner fit."
        )
    return found


def _bare(key: str, evidence: Any) -> Any:
    """Only what a rule reads by itself: enclosures of runs, and which form a condition takes."""
    if key in ("flowpipe", "steps"):
        return evidence
    return (
        {"kinks": evidence["kinks"]}
        if isinstance(evidence, Mapping) and "kinks" in evidence
        else None
    )


def save(named: Mapping[str, str], folder: Path) -> list[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    paths = [folder / f"{name}.smt2" for name in named]
    for path, script in zip(paths, named.values(), strict=True):
        write_atomically(path, script)
    return paths
