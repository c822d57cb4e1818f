"""The errors that a caller can meet."""


class CegisError(Exception):
    """A fault that the user can mend. The message names the cause, the place and the remedy."""


class InputError(CegisError, ValueError):
    """A problem, a certificate or an option is malformed."""


class BackendMissing(CegisError):
    """A back end or an extra is not installed, or does not load."""
