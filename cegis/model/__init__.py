"""Exact expressions, sets, boxes and problems. Trusted: standard library only."""
