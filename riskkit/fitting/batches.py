"""A table of past batches, and the case that fitted priors make of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtri

from ..case import Case
from ..engine.integration import normal
from ..engine.likelihood import Likelihood, LognormalErrors
from ..model.correlation import Correlation, nearest
from ..model.history import FEWEST, History, PastUncertainty, Record, significant_digits, tally
from ..model.model import correlated, matrices, members
from ..model.priors import Prior
from ..risks.blocks import blocks_of
from ..risks.readings import Readings
from ..support.arrays import Array
from ..support.errors import InputError
from . import families
from .adequacy import Candidate
from .peaks import peaks_prior
from .sample import Sample

MOST_SCORE = 6.0  # so that one result far out in a thin tail cannot set a correlation
_LEAST_EXCESS_DOF = 1e-6  # up to 2 degrees of freedom the errors' variance is infinite


@dataclass(frozen=True)
class Batches:
    """Past results of the components that need a prior, less their bias: (batch, component)."""

    case: Case
    names: list[str]
    lower: Array
    upper: Array
    biases: Array
    scatters: list[PastUncertainty]
    remove_uncertainty: bool

    @classmethod
    def of(cls, case: Case, readings: Readings, remove_uncertainty: bool) -> Batches:
        """Take the results of each component that needs a prior, and subtract its bias."""
        measured = {
            index[k]: each for index, block in blocks_of(case) for k, each in block.measured.items()
        }
        derived = case.balance and case.balance.derived
        index = [i for i, name in enumerate(case.names) if name != derived]
        biases = np.array([measured[i].bias for i in index])
        # 0.1 + 0.2 is the same result as 0.3.
        lower = significant_digits(readings.lower[:, index]) - biases
        upper = significant_digits(readings.upper[:, index]) - biases
        near = np.where(np.isfinite(readings.lower), readings.lower, readings.upper)
        scatters = [_scatter(measured[i], near[:, i], readings.u[:, i]) for i in index]
        names = [case.names[i] for i in index]
        return cls(case, names, lower, upper, biases, scatters, remove_uncertainty)

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def samples(self) -> list[Sample]:
        known = ~np.isnan(self.lower.T)
        return [Sample(self.lower[rows, k], self.upper[rows, k]) for k, rows in enumerate(known)]

    def measurement_share(self, k: int, fit: Candidate) -> float:
        """How much of the variance of component k's results is due to their errors."""
        if fit.is_peaks:
            return 0.0
        mean, variance = families.moments(fit.family, fit.parameters)
        return float(families.measurement_variance(self.scatters[k], mean, variance) / variance)

    def _removes(self, fit: Candidate) -> bool:
        return bool(self.remove_uncertainty) and not fit.is_peaks

    def peaks(self, k: int) -> Candidate:
        return peaks_prior(self.samples[k], self.case[self.names[k]], self.scatters[k])

    def correlation(self, fits: Sequence[Candidate]) -> Array:
        """The correlation of the results' normal scores, which for normal priors is Pearson's."""
        scores = np.full(self.lower.shape, np.nan)
        for k, (fit, sample) in enumerate(zip(fits, self.samples, strict=True)):
            if not sample.sparse:
                scores[~np.isnan(self.lower[:, k]), k] = _scores(fit, sample)
        r = pd.DataFrame(scores).corr(min_periods=FEWEST).fillna(0.0).to_numpy(copy=True)
        np.fill_diagonal(r, 1)
        return r

    def _priors(self, fits: Sequence[Candidate]) -> dict[str, Prior]:
        """The prior of each component, with the measurement variance removed if that was asked."""
        priors = {}
        for k, (name, fit) in enumerate(zip(self.names, fits, strict=True)):
            p, removed = fit.parameters, self._removes(fit)
            if removed and self.measurement_share(k, fit) >= 1 - families.LEAST_LEFT:
                raise InputError(
                    f"the uncertainty of {name!r} is as large as the spread of its results, "
                    "so none would be left. Check it, or fit without removing it."
                )
            p = families.without_errors(fit.family, p, self.scatters[k]) if removed else p
            priors[name] = families.as_prior(fit.family, p)
        return priors

    def _true_correlation(self, fits: Sequence[Candidate], same: bool) -> Array:
        """The correlation of all components' true values. `same` says that the errors share it."""
        case, r = self.case, self.correlation(fits)
        index = [case.names.index(name) for name in self.names]
        square = np.ix_(index, index)
        if self.remove_uncertainty:
            share = np.array([self.measurement_share(k, fit) for k, fit in enumerate(fits)])
            true, noise = np.sqrt(np.outer(1 - share, 1 - share)), np.sqrt(np.outer(share, share))
            r = r / (true + noise) if same else (r - matrices(case)[1][square] * noise) / true
        matrix = np.eye(len(case.names))
        matrix[square] = np.clip(r, -1, 1)
        if case.balance and case.balance.model == "sequential":
            matrix[members(case)] = matrix[:, members(case)] = 0
        np.fill_diagonal(matrix, 1)
        return nearest(matrix) if np.linalg.eigvalsh(matrix)[0] < 0 else matrix

    def _correlation_table(self, fits: Sequence[Candidate]) -> Correlation | None:
        """The fitted correlation of true values, with that of errors as the case states it."""
        case, errors = self.case, matrices(self.case)[1]
        same = case.correlation is not None and case.correlation.errors == "same"
        same = same and set(correlated(case)) == set(self.names)
        coupled = np.count_nonzero(errors, axis=1) > 1
        tied = [i for i, name in enumerate(case.names) if name in self.names or coupled[i]]
        if len(tied) < 2:
            return None
        square = np.ix_(tied, tied)
        return Correlation(
            components=[case.names[i] for i in tied],
            true_values=self._true_correlation(fits, same)[square],
            errors="same" if same else errors[square] if coupled.any() else "independent",
        )

    @np.errstate(all="ignore")
    def fitted(self, fits: Sequence[Candidate]) -> Case:
        priors = self._priors(fits)
        components = [each.vary(prior=priors.get(each.name)) for each in self.case.components]
        correlation = self._correlation_table(fits)
        return self.case.replace(components=components, correlation=correlation, history=None)

    def history(
        self, fits: Sequence[Candidate], fixed: Mapping[str, str | None], repeats: int
    ) -> History:
        """What the fitted case keeps of these batches. `fixed` has the families the user chose."""
        records = []
        for k, (name, prior) in enumerate(self._priors(fits).items()):
            sample, bias = self.samples[k], self.biases[k]
            record = Record(
                name=name,
                checksum="",
                distribution=None if fits[k].is_peaks else fixed.get(name),
                bias=bias,
                scatter=self.scatters[k],
                removed=self._removes(fits[k]),
                results=tally(sample.lower + bias, sample.upper + bias),
            )
            records.append(record.tied_to(prior))
        return History(batches=len(self), repeats=repeats, component=records)


def _scatter(errors: Likelihood, results: Array, own: Array) -> PastUncertainty:
    """The standard deviation of a result's error. `own` is its stated u, or NaN."""
    dof = errors.dof
    wider = 1.0 if dof is None else np.sqrt(dof / max(dof - 2, _LEAST_EXCESS_DOF))
    if not np.isnan(own + results).all():
        u = np.where(np.isnan(own), errors.u(results), own)[~np.isnan(results)]
        return PastUncertainty(wider * np.sqrt(np.mean(u**2)))
    if isinstance(errors, LognormalErrors):
        return PastUncertainty(factor=np.exp(errors.relative))
    return PastUncertainty(wider * errors.absolute, wider * errors.relative)


def _scores(fit: Candidate, sample: Sample) -> Array:
    """The normal score of each result. For a censored result it is the mean score."""
    lower, upper = sample.lower, sample.upper
    if fit.is_peaks:  # by rank
        values = np.where(np.isinf(lower), upper / 2, upper)
        below, upto = stats.rankdata(values, "min"), stats.rankdata(values, "max")
        lo, hi = ndtri((below - 1) / len(sample)), ndtri(upto / len(sample))
    else:
        if fit.family != "normal":
            low = upper < (sample.near_zero or -np.inf)
            lower, upper = np.where(low, -np.inf, lower), np.where(low, sample.near_zero, upper)
        lo, hi = (families.score(fit.family, fit.parameters, end) for end in (lower, upper))
    mass, most = normal.log_mass(lo, hi), np.inf if fit.family == "normal" else MOST_SCORE
    mean = np.exp(normal.log_density(lo) - mass) - np.exp(normal.log_density(hi) - mass)
    return np.clip(np.where(lo < hi, mean, lo), -most, most)
