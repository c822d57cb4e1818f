"""How reading or checking can fail."""

from __future__ import annotations


class CegisError(Exception):
    """A fault that the user can mend. The message names the cause, the place and the remedy."""


class InputError(CegisError, ValueError):
    """A problem, a certificate or an option is malformed."""


class Invalid(Exception):
    """The certificate does not establish its claim."""


class Undecided(Exception):
    """The checker could neither accept nor reject within its limits."""
