"""Bounds on the runs of linear dynamics, along chosen directions."""
