"""Numbers as they are written, read exactly."""

from __future__ import annotations

import re
from fractions import Fraction

from cegis.kernel.errors import InputError
from cegis.kernel.language.limits import MAX_DIGITS, checked, too_many_digits
from cegis.kernel.language.syntax import NUMBER, shorten

_SIGNED = re.compile(rf"\s*([-+]?{NUMBER.pattern})(?:\s*/\s*({NUMBER.pattern}))?\s*")


def parse_number(text: str) -> Fraction:
    """The exact value of a decimal such as -1.5e-3, or of a ratio such as 1/3."""
    if len(text) > 3 * MAX_DIGITS:
        raise too_many_digits()
    if not (match := _SIGNED.fullmatch(text)):
        raise InputError(f"'{shorten(text)}' is not a number. Write one like 0.25, 1e-3 or 1/3.")
    above, below = match.groups()
    if below is None:
        return _decimal(above)
    if not (denominator := _decimal(below)):
        raise InputError(f"'{shorten(text)}' divides by zero.")
    return checked(_decimal(above) / denominator)


def _decimal(text: str) -> Fraction:
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    if len(whole.lstrip("+-") + decimals) > MAX_DIGITS or len(exponent) > 5:
        raise too_many_digits()
    digits, shift = int(whole + decimals), int(exponent or 0) - len(decimals)
    if abs(shift) > 2 * MAX_DIGITS:
        raise too_many_digits()
    return checked(Fraction(digits * 10**shift) if shift >= 0 else Fraction(digits, 10**-shift))
