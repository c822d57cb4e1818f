"""The errors that a caller can meet, and the exit code of each verdict."""

EXIT_CODES = {"proved": 0, "refuted": 1, "error": 2, "unknown": 3}


class CegisError(Exception):
    """A fault that the user can mend. The message names the cause, the place and the remedy."""


class InputError(CegisError, ValueError):
    """A problem, a certificate or an option is malformed."""


class BackendMissing(CegisError):
    """A back end or an extra is not installed, or does not load."""
