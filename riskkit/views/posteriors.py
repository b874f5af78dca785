"""One item's posterior, with its risk shaded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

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
from .traces import Chart, Trace, area_under, rules

_REACH = 4.5  # standard deviations of the posterior
_POINTS = 121  # across the posterior, and as many across the whole axis
_KNOT_STEP, _AREA_SLACK = 4, 0.003
_SHADES = {
    "consumer": Look("consumer's risk", style.CONSUMER, fill=0.6),
    "producer": Look("producer's risk", style.PRODUCER, fill=0.6),
}
_POSTERIOR = Look("posterior")
_PRIOR = Look("prior", style.NEUTRAL[1], "--", width=1.4)
_LIKELIHOOD = Look("likelihood", style.NEUTRAL[2], "-.", width=1.4)
_READING = Look("reading", style.NEUTRAL[2], "", marker="^", size=8)


@dataclass(repr=False, eq=False)
class _Densities(Chart):
    x: Array
    posterior: Array
    clues: dict[Look, Array]
    reading: float
    tolerance: tuple[float, ...]
    acceptance: Sequence[float]  # only those that differ from the tolerance limits
    bearer: str | None
    label: str
    top: float | None
    title: str
    notes: Sequence[str]
    kind = "Curve"

    def traces(self) -> list[Trace]:
        x, (lower, upper) = self.x, self.tolerance
        traces = [Trace(_POSTERIOR, x, self.posterior, lingers=True)]
        traces += [Trace(look, x, curve) for look, curve in self.clues.items()]
        if np.isfinite(self.reading):
            traces.append(Trace(_READING, self.reading, 0.02, "y"))
        traces += rules({"tolerance limit": self.tolerance, "acceptance limit": self.acceptance})
        wrong = {"consumer": [x <= lower, x >= upper], "producer": [(lower <= x) & (x <= upper)]}
        for who, parts in wrong.items():  # both are listed, so that the legend holds still
            traces.append(Trace(_SHADES[who], x[:1], [0]))
            for part in parts if who == self.bearer else ():
                if part.any():
                    traces.append(area_under(_SHADES[who], x[part], self.posterior[part]))
        return traces

    def axes(self, traces: list[Trace]) -> tuple[Axis, Axis]:
        across = Axis.around(self.label, self.x, 0)
        # The tails may leave the picture before a slider may move its axis.
        peak = self.x[self.posterior >= np.nanmax(self.posterior) / 4]
        across = replace(across, needed=extent(peak))
        return across, Axis.from_zero("probability density", self.posterior, self.top)

    def summary(self) -> str:
        return f"posterior density up to {np.nanmax(self.posterior):.2g}"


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
    body = np.clip(
        mean + sd * np.linspace(-_REACH, _REACH, _POINTS), *measurands_of(case)[i].possible
    )
    x = _true_values(body, tolerance, span or _usual_span(body, reading, tolerance))
    bearer = "consumer" if np.all(own.accepted) else "producer" if np.all(own.rejected) else None
    decision = {"consumer": "Accepted", "producer": "Rejected", None: "Undecided"}[bearer]
    if len(case.quantities) > 1:  # the decision on the whole item may be another
        decision = f"{name} {decision.lower()}"
    risk = own.risk[0] if np.ndim(own.risk.value) else own.risk
    verdict = decision + f": {bearer}'s risk {risk}" * bool(bearer)
    return _Densities(
        x,
        _density(posterior, name, body, x),
        _clues(case, i, read, x),
        reading,
        tolerance,
        [
            each
            for each in case[name].acceptance_limits
            if each not in tolerance and x[0] <= each <= x[-1]
        ],
        bearer,
        style.label_of(case[name], "true value"),
        top,
        ". ".join(filter(None, [title, verdict])),
        sorted({f"These readings {each.cause}." for each in conflicts if each.rows.any()}),
    )


def _usual_span(body: Array, reading: float, tolerance: tuple[float, ...]) -> tuple[float, float]:
    nearest = min(tolerance, key=lambda limit: abs(limit - np.median(body)))
    marks, room = np.array([reading, nearest]), np.ptp(body) / 10
    return extent(np.r_[body, marks - room, marks + room])


def _true_values(body: Array, tolerance: tuple[float, ...], span: tuple[float, float]) -> Array:
    """Points that are close under the posterior, and that include the limits."""
    low, high = sorted(span)
    x = np.union1d(np.r_[body, tolerance], np.linspace(low, high, _POINTS))
    return x[(low <= x) & (x <= high)]


def _density(posterior: Posterior, name: str, body: Array, x: Array) -> Array:
    """Each point costs an integral, so a curve through a few serves, if it has an area of 1."""
    knots = np.unique(body[::_KNOT_STEP])
    roots = np.sqrt(np.nan_to_num(posterior.density(name, knots)))  # these bend less
    curve = CubicSpline(knots, roots, extrapolate=False)
    if abs(np.trapezoid(curve(body) ** 2, body) - 1) < _AREA_SLACK:
        return np.nan_to_num(curve(x) ** 2)
    return posterior.density(name, x)


def _prior_density(case: Case, i: int, x: Array) -> Array | None:
    """None where the prior as written is not the one in force, or there is none."""
    if not (given := case.components[i].prior):
        return None
    if case.balance and case.balance.model == "closure" and i in members(case):
        return None
    prior, (lower, upper) = marginal_of(given), measurands_of(case)[i].range
    kept = np.diff(ndtr(prior.score(np.array([lower, upper]))))
    return np.where((lower <= x) & (x <= upper), np.exp(prior.log_density(x)) / kept, 0.0)


def _likelihood(case: Case, i: int, read: Readings, x: Array) -> Array | None:
    """With an area of 1. None for a reading that is censored, or has a u of its own."""
    errors, reading = measurands_of(case)[i].likelihoods[0], np.array(read.lower[0, i])
    if reading != read.upper[0, i] or not np.isnan(read.u[0, i]):
        return None
    around = reading - errors.bias + errors.u(reading) * np.linspace(-_REACH, _REACH, _POINTS)
    shown, body = (np.exp(errors.log_likelihood(reading, reading, c)) for c in (x, around))
    return shown / np.trapezoid(np.nan_to_num(body), around)


@np.errstate(all="ignore")
def _clues(case: Case, i: int, read: Readings, x: Array) -> dict[Look, Array]:
    """The prior and the likelihood of a quantity that rests on one measured component."""
    measurand = measurands_of(case)[i]
    if len(measurand.index) != 1:
        return {}
    member, weight = measurand.index[0], measurand.weights[0]
    its_values = (x - measurand.offset) / weight
    curves = {
        _PRIOR: _prior_density(case, member, its_values),
        _LIKELIHOOD: _likelihood(case, member, read, its_values),
    }
    return {look: each / abs(weight) for look, each in curves.items() if each is not None}
