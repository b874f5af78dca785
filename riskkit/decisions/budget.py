"""The global risks against the guard band, and each component's share of them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..case import Case
from ..engine.estimate import Estimate
from ..model.component import Component
from ..model.sums import Sum
from ..risks.checks import need_priors
from ..risks.measurand import measurands_of
from ..risks.results import GlobalRisks
from ..support.errors import number
from ..support.progress import progress
from .bands import Bands

_BEARERS = ("consumer", "producer")


def _columns(risks: GlobalRisks, prefix: str = "") -> dict[str, float]:
    row: dict[str, float] = {}
    for key in _BEARERS:
        estimate: Estimate = getattr(risks, key)
        row |= {f"{prefix}{key}": float(estimate), f"{prefix}{key}_error": float(estimate.error)}
    return row


def trade_off(
    case: Case, multiples: Iterable[float] | None = None, *, rtol: float = 1e-2
) -> pd.DataFrame:
    """What a guard band trades: both total global risks against its width.

    Parameters
    ----------
    case : Case
        With a prior for every component.
    multiples : list of float
        Widths in u, common to all limits; negative is outside. By default from -3 to 3.
    rtol : float
        The relative numerical error aimed at.

    Returns
    -------
    DataFrame
        For each multiple `consumer` and `producer`, each with its error.

    Examples
    --------
    >>> rk.trade_off(rk.load("alcohols"), [0, 1]).consumer.round(3).tolist()
    [0.065, 0.011]
    """
    bands = Bands(case)
    if multiples is None:
        multiples = np.linspace(-3, min(3, 0.95 * bands.widest.min()), 25)
    index = pd.Index([number("a multiple", each) for each in multiples], name="multiple")
    cases = map(bands.guarded, progress(index, "trade-off"))
    rows = [_columns(each.global_risks(rtol=rtol)) for each in cases]
    return pd.DataFrame(rows, index)


def _at_fault(case: Case, name: str, key: str, rtol: float) -> float:
    """The probability of a wrong decision with this quantity at fault.

    For the consumer's risk the other quantities keep only their acceptance limits. For the
    producer's risk they keep only their tolerance limits.
    """
    if np.isinf([*case[name].tolerance, *case[name].acceptance_limits]).all():
        return 0.0

    def relaxed(each: Component | Sum) -> Component | Sum:
        if key == "consumer":
            return each.vary(tolerance=None, acceptance=each.acceptance_limits)
        return each.vary(acceptance=(-np.inf, np.inf))

    quantities = (each if each.name == name else relaxed(each) for each in case.quantities)
    alone = case.with_quantities(quantities, rule=None)
    return float(getattr(alone.global_risks(rtol=rtol), key))


def _halved(case: Case, name: str) -> Case:
    """The case with this component's u halved, or that of all members of this sum."""
    measurand = measurands_of(case)[case.all_names.index(name)]
    components = list(case.components)
    for i in measurand.index:
        if uncertainty := components[i].uncertainty:
            components[i] = components[i].vary(uncertainty=uncertainty.scaled(0.5))
    return case.replace(components=components)


def risk_budget(case: Case, *, rtol: float = 1e-3) -> pd.DataFrame:
    """Where the total global risks come from, and what a better method would buy.

    Parameters
    ----------
    case : Case
        With a prior for every component.
    rtol : float
        The relative numerical error aimed at.

    Returns
    -------
    DataFrame
        A row for each component and sum. `consumer_share` and `producer_share` are P(the wrong
        decision, with it at fault), scaled to sum to 1. `halved_consumer` and `halved_producer`,
        each with its error, are the totals with its u halved, or for a sum its members'. A
        rule's acceptance limits follow the halved u; stated ones stay.

    Examples
    --------
    >>> rk.risk_budget(rk.load("alcohols")).consumer_share.round(2).to_dict()
    {'IPA': 0.24, 'MEK': 0.32, 'DB': 0.44}
    """
    need_priors(case)
    rows = {}
    for name in progress(case.all_names, "risk budget"):
        rows[name] = {f"{key}_share": _at_fault(case, name, key, rtol) for key in _BEARERS}
        rows[name] |= _columns(_halved(case, name).global_risks(rtol=rtol), "halved_")
    frame = pd.DataFrame.from_dict(rows, orient="index")
    shares = [f"{key}_share" for key in _BEARERS]
    frame[shares] /= frame[shares].sum()
    return frame
