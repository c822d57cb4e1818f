"""Reach-avoid proofs for ordinary differential equations.

This is the whole public API, with `cegis.backends` for those who write their own. Each name loads
on first use, so that the command line starts at once and the checker never needs numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cegis import plotting
    from cegis.api import check, control, region, verify
    from cegis.attempts.attempt import Round
    from cegis.certificates.certificate import Certificate
    from cegis.certificates.checking import CheckResult
    from cegis.certificates.stored import load_certificate
    from cegis.errors import BackendMissing, CegisError, InputError
    from cegis.numerics.function import Function
    from cegis.problem import Problem
    from cegis.result import Result

__all__ = [
    "BackendMissing",
    "CegisError",
    "Certificate",
    "CheckResult",
    "Function",
    "InputError",
    "Problem",
    "Result",
    "Round",
    "check",
    "control",
    "load_certificate",
    "plotting",
    "region",
    "verify",
]

_HOMES = {
    "api": ("check", "control", "region", "verify"),
    "certificates.checking": ("CheckResult",),
    "certificates.certificate": ("Certificate",),
    "certificates.stored": ("load_certificate",),
    "numerics.function": ("Function",),
    "errors": ("BackendMissing", "CegisError", "InputError"),
    "problem": ("Problem",),
    "attempts.attempt": ("Round",),
    "result": ("Result",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("cegis")
        if name == "plotting":
            return import_module("cegis.plotting")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"cegis.{home}"), name)
        raise AttributeError(f"module 'cegis' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
