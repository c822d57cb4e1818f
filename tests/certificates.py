"""Certificates written by hand, as docs/certificates.md describes them: no levels, no evidence."""

from copy import deepcopy


def written(dynamics, safe, initial, target, box, functions, time=1000, **others):
    """`others` are further fields, or the problem's `disturbances` and `controls`."""
    problem = {"dynamics": dynamics, "sets": {"safe": safe, "initial": initial, "target": target}}
    problem |= {key: others.pop(key) for key in ("disturbances", "controls") if key in others}
    head = {"format": 1, "problem": problem, "box": box, "conditions": "local"}
    return head | {"functions": functions, "reach_time_bound": time} | others


def changed(certificate, path, value):
    """A copy with the entry at a dotted path replaced."""
    copy = entry = deepcopy(certificate)
    *outer, last = path.split(".")
    for key in outer:
        entry = entry[key]
    entry[last] = value
    return copy


def drift(conditions="local", beta=None, **functions):
    """x' = 1 from [0, 0.5] to x > 1, which takes until t = 1. The box is the safe set."""
    sets = "-1 < x < 2", "0 <= x <= 0.5", "x > 1"
    extra = {} if beta is None else {"beta": beta}
    functions = functions or {"v": "x + 0.5"}
    return written({"x": "1"}, *sets, {"x": [-1, 2]}, functions, conditions=conditions, **extra)


def decay(initial="x^2 + y^2 <= 1", v="3 - x^2 - y^2", **others):
    """A spiral into the origin, along which the radius is r exp(-t)."""
    sets = "x^2 + y^2 < 4", initial, "x^2 + y^2 < 0.25"
    box = {"x": [-2, 2], "y": [-2, 2]}
    return written({"x": "y - x", "y": "-x - y"}, *sets, box, {"v": v}, **others)


#: One true certificate for each constraint set.
EACH_SET = {
    "local": drift(),
    "ranked": drift("ranked", v="(x + 0.5)*(3 - x)^4", w="x"),
    "either": drift("either", v1="x - 0.25", v2="x + 0.5"),
    "prajna": drift("prajna", v="-x"),
    "korda": drift("korda", "0.1", v="(x + 0.5)*(x - 2)*(x + 2)^2", w="10"),
    "exponential": drift("exponential", "0.1", v="(x + 0.5)*(2 - x)*(x + 2)^2"),
    "asymptotic": drift("asymptotic", v="(x + 0.5)*(2 - x)*(x + 2)^2", w="20*x"),
    "general": drift("general", "x^2/10", v="(x + 0.5)*(2 - x)*(x + 2)^2", w="20*x"),
    "combined": drift("combined", "0.1", v1="0", v2="(x + 0.5)*(2 - x)*(x + 2)^2", w="0"),
}
