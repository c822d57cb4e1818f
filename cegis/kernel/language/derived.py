"""Functions that are written out in the operators, by identities with the same domain.

Where there is a choice, the form is one that interval arithmetic bounds tightly.
"""

from __future__ import annotations

from collections.abc import Callable

from cegis.kernel.errors import InputError
from cegis.kernel.language.expr import PI, ZERO, Expr, add, call


def _asin(x: Expr) -> Expr:
    if x.op == "const" and abs(x.value) > 1:
        raise InputError("asin and acos are undefined here. The argument must be in [-1, 1].")
    return 2 * call("atan", x / (1 + call("sqrt", 1 - x**2)))


def _hypot(x: Expr, y: Expr) -> Expr:
    return call("sqrt", add(x**2, y**2))


def _atan2(y: Expr, x: Expr) -> Expr:
    """It is undefined where it would jump: on the ray y = 0, x <= 0."""
    if y is ZERO and x.op == "const" and x.value <= 0:
        raise InputError(
            "atan2(y, x) is undefined where y = 0 and x <= 0. For that angle write pi."
        )
    return 2 * call("atan", y / (_hypot(x, y) + x))


def _sinh(x: Expr) -> Expr:
    return (call("exp", x) - call("exp", -x)) / 2


#: Each function's number of arguments, and its value.
DERIVED: dict[str, tuple[int, Callable[..., Expr]]] = {
    "asin": (1, _asin),
    "acos": (1, lambda x: PI / 2 - _asin(x)),
    "atan2": (2, _atan2),
    "sinh": (1, _sinh),
    "cosh": (1, lambda x: 1 + 2 * _sinh(x / 2) ** 2),
    "sigmoid": (1, lambda x: (1 + call("tanh", x / 2)) / 2),
    "relu": (1, lambda x: call("max", x, 0)),
    "hypot": (2, _hypot),
}
#: These are not functions in a problem that declares their name.
YIELDING = frozenset({*DERIVED, "cbrt"})
