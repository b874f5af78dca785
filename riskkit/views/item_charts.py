"""The items of a table in their order: their specific risks, and control charts."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..case import Case
from ..model.quantity import Quantity
from ..risks.readings import arrange
from ..risks.results import SpecificRisks
from ..support.arrays import Array
from ..support.digits import probability_text
from . import style
from .frames import Axis
from .panels import Panels
from .style import Look
from .traces import Chart, Trace, positions, reference_lines

_FLOOR = 1e-6


class ItemRisks(Chart):
    """The specific risk of each item, on a logarithmic scale.

    Parameters
    ----------
    risks : SpecificRisks
        From `Case.specific_risks`.

    Examples
    --------
    >>> risks = rk.load("resistors").specific_risks({"Resistance": [1500.0, 1500.18]})
    >>> views.ItemRisks(risks).summary()
    "2 accepted: consumer's risk up to 0.158"
    """

    grid = True
    caption = "The higher a dot, the more likely it is that the decision on its item is wrong."

    def __init__(self, risks: SpecificRisks) -> None:
        """Make a dot for each decided item, in the colour of whoever bears its risk."""
        values, traces, parts = np.ravel(risks.risk.value), [], []
        order = np.arange(1, len(values) + 1)
        for label, rows, marker in (
            ("accepted: consumer's risk", np.ravel(risks.accepted), "^"),
            ("rejected: producer's risk", np.ravel(risks.rejected), "s"),
        ):
            look = Look(label, style.colour(label), "", marker=marker, size=4)
            traces.append(Trace(look, order[rows], np.maximum(values[rows], _FLOOR), clipped=False))
            if rows.any():
                greatest = probability_text(np.nanmax(values[rows], initial=0))
                parts.append(f"{rows.sum()} {label} up to {greatest}")
        ends = np.array([0.5, len(values) + 0.5])
        across = Axis.around("item, in the table's order", ends, 0.02, whole=True)
        up = Axis("risk (smaller ones sit on the axis)", _FLOOR, 1.0, log=True)
        numbers = "; ".join(parts) or "no item is decided"
        super().__init__("Dot plot", traces, (across, up), numbers, "Specific risk of each item")


_MOST_JOINED = 300  # items; a line through more would hide them


def _control_chart(quantity: Quantity, lower: Array, upper: Array, limits: pd.Series) -> Chart:
    """Chart one quantity's readings, which lie between `lower` and `upper` if censored."""
    values, censored = np.where(np.isfinite(upper), upper, lower), lower < upper
    levels, beyond = {"tolerance limit": tuple(quantity.tolerance)}, {}
    for key in ("warning", "action"):
        low, high = levels[f"{key} limit"] = limits[f"lower {key}"], limits[f"upper {key}"]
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
    traces += reference_lines(levels, spans="x")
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
