"""The rounds of the loop as a GIF: each candidate, and the points where it failed."""

from __future__ import annotations

from dataclasses import replace
from io import BytesIO

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from cegis.claims.conditions import CONSTRAINT_SETS
from cegis.claims.regions import Regions
from cegis.model.formula import Atom, Formula, all_of, any_of
from cegis.plotting import layout, style
from cegis.plotting.options import Options
from cegis.plotting.scene import Scene
from cegis.search.attempt import Round

MOST_FRAMES = 24
_MILLISECONDS, _LAST_MILLISECONDS = 1100, 3500


def gif(scene: Scene, options: Options) -> bytes:
    """A frame for each round, or for some of them if they are many, and one for the verdict."""
    rounds = [turn for turn in scene.history if turn.functions]
    view, count = layout.views(scene, options)[0], len(rounds)
    chosen = np.unique(np.linspace(0, count - 1, min(count, MOST_FRAMES - 1)).round().astype(int))
    figure, (ax,) = layout.blank([view])
    figure.set_dpi(100)
    backdrop = layout.paint(ax, view, replace(scene, certificate=None, history=()), options)
    always = set(ax.get_children())

    # Every frame is drawn first and shown later, so that all share one legend and one layout.
    frames: list[tuple[str, set[Artist]]] = []
    conditions = sorted({name for turn in scene.history for name in turn.violations})
    for number in [*chosen, None]:
        before = set(ax.get_children())
        if number is None:
            title = layout.caption(scene, view, options)
            backdrop.scene = scene
            backdrop.evidence()
            found, box = scene.violations, scene.searched
        else:
            turn = rounds[number]
            found, box = turn.violations, turn.box
            points = sum(map(len, found.values()))
            title = f"round {number + 1}, degree {turn.degree}: {points or 'no'} violations"
            backdrop.region("candidate", _candidate(scene, turn), style.CANDIDATE)
        # With every condition listed, each keeps its marker from frame to frame.
        backdrop.violations({name: found.get(name, scene.starts[:0]) for name in conditions}, box)
        frames.append((title, set(ax.get_children()) - before))
    layout.finish(figure, "-", backdrop.entries, options)

    images = []
    for title, own in frames:
        for artist in set(ax.get_children()) - always:
            artist.set_visible(artist in own)
        figure.suptitle(title, **style.LITERAL)
        images.append(_image(figure))
        figure.set_layout_engine("none")
    stream, durations = BytesIO(), [_MILLISECONDS] * len(chosen) + [_LAST_MILLISECONDS]
    images[0].save(
        stream, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
    )
    return stream.getvalue()


def _candidate(scene: Scene, turn: Round) -> Formula:
    """The region that would be proved, if the candidate passed."""
    conditions = CONSTRAINT_SETS.get(turn.conditions)
    guides = conditions.rules().guides if conditions else ()
    positive = any_of(Atom(guide.barrier.at(turn.functions, {}), True) for guide in guides)
    return all_of([Regions(scene.problem, turn.box).inside, positive])


def _image(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    data, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    return Image.frombytes("RGBA", size, data).convert("RGB")
