"""Turns the files and objects that people have into problems."""

from cegis.reading.sources import load, read_toml, shipped

__all__ = ["load", "read_toml", "shipped"]
