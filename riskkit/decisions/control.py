"""Warning and action limits: readings at which the specific risk reaches a level."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..case import Case
from ..model.model import matrices, members
from ..risks.measurand import measurands_of
from ..risks.production import prior_moments_of
from ..risks.rules import ToleranceLimit
from ..support.arrays import Array
from ..support.errors import InputError, at, check_keys, collected, fraction, listed, warn
from ..support.messages import Message
from .bands import Bands

Along = Callable[[str, Array], Mapping[str, ArrayLike]]
_COLUMNS = ["lower action", "lower warning", "upper warning", "upper action"]
_NEAR = (-12, -6, -3, -1.5, 0, 1.5, 3, 4.5, 6, 9, 12)  # readings to try, in u inside each limit
_ACROSS = 20  # and so many more, evenly across all
_RTOL = 3e-3  # moves a limit by about a thousandth of u


def _decidable_part(case: Case, known: set[str]) -> Case | None:
    """The part of the case that readings of these components decide, with all items accepted."""
    names, measurands = case.all_names, measurands_of(case)
    inputs = [{names[j] for j in each.index} for each in measurands]
    decided = [name for name, needed in zip(names, inputs, strict=True) if needed <= known]
    if not decided or any(names[i] not in decided for i in members(case)):
        return None
    with collected():
        part = case.select(*decided)
        accepting = [each.vary(acceptance=(-np.inf, np.inf)) for each in part.quantities]
        return part.with_quantities(accepting, rule=None)


def _expected(case: Case | None) -> tuple[pd.Series, pd.DataFrame]:
    """The mean and covariance of the readings in production."""
    if case is None:
        return pd.Series(dtype=float), pd.DataFrame()
    size, measurands, names = len(case.names), measurands_of(case), case.all_names
    mean, covariance = (each.to_numpy() for each in prior_moments_of(case))
    link, u = np.zeros((len(measurands), size)), np.zeros(size)
    for i, each in enumerate(measurands):
        link[i, each.index] = each.weights
        u[each.index] = each.each_u(mean[None, each.index])[0]
    covariance = covariance[:size, :size] + matrices(case)[1] * np.outer(u, u)
    centre = [each.total(mean[None, each.index] + each.biases)[0] for each in measurands]
    return pd.Series(centre, names), pd.DataFrame(link @ covariance @ link.T, names, names)


class _ReadingPath:
    """An item's readings as one of them moves. The others are expected values, or are given."""

    def __init__(self, case: Case, along: Along | None) -> None:
        self.case, self.along = case, along
        with_priors = {each.name for each in case.components if each.prior}
        self.mean, self.covariance = _expected(_decidable_part(case, with_priors))

    def readings(self, name: str, values: Array) -> dict[str, ArrayLike]:
        """All readings that are known while `name` takes these values."""
        slope = 0 * self.mean
        if name in self.mean:
            slope = self.covariance[name] / self.covariance.loc[name, name]
        away = values - self.mean.get(name, 0.0)
        found = {other: self.mean[other] + slope[other] * away for other in self.mean.index}
        given = dict(self.along(name, values)) if self.along else {}
        with at("along"):
            check_keys(given, self.case.all_names)
        found |= given
        measurand = measurands_of(self.case)[self.case.all_names.index(name)]
        keys = [self.case.names[i] for i in measurand.index]
        if len(keys) == 1:
            found[keys[0]] = measurand.typical[0, 0]
        if set(keys) <= set(found):  # a sum moves by its members, each in proportion
            x = np.column_stack([np.broadcast_to(found[key], values.shape) for key in keys])
            found |= dict(zip(keys, measurand.moved(x.astype(float), values).T, strict=True))
        return found

    def log_risk(self, name: str, trial: Array) -> Callable[[Array], Array] | None:
        """log P(the item does not conform) against this reading; None if others are unknown."""
        part = _decidable_part(self.case, set(self.readings(name, trial)))
        if part is None or name not in part.all_names:
            return None

        def of(values: Array) -> Array:
            readings = self.readings(name, values)
            needed = {e.name: readings[e.name] for e in part.components if e.uncertainty}
            with collected():
                risk = part.specific_risks(needed, rtol=_RTOL).risk.value
            return np.log(np.maximum(risk, 1e-300))

        return of

    def trial_readings(self, name: str, limits: tuple[ToleranceLimit, ToleranceLimit]) -> Array:
        """A grid of readings: near each limit, across the prior, and evenly between."""
        movable = [each for each in limits if each.u]
        points = [e.inside_by(e.band(k, e.u)) + e.measurand.bias for e in movable for k in _NEAR]
        if name in self.mean:
            reach = 4 * np.sqrt(self.covariance.loc[name, name]) * np.array([-1, 0, 1])
            points += np.clip(self.mean[name] + reach, *limits[0].tolerance).tolist()
        found = np.union1d(points, np.linspace(min(points), max(points), _ACROSS))
        offset = limits[0].measurand.offset
        if not limits[0].measurand.u_at(offset):  # u is relative, so keep on the limits' side of 0
            signs = np.sign([each.value - offset for each in movable])
            found = found[np.isin(np.sign(found - offset), signs)]
        return found


def _crossing(log_risk: Callable[[Array], Array], x: Array, y: Array, level: float) -> float:
    """The first x at which y passes the level, by two rounds of closer readings."""
    found = np.nan
    for last in (False, False, True):
        if not (k := int(np.argmax(y > np.log(level)))):
            break
        found = np.interp(np.log(level), y[k - 1 : k + 1], x[k - 1 : k + 1])
        if not last:
            x = np.linspace(x[k - 1], x[k], 8)
            y = log_risk(x)
    return float(found)


@np.errstate(all="ignore")
def control_limits(
    case: Case, *, warning: float = 0.01, action: float = 0.05, along: Along | None = None
) -> pd.DataFrame:
    """The readings at which P(the item does not conform) reaches each of two levels.

    As one reading moves, the others take the values that their priors expect with it. A
    component with no prior is left out of the others' risk, unless `along` gives its readings.

    Parameters
    ----------
    case : Case
    warning, action : float
        The two levels of the specific consumer's risk.
    along : function
        `along(name, values)` returns a dict of the other readings to use while `name` takes
        these values, as Talanta 2018 §4.1 chooses them.

    Returns
    -------
    DataFrame
        A row for each component and sum: lower action, lower warning, upper warning and upper
        action limit. NaN where the level is not reached.

    Examples
    --------
    >>> zinc = rk.Case(rk.Component("Zn", tolerance=(4, 6), uncertainty=0.1))
    >>> rk.control_limits(zinc).loc["Zn"].round(2).tolist()
    [4.16, 4.23, 5.77, 5.84]
    """
    levels = {"warning": fraction("warning", warning), "action": fraction("action", action)}
    if warning >= action:
        raise InputError(
            f"the warning level {warning:g} must be below the action level {action:g}; swap them."
        )
    bands, path = Bands(case), _ReadingPath(case, along)
    found = pd.DataFrame(np.nan, case.all_names, _COLUMNS)
    unknown, always = [], {}
    for name, limits in zip(case.all_names, bands.limits, strict=True):
        if not any(each.u for each in limits):
            continue
        grid = path.trial_readings(name, limits)
        log_risk = path.log_risk(name, grid)
        if log_risk is None or np.isnan(risks := log_risk(grid)).all():
            unknown.append(name)
            continue
        safest = int(np.nanargmin(risks))
        if risks[safest] > np.log(warning):
            always[name] = np.exp(risks[safest])
        for side in (each.side for each in limits if each.u):
            outward = slice(safest, None, 1 if side else -1)
            for key, level in levels.items():
                limit = _crossing(log_risk, grid[outward], risks[outward], level)
                found.loc[name, f"{('lower', 'upper')[side]} {key}"] = limit
    if unknown:
        fact = (
            "There are no control limits for {subjects}: the risk depends on priors or on other "
            "readings that are not known."
        )
        remedy = "Add priors, or give the readings with {along}."
        warn(Message(fact, remedy, kind="limits", subject=unknown))
    if always:
        least = listed(f"{name} ({risk:.2g})" for name, risk in always.items())
        fact = f"The least risk that any reading gives is above a level for {least}"
        warn(Message(f"{fact}; that limit is left out.", kind="limits"))
    return found
