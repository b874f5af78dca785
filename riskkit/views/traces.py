"""Flat charts, as lists of lines, points and areas."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike

from ..model.quantity import Quantity
from ..support.arrays import Array
from . import style
from .frames import Axis, Frame
from .panels import Panel
from .style import Look

# For each label, one position or several, such as a component's `tolerance`.
Marks = Mapping[str, float | Iterable[float]]
_ACROSS = (0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Trace:
    """A line, points or an area. Along the axis that it `spans`, 0 and 1 are the panel's edges."""

    look: Look
    x: ArrayLike
    y: ArrayLike
    spans: str = ""
    kept_faint: bool = False  # it stays as a faint line when a slider moves
    clipped: bool = True

    def draw(self, ax: Any, opacity: float | None = None) -> None:
        place = {"": ax.transData, "y": ax.get_xaxis_transform(), "x": ax.get_yaxis_transform()}
        common = {"transform": place[self.spans], "clip_on": self.clipped}
        if self.look.fill:
            corners = np.column_stack([self.x, self.y])
            ax.add_artist(Polygon(corners, **self.look.of_area(), **common))
        else:
            x, y = np.atleast_1d(self.x, self.y)
            ax.add_artist(Line2D(x, y, alpha=opacity, **self.look.of_line(), **common))


def reference_lines(marks: Marks, spans: str = "y") -> list[Trace]:
    """Grey lines across a panel. They are vertical, or horizontal if they span x."""
    traces, others = list[Trace](), itertools.cycle(["-.", "-", ":", "--"])
    for label, positions in marks.items():
        # These two look the same in every figure.
        dashes = {"tolerance": "--", "acceptance": ":"}.get(label.split(" ")[0])
        dashes = dashes or next(others)
        look = Look(label, "#555555", dashes, width=1)
        for at in positions if isinstance(positions, Iterable) else [positions]:
            if np.isfinite(at):
                x, y = ((at, at), _ACROSS) if spans == "y" else (_ACROSS, (at, at))
                traces.append(Trace(look, x, y, spans))
    return traces


def limit_marks(quantity: Quantity, low: float, high: float) -> dict[str, Iterable[float]]:
    """The limits from `low` to `high`. An acceptance limit on a tolerance limit is left out."""
    guarded = [each for each in quantity.acceptance_limits if each not in quantity.tolerance]
    return {
        "tolerance limit": [each for each in quantity.tolerance if low <= each <= high],
        "acceptance limit": [each for each in guarded if low <= each <= high],
    }


def area_under(look: Look, x: Array, y: Array) -> Trace:
    return Trace(look, np.r_[x[0], x, x[-1]], np.r_[0, y, 0])


def shaded_spans(look: Look, x: Array, chosen: Array) -> list[Trace]:
    """A shaded strip over each run of chosen x, out to half-way to the next x."""
    edges = np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]
    changes = edges[np.diff(np.r_[False, chosen, False])].reshape(-1, 2)
    return [Trace(look, (a, b, b, a), (0, 0, 1, 1), "y") for a, b in changes]


def positions(traces: Iterable[Trace], axis: str) -> Array:
    """Every value that the traces take along one axis."""
    found = [np.ravel(getattr(each, axis)) for each in traces if each.spans != axis]
    return np.concatenate([[], *found])


class Chart(Panel):
    """A panel of traces between two axes. `kind` and `numbers` say in words what it shows."""

    grid = False

    def __init__(
        self, kind: str, traces: list[Trace], axes: tuple[Axis, Axis], numbers: str, title: str
    ) -> None:
        self.kind, self.traces, self.axes = kind, traces, axes
        self.numbers, self.title = numbers, title

    def frame(self) -> Frame:
        looks = [each.look for each in self.traces if each.look.label or each.kept_faint]
        return Frame(self.axes, tuple(dict.fromkeys(looks)), grid=self.grid)

    def draw(self, ax: Any, frame: Frame) -> None:
        for each in self.traces:
            each.draw(ax)

    def draw_faintly(self, ax: Any, frame: Frame) -> None:
        for each in self.traces:
            if each.kept_faint:
                each.draw(ax, style.FAINT)

    def description(self) -> str:
        x, y = (each.label for each in self.axes)
        return f"{self.kind} of {y} against {x}" if x else f"{self.kind} of {y}"

    def summary(self) -> str:
        return self.numbers
