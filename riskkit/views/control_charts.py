"""Readings in their order, against warning and action limits."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..case import Case
from ..model.quantity import Quantity
from ..risks.readings import arrange
from ..support.arrays import Array
from . import style
from .frames import Axis
from .panels import Panels
from .style import Look
from .traces import Chart, Trace, positions, rules

_MOST_JOINED = 300  # items; a line through more would hide them


def _control_chart(quantity: Quantity, lower: Array, upper: Array, limits: pd.Series) -> Chart:
    """Chart one quantity's readings, which lie between `lower` and `upper` if censored."""
    values, censored = np.where(np.isfinite(upper), upper, lower), lower < upper
    lines, beyond = {"tolerance limit": tuple(quantity.tolerance)}, {}
    for key in ("warning", "action"):
        low, high = lines[f"{key} limit"] = limits[f"lower {key}"], limits[f"upper {key}"]
        beyond[key] = ~censored & ((values < low) | (values > high))
    order = np.arange(1, len(values) + 1)
    dashes = "-" if len(order) < _MOST_JOINED else ""
    traces = [Trace(Look("", "#999999", dashes, 0.6, ".", size=4), order, values)]
    for label, rows, marker, colour in (
        ("censored", censored, "v", style.NEUTRAL[0]),
        ("beyond warning limit", beyond["warning"] & ~beyond["action"], "o", style.NEUTRAL[3]),
        ("beyond action limit", beyond["action"], "^", style.CONSUMER),
    ):
        if rows.any():
            look = Look(label, colour, "", marker=marker, size=5)
            traces.append(Trace(look, order[rows], values[rows]))
    traces += rules(lines, spans="x")
    across = Axis.around("item, in the table's order", order, whole=True)
    up = Axis.around(quantity.label, positions(traces, "y"))
    numbers = ", ".join(f"{rows.sum()} beyond {key}" for key, rows in beyond.items())
    return Chart("Control chart", traces, (across, up), numbers, quantity.name)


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
    readings = arrange(case, table)
    panels = [
        _control_chart(each, readings.lower[:, i], readings.upper[:, i], limits.loc[each.name])
        for i, each in enumerate(case.quantities)
        if each.name in limits.index
    ]
    caption = "Readings beyond a warning limit or an action limit are marked."
    return Panels(*panels, caption=caption)
