"""Samples, as histograms or as box plots."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from matplotlib.cbook import boxplot_stats
from numpy.typing import ArrayLike

from ..support.arrays import Array
from . import style
from .frames import Axis
from .style import Look
from .traces import Chart, Marks, Trace, area_under, positions, rules


def _finite(samples: Mapping[str, ArrayLike]) -> dict[str, Array]:
    values = {label: np.asarray(each, float) for label, each in samples.items()}
    return {label: each[np.isfinite(each)] for label, each in values.items()}


def _moments_text(samples: dict[str, Array]) -> str:
    return "; ".join(
        f"{label} mean {np.mean(v):.5g}, sd {np.std(v):.2g}" if len(v) else f"{label} none"
        for label, v in samples.items()
    )


def _edges(values: Array, span: tuple[float, float] | None) -> Array:
    distinct, count = np.unique(values), int(np.clip(np.sqrt(len(values)), 8, 50))
    if span or not 1 < len(distinct) < len(values) / 2:
        return np.histogram_bin_edges(values, count, span)
    # Rounded values: a whole number of steps goes to each bin, or the heights would ripple.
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
        samples, bars, outlines = _finite(self.samples), [], []
        edges = _edges(np.concatenate(list(samples.values())), self.span)
        for k, (label, sample) in enumerate(samples.items()):
            heights = np.histogram(sample, edges)[0] / np.diff(edges) / max(len(sample), 1)
            look = Look(label, style.NEUTRAL[1 + k % 4], fill=0.5)
            bars.append(area_under(look, np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)))
            outlines.append(replace(bars[-1], look=Look("", look.colour, width=0.8), lingers=True))
        curve = [Trace(Look("fitted density", width=1.5), *self.curve)] if self.curve else []
        traces = bars + outlines + curve + rules(self.marks)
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
        samples, thin, traces = _finite(self.samples), Look(width=1), []
        for at, box in enumerate(boxplot_stats(list(samples.values())), 1):
            sides = at + 0.25 * np.array([-1, 1, 1, -1, -1])
            traces += [
                Trace(thin, sides, [box[key] for key in ("q1", "q1", "q3", "q3", "q1")]),
                Trace(thin, (at, at), (box["whislo"], box["q1"])),
                Trace(thin, (at, at), (box["q3"], box["whishi"])),
                Trace(Look(colour=style.NEUTRAL[1]), sides[:2], (box["med"],) * 2, lingers=True),
            ]
        traces += rules(self.marks, spans="x")
        across = Axis("", 0.5, len(samples) + 0.5, names=tuple(samples))
        up = Axis.around(self.xlabel, positions(traces, "y"), 0.08)
        Chart.__init__(self, "Box plot", traces, (across, up), _moments_text(samples), self.title)
