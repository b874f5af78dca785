"""Values over a grid, as a surface or as a contour map."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.digits import SMALLEST, significant
from ..support.errors import InputError
from . import style
from .charts import Numbers
from .frames import Axis, Frame, extent
from .panels import Panel, View
from .style import numbers

# From each quarter turn, the signs of x and y at the corner nearest the viewer.
_NEAR_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
_GREY = np.array([0.62, 0.62, 0.62])
_CONTOURS = {"colors": "#222222", "linewidths": 0.7}


def _range_text(low: float, high: float) -> str:
    """The range of z in words. It tells the height of a map's parts that have no contour."""
    if max(abs(low), abs(high)) < SMALLEST:
        return f"all < {SMALLEST:g}"
    start = "up" if abs(low) < SMALLEST else f"from {significant(low, 2)}"
    return f"{start} to {significant(high, 2)}"


def _corners(grid: Array) -> Array:
    """(cell, corner), each cell's in order around it."""
    around = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack(around, axis=-1).reshape(-1, 4)


@dataclass(repr=False, eq=False)
class Surface(Panel):
    """A surface from your own numbers; `risk_surface` works them out from a case.

    Parameters
    ----------
    x, y : array
        The two axes, or the grids that `numpy.meshgrid` makes of them.
    z : array
        A row for each y. NaN leaves a gap.
    labels : three str
        Those of x, y and z. The last sets the colour, if it names the consumer or producer.
    title : str
    log : bool
        Whether z is on a logarithmic scale.
    floor, top : float
        The least z on that scale, and where the z axis ends.
    contour : bool
        Show a labelled contour map. In `explore` the reader can switch.
    implausible : array of bool
        The points to shade.

    Examples
    --------
    >>> x = np.linspace(0, 0.2, 11)
    >>> views.Surface(x, x, 1 - np.outer(1 - x, 1 - x), ["first", "second", "total"], contour=True)
    total 0 to 0.36
    """

    x: ArrayLike
    y: ArrayLike
    z: Numbers
    labels: Sequence[str]
    _: KW_ONLY
    title: str = ""
    log: bool = False
    floor: float = 1e-8
    top: float | None = None
    contour: bool = False
    implausible: ArrayLike = False

    def __post_init__(self) -> None:
        x, y, z = numbers(self.x), numbers(self.y), numbers(self.z)
        if x.ndim == 1:
            x, y = np.meshgrid(x, y)
        if not x.shape == y.shape == z.shape or z.ndim != 2 or min(z.shape) < 2:
            raise InputError(
                f"z has the shape {z.shape}, and the grid {x.shape}; give a row of z for each y, "
                "and at least two of each."
            )
        self._x, self._y, self._z = x, y, z
        self._shaded = np.broadcast_to(self.implausible, z.shape) & np.isfinite(z)

    def viewed(self, view: View) -> Surface:
        shown = copy.copy(self)
        if view.contour is not None:
            shown.contour = view.contour
        return shown

    def _z_axis(self) -> Axis:
        if self.log:
            return Axis.decades(self.labels[2], self._z, self.floor, self.top)
        return Axis.from_zero(self.labels[2], self._z, self.top)

    def _heights(self, values: ArrayLike) -> Array:
        return np.log10(np.maximum(values, self.floor)) if self.log else np.asarray(values)

    def _colours(self, heights: Array, axis: Axis) -> Array:
        """From pale at the foot of the axis, through the bearer's colour, to dark at its top."""
        base = np.array(to_rgb(style.colour(self.labels[2], otherwise=1)))
        shades = np.array([0.88 + 0.12 * base, 0.15 + 0.85 * base, 0.7 * base])
        low, high = self._heights([axis.low, axis.high])
        steps = np.linspace(low, high, len(shades))
        return np.column_stack([np.interp(heights, steps, each) for each in shades.T])

    def hidden_share(self) -> Array:
        """For each quarter turn, a measure of how far the surface rises towards the viewer."""
        heights = self._heights(self._z)
        low, high = extent(heights)
        heights = (np.nan_to_num(heights, nan=low) - low) / (high - low or 1)
        rise = [
            heights[along == along.max()].mean() - heights[along == along.min()].mean()
            for along in (self._x, self._y)
        ]
        # A slight slope hides nothing and counts as 0, so that the usual view is kept.
        towards = np.maximum(_NEAR_CORNERS @ rise - 0.1, 0) ** 2
        return towards + np.maximum(_NEAR_CORNERS * rise - 0.3, 0).sum(axis=1) / 4

    def frame(self) -> Frame:
        margin = 0 if self.contour else 0.05  # or the ticks of two axes collide at the near corner
        x = Axis.around(self.labels[0], self._x, margin)
        y = Axis.around(self.labels[1], self._y, margin)
        axes = (x, y) if self.contour else (x, y, self._z_axis())
        looks = (style.IMPLAUSIBLE,) if self._shaded.any() else ()
        return Frame(axes, looks, tall=True, heading=self.labels[2])

    def draw(self, ax: Any, frame: Frame) -> None:
        if not np.isfinite(self._z).any():
            return
        if self.contour:
            self._draw_map(ax)
        else:
            self._draw_surface(ax, frame.axes[2])

    def _draw_surface(self, ax: Any, axis: Axis) -> None:
        heights = self._heights(np.minimum(self._z, axis.high))
        cells = np.stack([_corners(each) for each in (self._x, self._y, heights)], axis=-1)
        colours = self._colours(cells[..., 2].mean(axis=1), axis)
        # Make each cell as grey as the mean of its corners, so that the grey has a smooth edge.
        colours += 0.7 * _corners(self._shaded).mean(axis=1, keepdims=True) * (_GREY - colours)
        whole = np.isfinite(cells).all(axis=(1, 2))
        if whole.any():
            look = {"facecolors": colours[whole], "edgecolors": "#00000030", "linewidths": 0.25}
            ax.add_collection3d(Poly3DCollection(cells[whole], **look), autolim=False)

    def _crossed_levels(self) -> Array:
        """Round values that z passes. A linear scale has two more, for small risks."""
        axis, (low, high) = self._z_axis(), extent(self._z)
        if self.log:
            ends, low = np.log10([axis.low, axis.high]), max(low, 1.001 * self.floor)
            levels = np.power(10.0, MaxNLocator(8, integer=True).tick_values(*ends))
        else:
            levels = np.array(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(axis.low, axis.high))
            if axis.low >= 0:
                small = 10.0 ** (np.floor(np.log10(levels[1] / 2)) - np.array([1, 0]))
                levels = np.r_[small, levels[1:]]
        return levels[(low < levels) & (levels < high)]

    def _draw_map(self, ax: Any) -> None:
        """Draw filled contours, the grey area, labelled contour lines, and the range of z."""
        axis, grid = self._z_axis(), (self._x, self._y, self._heights(self._z))
        levels = self._crossed_levels()
        heights = self._heights(levels)
        low, high = extent(grid[2])
        edges = np.r_[low - abs(low) - 1, heights, high + abs(high) + 1]
        middles = (np.r_[low, heights] + np.r_[heights, high]) / 2
        pale = 0.3 + 0.7 * self._colours(middles, axis)  # so that the labels can be read
        ax.contourf(*grid, edges, colors=pale)
        if self._shaded.any():
            look = {"colors": [_GREY], "alpha": 0.6}
            ax.contourf(self._x, self._y, self._shaded.astype(float), [0.5, 1.5], **look)
        if len(levels):
            lines = ax.contour(*grid, heights, linestyles="-", **_CONTOURS)
            texts = {z: f"{x:g}".replace("e-0", "e-") for z, x in zip(heights, levels, strict=True)}
            for label in ax.clabel(lines, fmt=texts, fontsize=8.5, inline_spacing=3):
                label.set_clip_on(False)
        beside = {"rotation": 90, "va": "center", "fontsize": 8.5, "transform": ax.transAxes}
        ax.text(1.03, 0.5, _range_text(*extent(self._z)), **beside)

    def draw_faintly(self, ax: Any, frame: Frame) -> None:
        """A map's contours, or the four edges of a surface."""
        look = {"alpha": 1.5 * style.FAINT, "zorder": 3}
        if self.contour:
            if len(levels := self._crossed_levels()):
                grid = self._x, self._y, self._heights(self._z)
                ax.contour(*grid, self._heights(levels), linestyles=":", **_CONTOURS, **look)
            return
        grids = self._x, self._y, self._heights(np.minimum(self._z, frame.axes[2].high))
        rim = [np.r_[g[0], g[:, -1], g[-1, ::-1], g[::-1, 0]] for g in grids]
        ax.plot(*rim, color="#222222", linewidth=1, **look)

    def description(self) -> str:
        kind = "Contour map" if self.contour else "Surface"
        return "{} of {} over {} and {}".format(kind, self.labels[2], *self.labels[:2])

    def summary(self) -> str:
        shaded = f"; {self._shaded.mean():.0%} implausible" if self._shaded.any() else ""
        return f"{self.labels[2]} {style.span_text(self._z)}{shaded}"
