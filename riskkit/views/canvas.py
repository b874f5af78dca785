"""From frames and data to pixels.

Axes, ticks and legends are most of the work of a figure. A canvas draws them once, keeps their
pixels, and for each later picture draws only the data and the titles on a copy.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..support.arrays import Array
from . import style
from .frames import Frame
from .style import Look

SCREEN_DPI = 96
# In inches. Margins are fixed, since a layout engine would move the axes and double the time.
_WIDTH_ALONE, _WIDTH_IN_PAIRS = 7.0, 4.9
_HEIGHT_TALL, _HEIGHT_ALONE, _HEIGHT_IN_ROWS = 4.2, 3.6, 3.1
_MARGINS = {  # left, bottom, right, top
    "flat": (0.9, 0.55, 0.3, 0.4),
    "solid": (0.4, 0.45, 0.4, 0.3),
    "bare": (0.15, 0.1, 0.15, 0.4),
}
_HEADING, _LEGEND_ROW, _LEGEND_SAMPLE, _LETTER = 0.2, 0.21, 0.55, 0.068


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure as pixels.

    Attributes
    ----------
    rgba : array of bytes, (row, column, 4)
    dpi : float
    alt, caption : str
        What the picture holds, for a reader who cannot see it; and what to see in it.
    notes : tuple of str
        Warnings, and what the shading means.
    """

    rgba: Array
    dpi: float
    alt: str
    caption: str = ""
    notes: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        """The width in the pixels of a web page."""
        return round(self.rgba.shape[1] * SCREEN_DPI / self.dpi)

    @property
    def height(self) -> int:
        return round(self.rgba.shape[0] * SCREEN_DPI / self.dpi)

    @cached_property
    def png(self) -> bytes:
        """The PNG file. Above the screen's resolution it has 256 colours, to keep it small."""
        image, data = Image.fromarray(self.rgba).convert("RGB"), io.BytesIO()
        if self.dpi <= SCREEN_DPI:
            image.save(data, "png", compress_level=1)
        else:
            image.quantize(method=Image.Quantize.MAXCOVERAGE).save(data, "png")
        return data.getvalue()


@dataclass(frozen=True)
class Scene:
    """All that decides the background of a figure: its axes, ticks and legends."""

    frames: tuple[Frame, ...]
    azimuth: float
    elevation: float
    fonts: tuple[str, ...]
    dpi: float


class _Arrangement:
    """Places panels two to a row, each above its legend, or with one legend for all."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        """Work out the size of the figure and of its parts, in inches."""
        self.columns = min(len(frames), 2)
        rows = math.ceil(len(frames) / self.columns)
        self.cell_width = _WIDTH_ALONE if self.columns == 1 else _WIDTH_IN_PAIRS
        self.width = self.cell_width * self.columns
        self.cell_height = _HEIGHT_ALONE if rows == 1 else _HEIGHT_IN_ROWS
        if any(each.tall for each in frames):
            self.cell_height = _HEIGHT_TALL
        self.shared, self.own = _legends(frames)
        beneath = max(_legend_height(each, self.cell_width) for each in self.own)
        self.row_height = self.cell_height + beneath
        self.foot = _legend_height(self.shared, self.width)
        if any(each.heading for each in frames):  # keep room for the legend of grey areas
            self.foot = max(self.foot, _legend_height([style.IMPLAUSIBLE], self.width))
        self.height = rows * self.row_height + self.foot

    def corner(self, k: int) -> tuple[float, float]:
        """The lower left corner of panel k, in inches."""
        row, column = divmod(k, self.columns)
        return column * self.cell_width, self.height - row * self.row_height - self.cell_height

    def box(self, k: int, frame: Frame) -> tuple[float, float, float, float]:
        """The left, bottom, width and height of panel k's axes, as shares of the figure."""
        kind = "solid" if frame.is_3d else "bare" if frame.bare else "flat"
        (x, y), (left, bottom, right, top) = self.corner(k), _MARGINS[kind]
        top += _HEADING if frame.heading else 0
        return (
            (x + left) / self.width,
            (y + bottom) / self.height,
            (self.cell_width - left - right) / self.width,
            (self.cell_height - bottom - top) / self.height,
        )

    def put_legends(self, figure: Figure) -> None:
        """Draw the shared legend at the foot, and each other legend under its panel."""
        legends = [(self.shared, (0.0, self.foot), self.width)]
        legends += [(looks, self.corner(k), self.cell_width) for k, looks in enumerate(self.own)]
        for looks, (x, y), width in legends:
            if looks:
                figure.legend(
                    [each.sample() for each in looks],
                    # The space keeps matplotlib from hiding a name that begins with an underscore.
                    [f" {each.label}" for each in looks],
                    loc="upper center",
                    bbox_to_anchor=((x + width / 2) / self.width, y / self.height),
                    ncols=_legend_columns(looks, width),
                    borderaxespad=0,
                    handletextpad=0.3,
                    columnspacing=1.3,
                )


def _legends(frames: Sequence[Frame]) -> tuple[list[Look], list[list[Look]]]:
    """The entries at the foot of the figure, and those under each panel."""
    own = [[look for look in each.looks if look.label] for each in frames]
    every = dict.fromkeys(look for each in frames for look in each.looks)
    shared = [look for look in every if look.label]
    ambiguous = len({replace(look, label="") for look in every}) < len(every)
    if ambiguous or len(shared) > max(map(len, own)) + 1:
        return [], own
    return shared, [[] for _ in frames]


def _legend_columns(looks: Sequence[Look], width: float) -> int:
    """The greatest number of columns that fit. Matplotlib fills one after the other."""
    widths = np.array([_LEGEND_SAMPLE + _LETTER * len(each.label) for each in looks])
    for rows in range(1, len(looks)):
        columns = math.ceil(len(looks) / rows)
        if sum(each.max() for each in np.array_split(widths, columns)) <= width:
            return columns
    return 1


def _legend_height(looks: Sequence[Look], width: float) -> float:
    rows = math.ceil(len(looks) / _legend_columns(looks, width))
    return rows * _LEGEND_ROW + 0.08 if rows else 0.0


class Canvas:
    """A figure whose background is used again for as long as its scene stays the same."""

    def __init__(self) -> None:
        self._scene: Scene | None = None

    def paint(self, scene: Scene, titles: Sequence[str], draw: Callable[[int, Any], None]) -> Array:
        """Return the pixels, after `draw(k, ax)` has put the data on each panel."""
        settings = style.SETTINGS | {"font.family": list(scene.fonts)}
        with style.LOCK, matplotlib.rc_context(settings), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # fonts.py has warned
            if scene != self._scene:
                self._build(scene)
            self._agg.restore_region(self._background)
            for k, ax in enumerate(self._axes):
                self._paint_data(k, ax, draw)
                ax.title.set_text(textwrap.shorten(titles[k], self._title_room, placeholder="…"))
                ax.draw_artist(ax.title)
            return np.array(self._agg.buffer_rgba())

    def _build(self, scene: Scene) -> None:
        """Draw the axes, ticks and legends, and keep their pixels as the background."""
        self._scene, layout = None, _Arrangement(scene.frames)
        figure = Figure(figsize=(layout.width, layout.height), dpi=scene.dpi, facecolor="white")
        self._agg, self._axes = FigureCanvasAgg(figure), []
        for k, frame in enumerate(scene.frames):
            projection = "3d" if frame.is_3d else None
            ax: Any = figure.add_axes(layout.box(k, frame), projection=projection)
            if frame.is_3d:
                ax.view_init(azim=scene.azimuth, elev=scene.elevation)
            frame.put_on(ax)
            ax.set_title("", y=1.0, pad=6 + 72 * _HEADING if frame.heading else 6)
            ax.title.set_y(1.0)  # three-dimensional axes lower it
            over = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "center"}
            ax.annotate(frame.heading, (0.5, 1), (0, 6), color=style.colour(frame.heading), **over)
            self._axes.append(ax)
        layout.put_legends(figure)
        self._agg.draw()
        self._background = self._agg.copy_from_bbox(figure.bbox)
        self._scene, self._title_room = scene, int(12.5 * layout.cell_width)

    @staticmethod
    def _paint_data(k: int, ax: Any, draw: Callable[[int, Any], None]) -> None:
        """Draw one panel's data over the background, and remove them from the axes again."""
        background = set(ax.get_children())
        try:
            draw(k, ax)
            data = [each for each in ax.get_children() if each not in background]
            for each in sorted(data, key=lambda artist: artist.zorder):
                if hasattr(each, "do_3d_projection"):
                    each.do_3d_projection()
                ax.draw_artist(each)
        finally:
            # Remove one at a time, since removing a contour also removes its labels.
            while added := [each for each in ax.get_children() if each not in background]:
                added[0].remove()
