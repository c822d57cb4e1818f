"""Turns the files and objects that people have into problems.

Nothing here is trusted: it only produces the strict text that a certificate then states in full.
"""

from cegis.formats.reading.sources import load, read_bytes, read_toml, shipped
from cegis.formats.reading.text import ReadingWarning, SourceError

__all__ = ["ReadingWarning", "SourceError", "load", "read_bytes", "read_toml", "shipped"]
