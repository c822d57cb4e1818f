"""Exact scaling, so that coefficients can be rounded to integers of a chosen length."""

from flint import fmpq, fmpq_mpoly


def scale_to_bits(size: fmpq, bits: int) -> fmpq:
    """A power of two that brings a positive size to within a factor of 2 of 2^bits."""
    return fmpq(2) ** (bits - size.p.bit_length() + size.q.bit_length())


def rounded(polynomial: fmpq_mpoly, degree: int) -> fmpq_mpoly:
    """The terms up to a degree, with each coefficient rounded to an integer."""
    terms = {k: (c + fmpq(1, 2)).floor() for k, c in polynomial.terms() if sum(k) <= degree}
    return polynomial.context().from_dict({k: c for k, c in terms.items() if c})
