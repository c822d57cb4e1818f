"""Pictures of problems, certificates and results. They are drawn in floats, and prove nothing.

matplotlib is loaded only when something is drawn.
"""

from __future__ import annotations

import os
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from cegis.errors import BackendMissing, InputError
from cegis.files import write_atomically
from cegis.plotting.options import Options

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cegis.plotting.scene import Subject

__all__ = ["Options", "draw", "figure", "save"]

_SUFFIXES = (".png", ".svg", ".pdf", ".gif")


def require(path: str | os.PathLike[str] | None = None) -> None:
    """Raise now, before any long work, what would stop a picture from being saved at `path`."""
    if path is not None and Path(path).suffix.lower() not in _SUFFIXES:
        endings = ", ".join(_SUFFIXES)
        raise InputError(f"cannot tell the format of {path}. End its name with one of {endings}.")
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        remedy = 'Install it with: pip install matplotlib (it is in the extra "plot")'
        raise BackendMissing(f"pictures need matplotlib ({error}). {remedy}") from None


def draw(subject: Subject, ax: Axes | None = None, **options: Unpack[Options]) -> Axes:
    """Draw one plane on the given axes, or on new ones from pyplot. See `Options`."""
    require()
    from cegis.plotting import layout, scene

    shown = scene.Scene.of(subject)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.4, 6), layout="constrained")[1]
    layout.on_axes(ax, shown, options)
    return ax


def figure(subject: Subject, **options: Unpack[Options]) -> Figure:
    """A whole figure, with several projections if there are more than two states."""
    require()
    from cegis.plotting import layout, scene

    return layout.whole_figure(scene.Scene.of(subject), options)


def save(subject: Subject, path: str | os.PathLike[str], **options: Unpack[Options]) -> None:
    """Write a PNG, SVG or PDF picture, or a GIF of the rounds that led to a result."""
    require(path)
    kind = Path(path).suffix.lower()[1:]
    if kind == "gif":
        from cegis.plotting import animation, scene

        write_atomically(path, animation.gif(scene.Scene.of(subject), options))
    else:
        stream = BytesIO()
        figure(subject, **options).savefig(stream, format=kind, dpi="figure")
        write_atomically(path, stream.getvalue())
