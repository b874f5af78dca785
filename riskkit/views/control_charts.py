"""Readings in their order, against warning and action limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..case import Case
from ..risks.readings import arrange
from ..support.arrays import Array
from . import style
from .frames import Axis
from .panels import Panels
from .style import Look
from .traces import Chart, Trace, positions, rules

_MOST_JOINED = 300  # items; a line through more would hide them


@dataclass(repr=False, eq=False)
class _ControlChart(Chart):
    values: Array
    censored: Array
    label: str
    limits: dict[str, tuple[float, ...]]
    title: str
    kind = "Control chart"

    def _past(self, key: str) -> Array:
        lower, upper = self.limits[f"{key} limit"]
        return ~self.censored & ((self.values < lower) | (self.values > upper))

    def traces(self) -> list[Trace]:
        order = np.arange(1, len(self.values) + 1)
        dashes = "-" * (len(order) < _MOST_JOINED)
        traces = [Trace(Look("", "#999999", dashes, 0.6, ".", size=4), order, self.values)]
        for label, rows, marker, colour in (
            ("censored", self.censored, "v", style.NEUTRAL[0]),
            (
                "beyond warning limit",
                self._past("warning") & ~self._past("action"),
                "o",
                style.NEUTRAL[3],
            ),
            ("beyond action limit", self._past("action"), "^", style.CONSUMER),
        ):
            if rows.any():
                look = Look(label, colour, "", marker=marker, size=5)
                traces.append(Trace(look, order[rows], self.values[rows]))
        return traces + rules(self.limits, spans="x")

    def axes(self, traces: list[Trace]) -> tuple[Axis, Axis]:
        across = Axis.around("item, in the table's order", positions(traces, "x"), whole=True)
        return across, Axis.around(self.label, positions(traces, "y"))

    def summary(self) -> str:
        return ", ".join(f"{self._past(key).sum()} beyond {key}" for key in ("warning", "action"))


def control_chart(
    case: Case, table: pd.DataFrame | Mapping[str, ArrayLike], limits: pd.DataFrame
) -> Panels:
    """The readings of each component and sum against its warning and action limits.

    Parameters
    ----------
    case : Case
    table : DataFrame or dict
        The readings, one row to an item.
    limits : DataFrame
        From `control_limits`. A chart is drawn for each of its rows.

    Returns
    -------
    Panels

    Examples
    --------
    >>> case = rk.load("resistors")
    >>> views.control_chart(case, {"Resistance": [1500.0, 1500.19]}, rk.control_limits(case))
    Resistance: 1 beyond warning, 1 beyond action
    """
    readings, panels = arrange(case, table), []
    for i, each in enumerate(case.quantities):
        if each.name not in limits.index:
            continue
        lower, upper, own = readings.lower[:, i], readings.upper[:, i], limits.loc[each.name]
        lines = {"tolerance limit": tuple(each.tolerance)}
        for key in ("warning", "action"):
            lines[f"{key} limit"] = own[f"lower {key}"], own[f"upper {key}"]
        values = np.where(np.isfinite(upper), upper, lower)
        panels.append(_ControlChart(values, lower < upper, each.label, lines, each.name))
    caption = "Readings beyond a warning limit or an action limit are marked."
    return Panels(*panels, caption=caption)
