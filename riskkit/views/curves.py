"""Lines against one axis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..engine.estimate import Estimate
from ..support.errors import InputError
from . import style
from .frames import Axis
from .style import Look, numbers
from .traces import Chart, Marks, Trace, bands, positions, rules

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
        x = numbers(self.x).ravel()
        traces, used = [], list[str]()
        for k, (label, values) in enumerate(self.lines.items()):
            # On a trade-off both axes name somebody, so that neither gives the colour.
            colour = style.colour(label, f"{self.xlabel} {self.ylabel}", otherwise=k)
            dashes = style.DASHES[used.count(colour) % 4]
            look = Look(label if len(self.lines) > 1 else "", colour, dashes)
            traces.append(Trace(look, x, numbers(values).ravel(), lingers=True))
            used.append(colour)
        for k, (label, point) in enumerate(self.points.items()):
            look = Look(label, dashes="", marker="os^Dv"[k % 5], hollow=bool(k % 2))
            at = np.broadcast_arrays(numbers(point[0]), numbers(point[1]))
            traces.append(Trace(look, at[0], at[1], lingers=True))
        traces += rules(self.marks) + rules(self.levels, spans="x")
        return traces + bands(style.IMPLAUSIBLE, x, np.broadcast_to(self.implausible, x.shape))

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
