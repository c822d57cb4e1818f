"""The errors that a caller can meet, and the exit code of each verdict."""

from cegis.kernel.errors import CegisError, InputError

__all__ = ["EXIT_CODES", "BackendMissing", "CegisError", "InputError"]

EXIT_CODES = {"proved": 0, "refuted": 1, "error": 2, "unknown": 3}


class BackendMissing(CegisError):
    """A back end or an extra is not installed, or does not load."""
