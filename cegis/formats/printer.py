"""Expressions, sets and numbers as text in the problem syntax, which parses back exactly."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from cegis.kernel.language.box import Box
from cegis.kernel.language.expr import Expr, fold, split_constant
from cegis.kernel.language.formula import And, Atom, Formula, opposite
from cegis.kernel.language.limits import MAX_DIGITS, MAX_TOKENS


def show_number(value: Fraction | int) -> str:
    """An exact decimal where there is one, else p/q."""
    above, below = value.as_integer_ratio()
    places = below.bit_length() - 1  # No power of 2 or 5 in `below` is higher.
    scaled, remainder = divmod(abs(above) * 10**places, below)
    digits = str(Decimal(scaled))  # Unlike str(int), this has no limit on length.
    if remainder or (places and len(digits) > MAX_DIGITS - 10):
        return f"{Decimal(above)}/{Decimal(below)}"
    sign, point, digits = "-" * (above < 0), len(digits) - places, digits.rstrip("0")
    if point < -5 or point > len(digits) + 9:
        return f"{sign}{digits[0]}.{digits[1:]}".rstrip(".") + f"e{point - 1}"
    whole = digits[:point].ljust(point, "0") if point > 0 else "0"
    return f"{sign}{whole}.{'0' * -point}{digits[max(point, 0) :]}".rstrip(".")


def show_rounded(value: Fraction, *, up: bool, digits: int = 6) -> str:
    """A bound in few digits, rounded to the side on which it stays true."""
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return show_number(Fraction(context.divide(*value.as_integer_ratio())))


def show(item: Expr | Formula) -> str:
    """Nested definitions can make an expression too long to write or read. That is cut short."""
    if not isinstance(item, Expr):
        return _formula(item)
    size: int = fold(item, lambda _, sizes: 1 + sum(sizes))
    return _expression(item) if size <= 2 * MAX_TOKENS else f"{item.op}(...)"


def _expression(node: Expr) -> str:
    match node.op:
        case "const":
            return show_number(node.value)
        case "var":
            return str(node.value)
        case "pi":
            return "pi"
        case "add":
            return _sum(node.args)
        case "mul":
            return _product(node.args)
        case "inv":
            return _product((node,))
        case "pow" if node.args[0].op == "inv":
            return f"{_tight(node.args[0].args[0], 'pow')}^-{node.value}"
        case "pow":
            return f"{_tight(node.args[0], 'pow')}^{node.value}"
    return f"{node.op}({', '.join(map(_expression, node.args))})"


def _tight(node: Expr, *also: str) -> str:
    """As a factor or a base: in brackets if it is a sum, a product, or one of `also`."""
    text = _expression(node)
    return f"({text})" if node.op in ("add", "mul", "inv", *also) else text


def _negative(term: Expr) -> bool:
    lead = term.args[0] if term.op == "mul" else term
    return lead.op == "const" and lead.value < 0


def _sum(terms: tuple[Expr, ...]) -> str:
    if len(terms) == 2 and _negative(terms[0]) and terms[1].op == "const" and terms[1].value > 0:
        terms = terms[::-1]  # 1 - x
    first, *others = map(_expression, terms)
    return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in others)


def _product(factors: tuple[Expr, ...]) -> str:
    scale = "1"
    if factors[0].op == "const":
        scale, factors = show_number(factors[0].value), factors[1:]
    rest = "".join(f"/{_tight(f.args[0])}" if f.op == "inv" else f"*{_tight(f)}" for f in factors)
    return scale[:-1] + rest[1:] if scale in ("1", "-1") and rest[0] == "*" else scale + rest


def _sides(atom: Atom) -> tuple[str, str, str]:
    """An atom as (expression, comparison, number)."""
    rest, offset = split_constant(atom.expr)
    weak = "" if atom.strict else "="
    if _negative(rest.args[0] if rest.op == "add" else rest):
        return _expression(opposite(rest)), "<" + weak, show_number(offset)
    return _expression(rest), ">" + weak, show_number(-offset)


def _formula(formula: Formula) -> str:
    if isinstance(formula, Atom):
        return " ".join(_sides(formula))
    if not isinstance(formula, And):
        return " or ".join(map(_grouped, formula.parts)) or "false"
    texts: list[str] = []
    last = None
    for part in formula.parts:
        sides = _sides(part) if isinstance(part, Atom) else None
        if last and sides and last[0] == sides[0] and last[1][0] + sides[1][0] == "><":
            texts[-1] = f"{last[2]} {last[1].replace('>', '<')} {' '.join(sides)}"  # 0 < x < 1
        else:
            texts.append(" ".join(sides) if sides else _grouped(part))
        last = sides
    return " and ".join(texts) or "true"


def _grouped(formula: Formula) -> str:
    return _formula(formula) if isinstance(formula, Atom) else f"({_formula(formula)})"


def write_number(value: Fraction) -> int | float | str:
    """A JSON number where that reads back exactly, and a string otherwise."""
    if value.denominator == 1 and abs(value) < 2**53:
        return value.numerator
    if 1e-300 < abs(value) < 1e300 and Fraction(repr(float(value))) == value:
        return float(value)
    return show_number(value)


def write_box(box: Box) -> dict[str, list[int | float | str]]:
    return {name: [write_number(low), write_number(high)] for name, low, high in box}


def place(box: Box) -> str:
    """The box's centre, for a message."""
    return ", ".join(
        f"{name} = {float(x):.6g}" if abs(x) < 1e300 else f"{name} beyond 1e300"
        for name, x in zip(box.names, box.centre, strict=True)
    )


Expr.printer = show
