"""Fit a whole case to a batch history."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ..case import Case, standard_frame
from ..model.history import FEWEST
from ..model.model import need_case
from ..risks.readings import arrange
from ..risks.results import GlobalRisks, WithWarnings
from ..support.arrays import Array
from ..support.display import Section, warning_lines
from ..support.errors import InputError, check_keys, collected, fraction, warn, whole
from ..support.messages import Message
from ..support.progress import progress
from . import adequacy, checks
from .adequacy import Candidate
from .batches import Batches
from .choice import prior_for
from .estimation import estimate
from .families import POSITIVE
from .independence import drift_warnings, repeats_in
from .interval import ROWS, TOO_MANY, interval_of, interval_table, interval_warnings, own_risks
from .peaks import peaks_text

_BOOTSTRAP_RTOL = 0.03  # far below the scatter between resamples


def critical_correlation(batches: Array) -> Array:
    """The two-sided critical value of Pearson's r."""
    t = stats.t.isf(adequacy.SIGNIFICANCE / 2, batches - 2)
    return t / np.sqrt(batches - 2 + t * t)


@dataclass(frozen=True, repr=False, eq=False)
class Fit(WithWarnings):
    """Priors and correlations fitted to past results. It displays them, and the global risks.

    Attributes
    ----------
    case : Case
        With the fitted priors, and the history that they came from.
    candidates : DataFrame
        Every family tried, by component: its K-S `distance`, `p_value` and `bic`, and whether it
        is `adequate` and `chosen`.
    correlation : DataFrame
        Of the results' normal scores, before any uncertainty is removed.
    critical_correlation : DataFrame
        The two-sided 95 % critical values, for the batches that each pair shares.
    warnings : list of str
        Reasons to doubt the fit.
    """

    case: Case
    candidates: pd.DataFrame
    correlation: pd.DataFrame
    critical_correlation: pd.DataFrame
    messages: list[str]
    history: Batches = field(repr=False)
    chosen: list[Candidate] = field(repr=False)

    @cached_property
    def _risks(self) -> GlobalRisks:
        return own_risks(self.case)

    def interval(self, coverage: float = 0.95) -> pd.DataFrame:
        """How far the production's global risks may be from the fitted case's.

        It allows for doubt about the priors' families, their parameters and the correlations, and
        for clusters and gaps of batches next to a component's limits.

        Parameters
        ----------
        coverage : float
            How often such an interval is to hold the true risk.

        Returns
        -------
        DataFrame
            Rows `consumer` and `producer`; columns `risk`, the fitted case's, `lower` and `upper`.

        Examples
        --------
        >>> case = rk.load("data/tables/bronze.toml")
        >>> fitted = rk.fit(case, rk.read_results("data/tables/simulated-bronze.csv", case))
        >>> fitted.interval().round(3).loc["consumer"].tolist()
        [0.008, 0.001, 0.012]
        """
        found = interval_of(self.case, fraction("coverage", coverage), self._risks)
        if found is None:
            raise InputError(TOO_MANY)
        return found

    def bootstrap(
        self, resamples: int = 200, *, coverage: float = 0.95, seed: int = 0
    ) -> pd.DataFrame:
        """Percentile intervals of the global risks, from refitting to resampled batches.

        It keeps the chosen families, so for a short history it is too narrow; prefer `interval`.

        Parameters
        ----------
        resamples : int
            At least 20.
        coverage : float
            The share of the resamples that the interval holds.
        seed : int
            The same seed gives the same resamples.

        Returns
        -------
        DataFrame
            Rows `consumer` and `producer`; columns `risk`, its numerical `error`, `lower`, `upper`.

        Examples
        --------
        >>> case = rk.load("data/tables/bronze.toml").select("Sn")
        >>> fitted = rk.fit(case, rk.read_results("data/tables/simulated-bronze.csv", case))
        >>> list(fitted.bootstrap(20))
        ['risk', 'error', 'lower', 'upper']
        """
        tail = (1 - fraction("coverage", coverage)) / 2
        resamples, seed = whole("resamples", resamples, 20), whole("seed", seed, 0)
        found = _resampled_risks(self.history, self.chosen, resamples, seed)
        lower, upper = np.quantile(found, [tail, 1 - tail], axis=0)
        both = self._risks.consumer, self._risks.producer
        columns = {"risk": [each.value for each in both], "error": [each.error for each in both]}
        return pd.DataFrame(columns | {"lower": lower, "upper": upper}, index=ROWS)

    def _priors_table(self) -> pd.DataFrame:
        """A row for each component: its number of results, its prior, and the test of that."""
        rows = {}
        for k, (name, each) in enumerate(zip(self.history.names, self.chosen, strict=True)):
            sample = self.history.samples[k]
            test = {
                "K-S distance": f"{each.distance:.3f}",
                "p-value": each.p_text,
                "adequate": "yes" if each.adequate else "no",
            }
            rows[name] = {
                "results": len(sample),
                "censored": len(sample) - len(sample.exact),
                "prior": peaks_text(each) if each.is_peaks else str(self.case[name].prior),
                **(dict.fromkeys(test, "n/a") if each.is_peaks else test),
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def _correlations(self) -> Section:
        critical = self.critical_correlation.to_numpy()
        beyond = (self.correlation.abs() > critical) & ~np.eye(len(critical), dtype=bool)
        ends = dict.fromkeys(f"{each:.3f}" for each in (np.nanmin(critical), np.nanmax(critical)))
        title = f"Correlations (* beyond the 95 % critical value, {' to '.join(ends)})"
        return title, self.correlation.map("{:.3f}".format) + np.where(beyond, "*", " ")

    def _sections(self) -> list[Section]:
        sections: list[Section] = [("Fitted priors", self._priors_table())]
        if len(self.chosen) > 1:
            sections.append(self._correlations())
        with collected() as numerical:
            sections += interval_table(self.case, self._risks)
        return sections + warning_lines([*self.messages, *numerical])


def _candidates_table(choices: Mapping[str, tuple[Candidate, list[Candidate]]]) -> pd.DataFrame:
    rows, keys = {}, ("distance", "p_value", "bic", "adequate")
    for name, (chosen, tried) in choices.items():
        for each in tried:
            label = "peaks" if each.is_peaks else each.family
            rows[name, label] = {key: getattr(each, key) for key in keys}
            rows[name, label]["chosen"] = each is chosen
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["component", "distribution"])


@np.errstate(all="ignore")
def fit(
    case: Case,
    table: pd.DataFrame | Mapping[str, ArrayLike],
    *,
    distribution: str | Mapping[str, str | None] | None = None,
    remove_uncertainty: bool = False,
) -> Fit:
    """Priors and correlations from past results, for each the simplest family that is adequate.

    Parameters
    ----------
    case : Case
        The components with their limits and uncertainties. Any priors are replaced.
    table : DataFrame or dict
        One row to a batch, in the order of production, and the rejected batches too. "<0.01" is
        censored, and 0 is below half a rounding step.
    distribution : str or dict
        Fixes the family, for all components or by name: "normal", "lognormal", "gamma",
        "weibull" or "mixture". The interval then takes that family as known.
    remove_uncertainty : bool
        Take the measurement variance out of the spread of the results.

    Returns
    -------
    Fit
        Its `case` has the priors, and `interval()` says how far its global risks may be off.

    Examples
    --------
    >>> case = rk.load("data/tables/bronze.toml")
    >>> fitted = rk.fit(case, rk.read_results("data/tables/simulated-bronze.csv", case))
    >>> [each.prior.distribution for each in fitted.case.components]
    ['normal', 'normal', 'gamma']
    """
    need_case(case)
    readings = arrange(case, standard_frame(table, case))
    batches = Batches.of(case, readings, remove_uncertainty)
    names = batches.names
    if not isinstance(distribution, Mapping):
        distribution = dict.fromkeys(names, distribution)
    check_keys(distribution, names)
    steps = enumerate(progress(names, "fitting"))
    choices = {name: prior_for(batches, k, distribution.get(name)) for k, name in steps}
    chosen = [best for best, _ in choices.values()]
    correlation, present = batches.correlation(chosen), 1.0 - np.isnan(batches.lower)
    repeats, about_repeats = repeats_in(batches, readings.items, correlation)
    history = batches.history(chosen, distribution, repeats)
    fitted = batches.fitted(chosen)
    found = [
        *checks.component_warnings(batches, chosen),
        *about_repeats,
        *drift_warnings(batches),
        *checks.conformance_warnings(fitted, batches, chosen, readings),
    ]
    messages: list[str] = [Message.of(each).changed(kind="fit") for each in found]
    facts = [Message.of(each).stated for each in messages]  # the case file keeps no remedies
    with collected():  # the case has given its own warnings already
        fitted = fitted.replace(history=replace(history, warnings=facts))
    messages += interval_warnings(fitted)
    for message in messages:
        warn(message)
    return Fit(
        fitted,
        _candidates_table(choices),
        pd.DataFrame(correlation, names, names),
        pd.DataFrame(critical_correlation(present.T @ present), names, names),
        messages + fitted.messages,
        batches,
        chosen,
    )


def _refitted(again: Batches, k: int, fit: Candidate) -> Candidate:
    sample = again.samples[k]
    if len(sample) < FEWEST:
        raise InputError("this resample has too few results.")
    if fit.is_peaks:
        return again.peaks(k)
    if sample.sparse or (fit.family in POSITIVE and not sample.positive):
        raise InputError("this resample does not allow the family.")
    return replace(fit, parameters=estimate(fit.family, sample))


def _resampled_risks(
    batches: Batches, chosen: Sequence[Candidate], resamples: int, seed: int
) -> Array:
    """The consumer's and the producer's risk, a row for each resample that could be fitted."""
    rng, found = np.random.default_rng(seed), []
    for _ in progress(range(resamples), "bootstrap"):
        rows = rng.integers(len(batches), size=len(batches))
        again = replace(batches, lower=batches.lower[rows], upper=batches.upper[rows])
        try:
            with collected():
                fits = [_refitted(again, k, fit) for k, fit in enumerate(chosen)]
                risks = again.fitted(fits).global_risks(rtol=_BOOTSTRAP_RTOL)
        except InputError:
            continue
        found.append([risks.consumer.value, risks.producer.value])
    if len(found) < resamples / 2:
        raise InputError(
            "most resamples could not be fitted; the history is too short for a bootstrap."
        )
    if len(found) < resamples:
        fact = f"{resamples - len(found)} of {resamples} resamples could not be fitted"
        warn(Message(f"{fact}; the interval may be too narrow.", kind="fit"))
    return np.array(found)
