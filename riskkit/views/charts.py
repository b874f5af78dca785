"""Flat charts of the user's own numbers: lines, histograms and box plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from matplotlib.cbook import boxplot_stats
from numpy.typing import ArrayLike

from ..engine.estimate import Estimate
from ..support.arrays import Array
from ..support.errors import InputError
from . import style
from .frames import Axis
from .style import Look, numbers
from .traces import Chart, Marks, Trace, area_under, positions, reference_lines, shaded_spans

Numbers = ArrayLike | Estimate | Sequence[Estimate]


@dataclass(repr=False, eq=False)
class Curves(Chart):
    """Lines from your own numbers; `risk_curve` works them out from a case.

    Parameters
    ----------
    x : array
    lines : dict
        The y of each line, by its label. One that names the consumer or producer has their colour.
    xlabel, ylabel, title : str
    log, logx : bool
        Whether the y axis, and the x axis, is logarithmic.
    floor : float
        The least value on a logarithmic axis.
    top : float
        Where the y axis ends. Give it to keep that axis still however far a slider goes.
    points : dict
        Dots (x, y), by label.
    marks, levels : dict
        The positions of upright lines, and of level ones, by label.
    implausible : array of bool
        The x to shade.

    Examples
    --------
    >>> n = np.arange(1, 11)
    >>> views.Curves(n, {"total": 1 - 0.95**n}, "components", "consumer's risk")
    total 0.05 to 0.4
    """

    x: Numbers
    lines: Mapping[str, Numbers]
    xlabel: str
    ylabel: str
    _: KW_ONLY
    title: str = ""
    log: bool = False
    logx: bool = False
    floor: float = 1e-8
    top: float | None = None
    points: Mapping[str, tuple[Numbers, Numbers]] = field(default_factory=dict)
    marks: Marks = field(default_factory=dict)
    levels: Marks = field(default_factory=dict)
    implausible: ArrayLike = False
    grid = True

    def __post_init__(self) -> None:
        size = numbers(self.x).size
        for label, values in self.lines.items():
            if (count := numbers(values).size) != size:
                raise InputError(f"the line {label!r} has {count} values, and x has {size}.")
        traces = self._traces()
        super().__init__("Line chart", traces, self._axes(traces), self._numbers(), self.title)

    def _traces(self) -> list[Trace]:
        """List the lines, the dots, the reference lines and the shaded spans."""
        x = numbers(self.x).ravel()
        traces, used = [], list[str]()
        for k, (label, values) in enumerate(self.lines.items()):
            # If the axes name both the consumer and the producer, the line gets a neutral colour.
            colour = style.colour(label, f"{self.xlabel} {self.ylabel}", otherwise=k)
            dashes = style.DASHES[used.count(colour) % 4]
            look = Look(label if len(self.lines) > 1 else "", colour, dashes)
            traces.append(Trace(look, x, numbers(values).ravel(), kept_faint=True))
            used.append(colour)
        for k, (label, point) in enumerate(self.points.items()):
            look = Look(label, dashes="", marker="os^Dv"[k % 5], hollow=bool(k % 2))
            at = np.broadcast_arrays(numbers(point[0]), numbers(point[1]))
            traces.append(Trace(look, at[0], at[1], kept_faint=True))
        traces += reference_lines(self.marks) + reference_lines(self.levels, spans="x")
        shaded = np.broadcast_to(self.implausible, x.shape)
        return traces + shaded_spans(style.IMPLAUSIBLE, x, shaded)

    def _axes(self, traces: list[Trace]) -> tuple[Axis, Axis]:
        x, y = positions(traces, "x"), positions(traces, "y")
        if self.logx:
            across = Axis.decades(self.xlabel, x, self.floor)
        else:
            across = Axis.around(self.xlabel, x, 0.02, whole=bool((x == np.round(x)).all()))
        if self.log:
            return across, Axis.decades(self.ylabel, y, self.floor, self.top)
        return across, Axis.from_zero(self.ylabel, y, self.top)

    def _numbers(self) -> str:
        parts = [f"{label} {style.span_text(numbers(y))}" for label, y in self.lines.items()]
        for label, (_, y) in self.points.items():
            if np.size(y := numbers(y)) <= len(self.lines):
                parts.append(f"{label} {', '.join(f'{each:.2g}' for each in y.ravel())}")
        return "; ".join(parts)


def _finite(samples: Mapping[str, ArrayLike]) -> dict[str, Array]:
    values = {label: np.asarray(each, float) for label, each in samples.items()}
    return {label: each[np.isfinite(each)] for label, each in values.items()}


def _moments_text(samples: dict[str, Array]) -> str:
    return "; ".join(
        f"{label} mean {np.mean(v):.5g}, sd {np.std(v):.2g}" if len(v) else f"{label} none"
        for label, v in samples.items()
    )


def _edges(values: Array, span: tuple[float, float] | None) -> Array:
    """The edges of the bins."""
    distinct, count = np.unique(values), int(np.clip(np.sqrt(len(values)), 8, 50))
    if span or not 1 < len(distinct) < len(values) / 2:
        return np.histogram_bin_edges(values, count, span)
    # For rounded values each bin holds a whole number of steps, so that all bins are comparable.
    step = np.median(np.diff(distinct))
    width = step * np.ceil(np.ptp(distinct) / count / step)
    return distinct[0] - step / 2 + width * np.arange(count + 2)


@dataclass(repr=False, eq=False)
class Histogram(Chart):
    """Samples on common bins.

    Parameters
    ----------
    samples : dict
        The values of each sample, by its label.
    xlabel, title : str
    curve : (x, y)
        A density to draw over them.
    marks : dict
        The positions of upright lines, by label.
    span : (low, high)
        The values to show. Give it to keep the bins and the axis still under a slider.

    Examples
    --------
    >>> views.Histogram({"results": [7.9, 8.0, 8.0, 8.1]}, "Sn (%)", marks={"limit": 8.5})
    results mean 8, sd 0.071
    """

    samples: Mapping[str, ArrayLike]
    xlabel: str
    _: KW_ONLY
    title: str = ""
    curve: tuple[Array, Array] | None = None
    marks: Marks = field(default_factory=dict)
    span: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        """Count the samples in common bins, and add any curve and marks."""
        samples, bars, outlines = _finite(self.samples), [], []
        edges = _edges(np.concatenate(list(samples.values())), self.span)
        for k, (label, sample) in enumerate(samples.items()):
            heights = np.histogram(sample, edges)[0] / np.diff(edges) / max(len(sample), 1)
            look = Look(label, style.NEUTRAL[1 + k % 4], fill=0.5)
            bars.append(area_under(look, np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)))
            outline = Look("", look.colour, width=0.8)
            outlines.append(replace(bars[-1], look=outline, kept_faint=True))
        curve = [Trace(Look("fitted density", width=1.5), *self.curve)] if self.curve else []
        traces = bars + outlines + curve + reference_lines(self.marks)
        across = Axis.around(self.xlabel, positions(traces, "x"))
        # A density may be infinite at an end, so the bars limit the height of the axis.
        heights = np.minimum(positions(traces, "y"), 1.5 * positions(bars, "y").max())
        up = Axis.from_zero("probability density", heights)
        super().__init__("Histogram", traces, (across, up), _moments_text(samples), self.title)


class Boxes(Histogram):
    """Samples as box plots, without outliers.

    Parameters
    ----------
    samples, title
        As for a `Histogram`.
    xlabel : str
        What the values are.
    marks : dict
        The positions of level lines, by label.
    curve, span
        Not used.

    Examples
    --------
    >>> views.Boxes({"before": [1, 2, 3], "after": [2, 3, 4]}, "Sn (%)")
    before mean 2, sd 0.82; after mean 3, sd 0.82
    """

    grid = True

    def __post_init__(self) -> None:
        """Make a box, two whiskers and a median line for each sample."""
        samples, thin, traces = _finite(self.samples), Look(width=1), []
        for at, box in enumerate(boxplot_stats(list(samples.values())), 1):
            sides = at + 0.25 * np.array([-1, 1, 1, -1, -1])
            traces += [
                Trace(thin, sides, [box[key] for key in ("q1", "q1", "q3", "q3", "q1")]),
                Trace(thin, (at, at), (box["whislo"], box["q1"])),
                Trace(thin, (at, at), (box["q3"], box["whishi"])),
                Trace(Look(colour=style.NEUTRAL[1]), sides[:2], (box["med"],) * 2, kept_faint=True),
            ]
        traces += reference_lines(self.marks, spans="x")
        across = Axis("", 0.5, len(samples) + 0.5, names=tuple(samples))
        up = Axis.around(self.xlabel, positions(traces, "y"), 0.08)
        Chart.__init__(self, "Box plot", traces, (across, up), _moments_text(samples), self.title)
