"""Arithmetic that is exact, or rounded outwards."""
