"""The specific risks of a table's items."""

from __future__ import annotations

import numpy as np

from ..risks.results import SpecificRisks
from ..support.digits import probability_text
from . import style
from .frames import Axis
from .style import Look
from .traces import Chart, Trace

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
