"""Simulated items, by the contents of two components."""

from __future__ import annotations

import numpy as np

from ..case import Case
from ..risks.simulation import simulate
from . import style
from .frames import Axis
from .style import Look
from .traces import Chart, Trace, rules

_READINGS = Look("readings", "#AAAAAA", "", marker=".", size=3.5)
_TRUE_VALUES = Look("true values", style.NEUTRAL[1], "", marker=".", size=3.5)


class Scatter(Chart):
    """The true values and readings of simulated items, for two components or sums.

    Parameters
    ----------
    case : Case
        With a prior for every component.
    x, y : str
        The names on the two axes.
    items : int
        How many to simulate. The same ones are drawn each time.
    title : str

    Examples
    --------
    >>> views.Scatter(rk.load("ptrh"), "Rh", "Pt")
    1000 simulated items: their true values have r = -0.97
    """

    def __init__(self, case: Case, x: str, y: str, items: int = 1000, *, title: str = "") -> None:
        drawn, first, second = simulate(case, items), case[x], case[y]
        true, read = (each[[x, y]].to_numpy().T for each in (drawn.true_values, drawn.readings))
        traces = [Trace(_READINGS, *read), Trace(_TRUE_VALUES, *true)]
        traces += rules({"tolerance limit": first.tolerance})
        traces += rules({"tolerance limit": second.tolerance}, spans="x")
        across = Axis.of_cloud(first.label, np.r_[true[0], read[0]], first.tolerance)
        up = Axis.of_cloud(second.label, np.r_[true[1], read[1]], second.tolerance)
        numbers = f"their true values have r = {np.corrcoef(true)[0, 1]:z.2f}"
        title = ": ".join(filter(None, [title, f"{true.shape[1]} simulated items"]))
        super().__init__("Scatter plot", traces, (across, up), numbers, title)
