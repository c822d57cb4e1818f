"""A certificate as a set of SMT-LIB scripts, one for each obligation."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from cegis.certificates.barrier import BarrierCertificate
from cegis.certificates.certificate import Certificate
from cegis.errors import InputError
from cegis.files import write_atomically
from cegis.formats import smtlib
from cegis.kernel.barriers.obligations import of_barrier
from cegis.kernel.errors import Invalid, Undecided


def scripts(certificate: Certificate) -> dict[str, str]:
    """The scripts by name. Names are ASCII and safe in a path. This does not check the claim."""
    if certificate.verdict == "refuted":
        raise InputError("a refutation has no conditions to export. Recheck it with `cegis check`.")
    if not isinstance(certificate, BarrierCertificate):
        raise InputError(
            "only a proof by a barrier function can be exported. "
            "To get one, run `cegis verify` with --learner fit."
        )
    if certificate.problem.question == "reach-avoid" and not certificate.conditions.arrives:
        raise InputError(f"the conditions {certificate.conditions.name!r} do not show arrival.")
    try:
        obligations = list(of_barrier(certificate.barrier, certificate.levels))
    except (Invalid, Undecided) as error:
        raise InputError(f"the certificate's conditions cannot be stated: {error}") from None
    return {smtlib.escaped(each.name): smtlib.script(each) for each in obligations}


def save(named: Mapping[str, str], folder: Path) -> list[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    paths = [folder / f"{name}.smt2" for name in named]
    for path, script in zip(paths, named.values(), strict=True):
        write_atomically(path, script)
    return paths
