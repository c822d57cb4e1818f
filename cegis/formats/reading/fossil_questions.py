"""The question that each of FOSSIL's certificates is nearest to, and how the two differ."""

from __future__ import annotations

from typing import NamedTuple


class Kind(NamedTuple):
    question: str
    #: The set that each of its domains gives. XD is otherwise only where FOSSIL samples.
    sets: dict[str, str]
    note: str = ""


_REACH = {"XS": "safe", "XI": "initial", "XG": "target"}
_BARRIER = Kind("safe", {"XD": "domain", "XI": "initial", "XU": "unsafe"})
_NO_BALL = "FOSSIL leaves out a small ball round the origin. This asks more: that runs tend to it"

KINDS = {
    "LYAPUNOV": Kind(
        "stable",
        {"XD": "safe"},
        "FOSSIL checks that a function is positive and falls in XD. This asks that the origin is "
        "asymptotically stable, and reports a region of attraction, which may be less than XD.",
    ),
    "ROA": Kind("stable", {"XI": "initial"}, f"{_NO_BALL}, and that it is stable."),
    "BARRIER": _BARRIER,
    "BARRIERALT": _BARRIER,
    "STABLESAFE": Kind(
        "stable",
        {"XI": "initial", "XU": "unsafe"},
        f"{_NO_BALL}, that it is stable, and that they avoid XU even if they leave XD.",
    ),
    "RWA": Kind("reach-avoid", _REACH),
    "RWS": Kind("reach-avoid", _REACH),
    "RSWA": Kind("reach-stay", _REACH),
    "RSWS": Kind("reach-stay", _REACH),
    "RAR": Kind(
        "reach-avoid",
        {**_REACH, "XF": "final"},
        "this asks two questions: that runs from XI reach XG within XS, and that runs from XG "
        "stay in XF. A certificate or a TOML file holds one of them. A region is for the first.",
    ),
}
#: A law is designed for given starts, so LYAPUNOV with inputs takes all of XD for them.
CONTROLLED_LYAPUNOV = Kind(
    "stable",
    {"XD": "initial"},
    "FOSSIL checks that a function is positive and falls in XD. This asks more: that the origin "
    "is stable, and attracts every run from XD.",
)
