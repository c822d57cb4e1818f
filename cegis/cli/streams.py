"""Standard streams on which a write never raises.

click and rich answer a closed pipe with exit code 1, which here means `refuted`. With these streams
they never see one: the command goes on to save its files, and the failure sets the code at the end.
"""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Callable
from typing import Any, TextIO

from cegis.errors import EXIT_CODES

BROKEN_PIPE = 141  # What a shell reports for SIGPIPE.


class _Outlet(io.FileIO):
    """Drops all that is written from the first failure on."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return len(data)


def with_safe_streams(command: Callable[[], int]) -> int:
    """Replace both streams for good, and return the command's exit code unless output was lost."""
    sys.stdout, output = _safe(sys.stdout)
    sys.stderr, _ = _safe(sys.stderr)
    code = command()
    sys.stdout.flush()
    if output is None or output.failure is None:
        return code
    if isinstance(output.failure, BrokenPipeError):
        return BROKEN_PIPE
    print(f"error: cannot write to standard output: {output.failure.strerror}", file=sys.stderr)
    return EXIT_CODES["error"]


def _safe(stream: TextIO | None) -> tuple[TextIO, _Outlet | None]:
    if stream is None:  # It was closed before we began.
        return open(os.devnull, "w", encoding="utf-8", errors="backslashreplace"), None
    if not isinstance(stream, io.TextIOWrapper):
        return stream, None
    stream.reconfigure(errors="backslashreplace")
    if stream.isatty() or not isinstance(getattr(stream.buffer, "raw", stream.buffer), io.FileIO):
        return stream, None
    outlet = _Outlet(stream.fileno(), "w", closefd=False)
    buffer = io.BufferedWriter(outlet)
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True), outlet
