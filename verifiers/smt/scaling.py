"""Exact scaling, so that coefficients can be rounded to integers of a chosen length."""

from flint import fmpq


def scale_to_bits(size: fmpq, bits: int) -> fmpq:
    """A power of two that brings a positive size to within a factor of 2 of 2^bits."""
    return fmpq(2) ** (bits - size.p.bit_length() + size.q.bit_length())
