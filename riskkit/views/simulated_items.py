"""Scatter plots of simulated items."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..case import Case
from ..risks.simulation import simulate
from . import style
from .frames import Axis
from .style import Look
from .traces import Chart, Trace, reference_lines


class Outcomes(Chart):
    """Simulated true against measured values of one component, by the decision's outcome.

    Parameters
    ----------
    case : Case
        With a prior for every component.
    name : str
        A component or sum; by default the first.
    items : int
        How many to simulate. The same ones are drawn each time.

    Examples
    --------
    >>> views.Outcomes(rk.load("resistors")).title
    '2000 items: 21 wrongly accepted, 132 wrongly rejected'
    """

    def __init__(self, case: Case, name: str | None = None, items: int = 2000) -> None:
        """Simulate the items, and sort them into the four outcomes of the decision."""
        drawn, own = simulate(case, items), case[name or case.names[0]]
        true, read = drawn.true_values[own.name], drawn.readings[own.name]
        good, passed = true.between(*own.tolerance), read.between(*own.accepted_readings)
        traces, counts = [], {}
        for label, rows, colour, marker in (
            ("rightly accepted", good & passed, "#BBBBBB", "."),
            ("rightly rejected", ~good & ~passed, "#555555", "x"),
            ("consumer's risk", ~good & passed, style.CONSUMER, "^"),
            ("producer's risk", good & ~passed, style.PRODUCER, "s"),
        ):
            look, counts[label] = Look(label, colour, "", marker=marker, size=3.5), rows.sum()
            traces.append(Trace(look, true[rows], read[rows]))
        traces += reference_lines({"tolerance limit": own.tolerance})
        acceptance = reference_lines({"acceptance limit": own.accepted_readings}, spans="x")
        traces += [replace(each, kept_faint=True) for each in acceptance]
        across = Axis.of_scatter(style.label_of(own, "true value"), true, own.tolerance)
        up = Axis.of_scatter(style.label_of(own, "reading"), read, own.accepted_readings)
        numbers = "simulated; " + "; ".join(f"{label} {n}" for label, n in counts.items())
        accepted, rejected = counts["consumer's risk"], counts["producer's risk"]
        title = f"{len(true)} items: {accepted} wrongly accepted, {rejected} wrongly rejected"
        super().__init__("Scatter plot", traces, (across, up), numbers, title)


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
        traces += reference_lines({"tolerance limit": first.tolerance})
        traces += reference_lines({"tolerance limit": second.tolerance}, spans="x")
        across = Axis.of_scatter(first.label, np.r_[true[0], read[0]], first.tolerance)
        up = Axis.of_scatter(second.label, np.r_[true[1], read[1]], second.tolerance)
        numbers = f"their true values have r = {np.corrcoef(true)[0, 1]:z.2f}"
        title = ": ".join(filter(None, [title, f"{true.shape[1]} simulated items"]))
        super().__init__("Scatter plot", traces, (across, up), numbers, title)
