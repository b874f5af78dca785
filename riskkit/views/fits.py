"""Past results beside the priors that were fitted to them."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..fitting.fit import Fit
from ..model.component import Component
from ..risks.priors import marginal_of
from ..support.arrays import Array
from . import style
from .charts import Histogram
from .frames import Axis, extent
from .panels import Panel, Panels
from .style import Look
from .traces import Chart, Trace, positions, reference_lines


def _quantile_plot(expected: Array, observed: Array, component: Component) -> Chart:
    ends, dots = extent(observed), Look(colour=style.NEUTRAL[1], dashes="", marker=".")
    traces = [Trace(Look(width=1), ends, ends), Trace(dots, expected, observed)]
    traces += reference_lines({"tolerance limit": component.tolerance}, spans="x")
    across = Axis.around(f"fitted quantile of {component.label}", positions(traces, "x"))
    up = Axis.around("observed quantile", positions(traces, "y"))
    numbers = f"{len(observed)} uncensored results"
    return Chart("Q-Q plot", traces, (across, up), numbers, f"{component.name}: Q-Q plot")


def fit_plots(fit: Fit) -> Panels:
    """A histogram and a Q-Q plot for each component, against the fit to its results.

    Parameters
    ----------
    fit : Fit
        What `riskkit.fit` returns.

    Returns
    -------
    Panels

    Examples
    --------
    >>> case = rk.load("data/tables/bronze.toml")
    >>> table = rk.read_results("data/tables/simulated-bronze.csv", case)
    >>> len(views.fit_plots(rk.fit(case, table)).panels)
    6
    """
    panels: list[Panel] = []
    for k, (name, chosen) in enumerate(zip(fit.history.names, fit.chosen, strict=True)):
        sample, component = fit.history.samples[k], fit.case[name]
        if sample.sparse:  # too few distinct results to draw
            continue
        prior, x = marginal_of(chosen.prior), np.sort(sample.exact)
        grid = np.linspace(x[0] - 0.1 * np.ptp(x), x[-1] + 0.1 * np.ptp(x), 300)
        rank = np.arange(len(x)) + 0.5 + np.searchsorted(np.sort(sample.below), x, side="right")
        with np.errstate(all="ignore"):
            # The histogram lacks the censored results, so the curve is scaled to match.
            curve = grid, np.exp(prior.log_density(grid)) * len(sample.lower) / len(x)
            expected = prior.value(ndtri(rank / len(sample.lower)))
        marks, title = {"tolerance limit": component.tolerance}, f"{name}: {chosen.family}"
        panels += [
            Histogram({"results": x}, component.label, title=title, curve=curve, marks=marks),
            _quantile_plot(expected, x, component),
        ]
    caption = "Where a prior fits, the dots of its Q-Q plot follow the line, out to the limits."
    return Panels(*panels, caption=caption)
