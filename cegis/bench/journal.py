"""A sweep's folder: rows appended one at a time, so that a kill loses only unfinished runs."""

from __future__ import annotations

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cegis.bench.rows import FORMAT, Finished, Row
from cegis.errors import InputError
from cegis.files import write_atomically

RESULTS = "results.jsonl"
_OPENING = b'{"format":%d,' % FORMAT


def read_rows(folder: Path) -> list[Row]:
    """The rows so far. A sweep may be writing more."""
    path = folder / RESULTS
    try:
        return _parse(path.read_bytes(), path)[0]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _parse(content: bytes, path: Path) -> tuple[list[Row], int]:
    """The rows, and the length of the content without a last line that a kill has torn."""
    rows = []
    lines = content.split(b"\n")
    for number, line in enumerate(lines, start=1):
        try:
            rows += [Row.from_line(line)] if line.strip() else []
        except ValueError as error:
            if number == len(lines) and (rows or _is_begun(line)):
                return rows, len(content) - len(line)
            remedy = "Delete that line, or choose another folder with --out."
            raise InputError(f"{path}, line {number}: {error}. {remedy}") from None
    return rows, len(content)


def _is_begun(line: bytes) -> bool:
    """Whether it may be the start of a row, and so is not somebody else's file."""
    return _OPENING.startswith(line.rstrip(b"\0")[: len(_OPENING)])


class Journal:
    def __init__(self, folder: Path, stream: BinaryIO) -> None:
        self.folder, self._stream = folder, stream
        stream.seek(0)
        content = stream.read()
        self.rows, length = _parse(content, folder / RESULTS)
        stream.truncate(length)
        if length and not content[:length].endswith(b"\n"):
            stream.write(b"\n")

    def add(self, finished: Finished) -> None:
        """The certificate goes first, so that no row names a file that is not there."""
        if finished.certificate is not None:
            write_atomically(self.folder / finished.row.get("certificate"), finished.certificate)
        try:
            self._stream.write(finished.row.to_line())
            self._stream.flush()
            os.fsync(self._stream.fileno())
        except OSError as error:
            raise InputError(f"cannot write {self.folder / RESULTS}: {error.strerror}") from None
        self.rows.append(finished.row)


@contextmanager
def opened(folder: Path) -> Iterator[Journal]:
    """The folder's journal, locked against other sweeps. The lock dies with this process."""
    try:
        (folder / "certificates").mkdir(parents=True, exist_ok=True)
        stream = (folder / RESULTS).open("a+b")
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    with stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            remedy = "Wait for it, or choose another folder with --out."
            raise InputError(f"another sweep is writing in {folder}. {remedy}") from None
        except OSError:
            pass  # Some network file systems have no locks.
        yield Journal(folder, stream)
