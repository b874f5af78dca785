"""One item's posterior, with its risk shaded."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from ..case import Case
from ..model.model import members, need_case
from ..risks.measurand import measurands_of
from ..risks.priors import marginal_of
from ..risks.readings import Readings, arrange
from ..risks.results import Posterior
from ..risks.specific import risks_and_conflicts
from ..support.arrays import Array
from ..support.errors import InputError, choice, collected, warn
from . import style
from .frames import Axis, extent
from .panels import Panel
from .style import Look
from .traces import Chart, Trace, area_under, limit_marks, reference_lines

_REACH = 4.5  # standard deviations of the posterior
_POINTS = 121  # across the posterior, and as many across the whole axis
_KNOT_STEP, _AREA_SLACK = 4, 0.003
_POSTERIOR = Look("posterior")
_PRIOR = Look("prior", style.NEUTRAL[1], "--", width=1.4)
_LIKELIHOOD = Look("likelihood", style.NEUTRAL[2], "-.", width=1.4)
_READING = Look("reading", style.NEUTRAL[2], "", marker="^", size=8)


def posterior_plot(
    case: Case,
    readings: Mapping[str, float | str] | Sequence[float | str] | pd.Series,
    name: str | None = None,
    *,
    span: tuple[float, float] | None = None,
    method: str = "exact",
    top: float | None = None,
    title: str = "",
) -> Panel:
    """What one item's readings say about a true value, with the particular risk shaded.

    The shade lies outside the tolerance limits if the component is accepted, and inside them if
    it is rejected. The title gives its area.

    Parameters
    ----------
    case : Case
    readings : dict, list or a table's row
        Of one item, as for `Case.posterior`.
    name : str
        The component or sum to show; by default the one whose decision is most in doubt.
    span : (low, high)
        The true values to show; by default the posterior, the reading and the nearest limit.
    method : "exact" or "normal"
        As in `Case.posterior`.
    top : float
        Where the density axis ends.
    title : str
        Goes before the decision and the risk.

    Returns
    -------
    Panel

    Examples
    --------
    >>> views.posterior_plot(rk.load("resistors"), {"Resistance": 1500.18}).title
    "Accepted: consumer's risk 0.158"
    """
    need_case(case)
    with collected() as messages:
        posterior = case.posterior(readings, method=method)
        risks, conflicts = risks_and_conflicts(case, readings, None, 1e-3, method)
        if name is None:
            name = max(case.all_names, key=lambda n: np.nan_to_num(risks.particular[n].risk.value))
        own = risks.particular[choice("component", name, case.all_names)]
    for each in messages:
        if each.kind != "implausible":  # the figure has its own note on these
            warn(each)
    i, tolerance = case.all_names.index(name), tuple(case[name].tolerance)
    read = arrange(case, readings)
    reading = float(read.lower[0, i]) if read.lower[0, i] == read.upper[0, i] else np.nan
    mean, sd = posterior.mean[name], np.sqrt(posterior.covariance.to_numpy()[i, i])
    if not (np.isfinite(mean) and 0 < sd < np.inf):
        raise InputError(f"these readings leave no posterior of {name!r} to draw.")
    possible = measurands_of(case)[i].possible
    central = np.clip(mean + sd * np.linspace(-_REACH, _REACH, _POINTS), *possible)
    x = _true_values(central, tolerance, span or _usual_span(central, reading, tolerance))
    density = _density(posterior, name, central, x)
    bearer = "consumer" if np.all(own.accepted) else "producer" if np.all(own.rejected) else None
    traces = [Trace(_POSTERIOR, x, density, kept_faint=True)]
    traces += _prior_and_likelihood(case, i, read, x)
    if np.isfinite(reading):
        traces.append(Trace(_READING, reading, 0.02, "y"))
    traces += reference_lines(limit_marks(case[name], x[0], x[-1]) | {"tolerance limit": tolerance})
    traces += _shaded_risk(x, density, tolerance, bearer)

    across = Axis.around(style.label_of(case[name], "true value"), x, 0)
    # A slider moves this axis only if the peak would leave it. The tails may be cut off.
    across = replace(across, needed=extent(x[density >= np.nanmax(density) / 4]))
    up = Axis.from_zero("probability density", density, top)

    verdict = {"consumer": "Accepted", "producer": "Rejected", None: "Undecided"}[bearer]
    if len(case.quantities) > 1:  # the decision on the whole item may be another
        verdict = f"{name} {verdict.lower()}"
    if bearer:
        verdict += f": {bearer}'s risk {own.risk[0] if np.ndim(own.risk.value) else own.risk}"
    numbers = f"posterior density up to {np.nanmax(density):.2g}"
    chart = Chart("Curve", traces, (across, up), numbers, ". ".join(filter(None, [title, verdict])))
    chart.notes = sorted({f"These readings {each.cause}." for each in conflicts if each.rows.any()})
    return chart


def _shaded_risk(
    x: Array, density: Array, tolerance: tuple[float, ...], bearer: str | None
) -> Iterator[Trace]:
    """The areas under the posterior where the decision is wrong."""
    lower, upper = tolerance
    wrong = {"consumer": [x <= lower, x >= upper], "producer": [(lower <= x) & (x <= upper)]}
    for who, parts in wrong.items():
        look = Look(f"{who}'s risk", style.colour(who), fill=0.6)
        yield Trace(look, x[:1], [0])  # an empty area, so that the legend always has both risks
        if who == bearer:
            yield from (area_under(look, x[part], density[part]) for part in parts if part.any())


def _usual_span(
    central: Array, reading: float, tolerance: tuple[float, ...]
) -> tuple[float, float]:
    nearest = min(tolerance, key=lambda limit: abs(limit - np.median(central)))
    marks, room = np.array([reading, nearest]), np.ptp(central) / 10
    return extent(np.r_[central, marks - room, marks + room])


def _true_values(central: Array, tolerance: tuple[float, ...], span: tuple[float, float]) -> Array:
    """The points of the axis: close together under the posterior, and including the limits."""
    low, high = sorted(span)
    x = np.union1d(np.r_[central, tolerance], np.linspace(low, high, _POINTS))
    return x[(low <= x) & (x <= high)]


def _density(posterior: Posterior, name: str, central: Array, x: Array) -> Array:
    """The posterior density at x.

    Each point costs an integral, so a spline through a few points is used if its area is 1.
    """
    knots = np.unique(central[::_KNOT_STEP])
    roots = np.sqrt(np.nan_to_num(posterior.density(name, knots)))  # smoother than the density
    curve = CubicSpline(knots, roots, extrapolate=False)
    if abs(np.trapezoid(curve(central) ** 2, central) - 1) < _AREA_SLACK:
        return np.nan_to_num(curve(x) ** 2)
    return posterior.density(name, x)


def _prior_density(case: Case, i: int, x: Array) -> Array | None:
    """The prior's density at x. None if there is no prior, or if closure changes it."""
    if not (given := case.components[i].prior):
        return None
    if case.balance and case.balance.model == "closure" and i in members(case):
        return None
    prior, (lower, upper) = marginal_of(given), measurands_of(case)[i].range
    kept = np.diff(ndtr(prior.score(np.array([lower, upper]))))
    return np.where((lower <= x) & (x <= upper), np.exp(prior.log_density(x)) / kept, 0.0)


def _likelihood(case: Case, i: int, read: Readings, x: Array) -> Array | None:
    """The likelihood at x, with an area of 1. None if the reading is censored or has its own u."""
    errors, reading = measurands_of(case)[i].likelihoods[0], np.array(read.lower[0, i])
    if reading != read.upper[0, i] or not np.isnan(read.u[0, i]):
        return None
    around = reading - errors.bias + errors.u(reading) * np.linspace(-_REACH, _REACH, _POINTS)
    shown, central = (np.exp(errors.log_likelihood(reading, reading, c)) for c in (x, around))
    return shown / np.trapezoid(np.nan_to_num(central), around)


@np.errstate(all="ignore")
def _prior_and_likelihood(case: Case, i: int, read: Readings, x: Array) -> list[Trace]:
    """The prior and the likelihood of a quantity that rests on one measured component."""
    measurand = measurands_of(case)[i]
    if len(measurand.index) != 1:
        return []
    member, weight = measurand.index[0], measurand.weights[0]
    its_values = (x - measurand.offset) / weight
    curves = {
        _PRIOR: _prior_density(case, member, its_values),
        _LIKELIHOOD: _likelihood(case, member, read, its_values),
    }
    return [Trace(look, x, y / abs(weight)) for look, y in curves.items() if y is not None]
