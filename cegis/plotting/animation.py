"""The rounds of the loop as a GIF: each candidate, and the points where it failed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from cegis.attempts.attempt import Round
from cegis.attempts.method import ALL_SETS
from cegis.kernel.language.formula import Atom, Formula, all_of, any_of
from cegis.plotting import layout, style
from cegis.plotting.options import Options
from cegis.plotting.panel import Panel
from cegis.plotting.scene import Scene
from cegis.problem import Regions

_MOST_FRAMES = 24
_MILLISECONDS, _LAST_MILLISECONDS = 1300, 3500


def gif(scene: Scene, options: Options) -> bytes:
    """A frame for each round, or for some of them if they are many, and one for the verdict."""
    view = layout.views(scene, options)[0]
    figure, (ax,) = layout.blank([view])
    figure.set_dpi(100)
    panel = layout.paint(ax, view, replace(scene, certificate=None, history=()), options)
    # Every frame is drawn first and shown later, so that all share one legend and one layout.
    frames, drawn = [], set(ax.get_children())
    for title in _draw_frames(panel, scene, layout.caption(scene, view, options)):
        frames.append((title, set(ax.get_children()) - drawn))
        drawn = set(ax.get_children())
    heading, canvas = layout.finish(figure, "-", panel.entries, options), FigureCanvasAgg(figure)
    images = []
    for title, own in frames:
        for artist in set().union(*(artists for _, artists in frames)):
            artist.set_visible(artist in own)
        heading.set_text(title)
        data, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
        images.append(Image.frombytes("RGBA", size, data).convert("RGB"))
        figure.set_layout_engine("none")
    stream, times = BytesIO(), [_MILLISECONDS] * (len(images) - 1) + [_LAST_MILLISECONDS]
    images[0].save(stream, "GIF", save_all=True, append_images=images[1:], duration=times, loop=0)
    return stream.getvalue()


def _draw_frames(panel: Panel, scene: Scene, verdict: str) -> Iterator[str]:
    """Add what is particular to each frame in turn, and give its title."""
    history = scene.history
    # With every condition listed, each keeps its marker from frame to frame.
    none = {name: scene.starts[:0] for turn in history for name in turn.violations}
    for index in np.linspace(0, len(history) - 1, min(len(history), _MOST_FRAMES - 1)):
        turn = history[round(index)]
        panel.violations(none | {**turn.violations}, turn.box)
        if turn.functions:
            panel.region("candidate", _candidate(scene, turn), style.CANDIDATE)
            count = sum(map(len, turn.violations.values()))
            news = f"{count or 'no'} violation{'s' * (count != 1)}"
        else:
            news = "no candidate fits"
        yield f"step {round(index) + 1}, degree {turn.degree}: {news}"
    panel.evidence(scene)
    panel.violations(none | {**scene.violations}, scene.searched)
    yield verdict


def _candidate(scene: Scene, turn: Round) -> Formula:
    """The region that would be proved, if the candidate passed."""
    conditions = ALL_SETS.get(turn.conditions)
    guides = conditions.rules().guides if conditions else ()
    positive = any_of(Atom(guide.barrier.at(turn.functions, {}), True) for guide in guides)
    return all_of([Regions(scene.problem, turn.box).inside, positive])
