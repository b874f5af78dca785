"""The axes and the legend of a panel. They stay the same while a slider moves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..support.arrays import Array
from ..support.errors import number
from . import style
from .style import Look

_ROUND_STEPS = [1, 2, 5, 10]
_LONGEST_LABEL = 38  # letters to a line


@dataclass(frozen=True)
class Axis:
    """An axis from `low` to `high`. It grows to hold `needed`, the range of its data, if given."""

    label: str
    low: float
    high: float
    needed: tuple[float, float] | None = field(default=None, compare=False)
    log: bool = False
    whole: bool = False  # ticks at whole numbers only
    names: tuple[str, ...] = ()  # of the ticks at 1, 2, ...

    @classmethod
    def around(cls, label: str, values: Array, margin: float = 0.04, whole: bool = False) -> Axis:
        low, high = extent(values)
        room = margin * (high - low) if high > low else 0.05 * abs(high) or 1.0
        return cls(label, low - room, high + room, (low, high), whole=whole)

    @classmethod
    def of_scatter(cls, label: str, values: Array, limits: Iterable[float]) -> Axis:
        """An axis for dots. Under a slider, 2 % of them may leave at each end before it grows."""
        shown = cls.around(label, np.r_[values, [*limits]], 0.1)
        return replace(shown, needed=extent(np.quantile(values, [0.02, 0.98])))

    @classmethod
    def from_zero(cls, label: str, values: Array, top: float | None = None) -> Axis:
        """An axis for risks and densities, with room for a slider to raise them a little."""
        low, high = extent(values)
        if top is not None:
            return cls(label, min(low, 0.0), number("top", top, above=min(low, 0.0)))
        if low < 0:
            return cls.around(label, values)
        high = max(high, style.SMALLEST)
        top = MaxNLocator(6, steps=_ROUND_STEPS).tick_values(0, 1.1 * high)[-1]
        return cls(label, 0.0, min(top, 1.02) if high <= 1 else top, (0.0, high))

    @classmethod
    def decades(cls, label: str, values: Array, floor: float, top: float | None = None) -> Axis:
        least, most = extent(np.maximum(values, number("floor", floor, above=0)))
        top = None if top is None else number("top", top, above=floor)
        low = floor if top else 10.0 ** math.floor(math.log10(max(least, floor)))
        high = top or max(10.0 ** math.ceil(math.log10(most) - 1e-9), 10 * low)
        return cls(label, low, high, None if top else (least, most), log=True)

    def same_scale_as(self, other: Axis) -> bool:
        return (self.label, self.log, self.names) == (other.label, other.log, other.names)

    def kept_as(self, first: Axis) -> Axis:
        """The first picture's axis, extended in a few large steps if the data would leave it."""
        if self.needed is None or not self.same_scale_as(first):
            return self
        if self.log:
            return replace(self, low=min(self.low, first.low), high=max(self.high, first.high))
        step = (first.high - first.low) / 4
        down = max(math.ceil((first.low - self.needed[0]) / step - 1e-9), 0)
        up = max(math.ceil((self.needed[1] - first.high) / step - 1e-9), 0)
        return replace(self, low=first.low - down * step, high=first.high + up * step)


def extent(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)


@dataclass(frozen=True)
class Frame:
    """Two axes or three. A `bare` frame shows none, and a `square` one has one scale on both."""

    axes: tuple[Axis, ...]
    looks: tuple[Look, ...] = ()
    grid: bool = False
    bare: bool = False
    square: bool = False
    tall: bool = False
    heading: str = ""  # the z label of a surface or a map, which is written above it

    @property
    def is_3d(self) -> bool:
        return len(self.axes) == 3

    def same_scale_as(self, other: Frame) -> bool:
        pairs = zip(self.axes, other.axes, strict=False)
        return self.is_3d == other.is_3d and all(a.same_scale_as(b) for a, b in pairs)

    def kept_as(self, first: Frame) -> Frame:
        if self.is_3d != first.is_3d:
            return self
        pairs = zip(self.axes, first.axes, strict=True)
        return replace(self, axes=tuple(a.kept_as(b) for a, b in pairs))

    def put_on(self, ax: Any) -> None:
        """Give Matplotlib's axes these limits, ticks, labels and proportions."""
        for name, axis in zip("xyz", self.axes, strict=False):
            (_set_3d_axis if self.is_3d else _set_2d_axis)(ax, name, axis)
        ax.set_autoscale_on(False)
        if self.is_3d:
            shape, zoom = ((1, 1, 1), 1.1) if self.bare else ((4, 4, 2.8), 1.05)
            ax.set_box_aspect(shape, zoom=zoom)
        elif self.square:
            ax.set_aspect("equal")
            ax.apply_aspect()
        if self.grid:
            ax.grid(axis="y")
        if self.bare:
            ax.set_axis_off()


def bare(*limits: tuple[float, float], looks: Sequence[Look] = (), square: bool = False) -> Frame:
    """The frame of a diagram."""
    axes = tuple(Axis("", *each) for each in limits)
    return Frame(axes, tuple(looks), bare=True, square=square, tall=square or len(axes) == 3)


def _set_2d_axis(ax: Any, name: str, axis: Axis) -> None:
    """Set the label, the ticks and the limits of one axis of a flat chart."""
    ticks = getattr(ax, f"{name}axis")
    ticks.set_label_text(style.wrapped(axis.label, 60 if name == "x" else _LONGEST_LABEL))
    if axis.log:  # labelled without mathtext, which is slow
        ax.set(**{f"{name}scale": "log"})
        ticks.set_major_locator(LogLocator(numticks=8))
        ticks.set_major_formatter(FuncFormatter(lambda x, _: style.power_of_ten(math.log10(x))))
        ticks.set_minor_locator(NullLocator())
    elif axis.names:
        ticks.set_ticks(range(1, len(axis.names) + 1), axis.names)
    else:
        locator = MaxNLocator(7, steps=_ROUND_STEPS, integer=axis.whole, min_n_ticks=1)
        ticks.set_major_locator(locator)
    ax.set(**{f"{name}lim": (axis.low, axis.high)})


def _set_3d_axis(ax: Any, name: str, axis: Axis) -> None:
    """Set one axis of a 3D chart. A logarithmic axis is drawn as a linear one of exponents."""
    ticks, upright = getattr(ax, f"{name}axis"), name == "z"
    ticks.set_label_text("" if upright else style.wrapped(axis.label, 34), fontsize=9)
    ticks.set_tick_params(labelsize=8, pad=3 if upright else 0)
    ticks.labelpad = 9
    steps = [1, 2, 3, 4, 5, 10] if axis.log else _ROUND_STEPS
    ticks.set_major_locator(MaxNLocator(5 if upright else 4, steps=steps, integer=axis.log))
    if axis.log:
        ticks.set_major_formatter(FuncFormatter(lambda z, _: style.power_of_ten(z)))
    elif upright:
        ticks.set_major_formatter(FuncFormatter(lambda z, _: f"{z:.3g}"))
    ends = axis.low, axis.high
    ax.set(**{f"{name}lim": np.log10(ends) if axis.log else ends})
