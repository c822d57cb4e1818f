"""A result as a notebook shows it."""

from __future__ import annotations

from base64 import b64encode
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING

from cegis import plotting
from cegis.errors import CegisError
from cegis.plotting import style

if TYPE_CHECKING:
    from cegis.findings import Findings

_COLOURS = {"proved": style.GREEN, "refuted": style.VERMILION, "unknown": style.ORANGE}


def card(result: Findings) -> str:
    """Its words, and its picture if one can be drawn. MathJax leaves a <pre> alone."""
    verdict, colon, rest = str(result).partition(":")
    frame = f"border-left: 4px solid {_COLOURS[result.verdict]}; padding-left: 1em"
    words = f'<pre style="white-space: pre-wrap"><b>{verdict}</b>{colon}{escape(rest)}</pre>'
    return f'<div style="{frame}">{words}{_picture(result)}</div>'


def _picture(result: Findings) -> str:
    stream = BytesIO()
    try:
        plotting.figure(result).savefig(stream, format="png", dpi=80)
    except CegisError:
        return ""
    source = "data:image/png;base64," + b64encode(stream.getvalue()).decode()
    return f'<img src="{source}" alt="The sets and some runs" style="max-width: 100%">'
