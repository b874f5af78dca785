"""Colours, number formats, and the step from panels to a PNG."""

from __future__ import annotations

import io
import math
import textwrap
import threading
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

# Okabe and Ito's palette, which colour-blind readers can tell apart.
CONSUMER, PRODUCER = "#D55E00", "#0072B2"
NEUTRAL = ("#222222", "#009E73", "#CC79A7", "#B8A100", "#888888")
DASHES = ("-", "--", "-.", ":")
VIEW = (-125.0, 25.0)  # azimuth and elevation
LOCK = threading.RLock()  # JupyterLab delivers slider moves on another thread
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE: Any = {
    "text.parse_math": False,  # a user's dollar sign stays one
    "text.usetex": False,
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-5, 7),
    "legend.fontsize": 8.5,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "grid.color": "#dddddd",
}


def colour(*words: str, otherwise: int = 0) -> str:
    """The colour of whoever the first telling word names."""
    for each in words:
        if ("consumer" in each) != ("producer" in each):
            return CONSUMER if "consumer" in each else PRODUCER
    return NEUTRAL[otherwise % len(NEUTRAL)]


def power_of_ten(exponent: float) -> str:
    exponent = round(exponent)
    return f"{10.0**exponent:g}" if abs(exponent) < 3 else f"10{str(exponent).translate(_RAISED)}"


def log_axis(ax: Any, name: str, lowest: float, highest: float) -> None:
    """Whole decades, labelled without mathtext."""
    getattr(ax, f"set_{name}scale")("log")
    ends = 10.0 ** math.floor(math.log10(lowest)), 10.0 ** math.ceil(math.log10(highest) + 1e-9)
    getattr(ax, f"set_{name}lim")(ends[0], min(ends[1], max(1.3, 1.1 * highest)))
    axis = getattr(ax, f"{name}axis")
    axis.set_major_locator(LogLocator(numticks=8))
    axis.set_major_formatter(FuncFormatter(lambda value, _: power_of_ten(math.log10(value))))
    axis.set_minor_locator(NullLocator())


def few_ticks(axis: Any, count: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))


def wrapped(text: str, width: int = 48) -> str:
    return textwrap.fill(text, width, max_lines=2, placeholder="…")


def limit_lines(ax: Any, marks: dict[str, Any], horizontal: bool = False) -> list[Any]:
    """Grey lines at one or more positions per label; returns those for the legend."""
    handles, line = [], ax.axhline if horizontal else ax.axvline
    for k, (label, positions) in enumerate(marks.items()):
        finite = [
            x
            for x in (positions if hasattr(positions, "__iter__") else [positions])
            if math.isfinite(x)
        ]
        look = {
            "color": "#555555",
            "linewidth": 1,
            "linestyle": DASHES[(k + 3 * horizontal + 1) % 4],
        }
        handles += [line(x, label=label, **look) for x in finite][:1]
    return handles


def legend(ax: Any, handles: list[Any], **options: Any) -> None:
    # The space keeps matplotlib from hiding a name that begins with an underscore.
    if handles:
        ax.legend(handles, [f" {each.get_label()}" for each in handles], **options)


class Panel:
    """Numbers that are ready to draw. Shows itself in Jupyter."""

    title = ""
    turns = False  # three-dimensional

    def draw(self, ax: Any) -> None:
        raise NotImplementedError

    def summary(self) -> str:
        """The key numbers, so that tests can compare what a picture shows."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{self.title}: {self.summary()}" if self.title else self.summary()

    def _repr_png_(self) -> bytes:
        return render([self])


class Panels(Panel):
    """Several panels as one figure, two to a row."""

    def __init__(self, *panels: Panel) -> None:
        self.panels = panels

    def summary(self) -> str:
        return "\n".join(map(repr, self.panels))

    def _repr_png_(self) -> bytes:
        return render(self.panels)


def render(panels: Sequence[Panel], view: tuple[float, float] = VIEW) -> bytes:
    """Margins are fixed, since a layout engine would double the time."""
    columns = min(len(panels), 2)
    rows, turns = math.ceil(len(panels) / columns), any(each.turns for each in panels)
    width, height = (7.0 if columns == 1 else 4.9), (4.4 if turns else 3.7 if rows == 1 else 3.2)
    with LOCK, matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(width * columns, height * rows), dpi=96)
        canvas = FigureCanvasAgg(figure)
        for k, panel in enumerate(panels):
            row, column = divmod(k, columns)
            left, bottom, right, top = (
                (0.5, 0.35, 0.3, 0.3) if panel.turns else (0.85, 0.55, 0.25, 0.4)
            )
            box = (
                (column + left / width) / columns,
                (rows - 1 - row + bottom / height) / rows,
                (1 - (left + right) / width) / columns,
                (1 - (bottom + top) / height) / rows,
            )
            ax: Any = figure.add_axes(box, projection="3d" if panel.turns else None)
            if panel.turns:
                ax.view_init(azim=view[0], elev=view[1])
            panel.draw(ax)
            ax.set_title(textwrap.shorten(panel.title, int(width * 12), placeholder="…"), y=1.0)
        data = io.BytesIO()
        canvas.print_png(data, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return data.getvalue()
