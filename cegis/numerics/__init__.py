"""Floating-point evaluation, sampling and simulation. Nothing here decides a verdict."""
