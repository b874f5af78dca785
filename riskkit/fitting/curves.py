"""Many priors at once, each as a table of values against their normal scores."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from ..support.arrays import Array, Stacked
from . import families

SCORES = np.linspace(-8, 8, 257)
_FEW_SCORES = SCORES[::8]
_SLIGHT_CUT = 1e-4  # a range that takes less of a prior hardly rescales the rest


@dataclass(frozen=True)
class QuantileCurves(Stacked):
    """Both arrays are (prior, point), and rise along each row."""

    scores: Array
    values: Array

    @classmethod
    def of(cls, family: str, p: Array) -> QuantileCurves:
        """A prior for each row of parameters."""
        if family != "mixture":
            return cls(np.tile(SCORES, (len(p), 1)), _quantiles(family, p))
        # Each part has its own points, so that a gap between them stays empty.
        _, means, sds = families.parts(p)
        point = np.arange(len(SCORES))
        part = point % means.shape[1]
        values = np.sort(means[:, part] + sds[:, part] * 1.1 * SCORES)
        scores = np.clip(families.score(family, p, values), -40, 40)
        return cls(np.maximum.accumulate(scores, axis=1), values)

    def scores_at(self, values: Array) -> Array:
        """The normal scores of these values, as (prior, value)."""
        rows = zip(self.values, self.scores, strict=True)
        return np.clip([np.interp(values, *row) for row in rows], SCORES[0], SCORES[-1])

    def quantiles(self, scores: Array) -> Array:
        """The values at these normal scores, as (prior, score)."""
        rows = zip(self.scores, self.values, strict=True)
        return np.array([np.interp(scores, *row) for row in rows])

    @cached_property
    def _even(self) -> Array:
        return self.quantiles(SCORES)

    def values_at(self, scores: Array) -> Array:
        """The values at normal scores that differ between the priors. Both are (prior, point)."""
        inside = np.clip(scores, SCORES[0], SCORES[-1] - 1e-9)
        place = (inside - SCORES[0]) / (SCORES[1] - SCORES[0])
        cell = place.astype(np.intp)
        index = cell + len(SCORES) * np.arange(len(scores))[:, None]
        before = self._even.take(index)
        return before + (place - cell) * (self._even.take(index + 1) - before)

    def truncated(self, limits: Array) -> QuantileCurves:
        """These priors, cut to the limits and renormalised."""
        scores = self.scores
        below, above = special.ndtr(self.scores_at(limits) * [1, -1]).T[..., None]
        if (below + above).max() > _SLIGHT_CUT:
            nearer = special.ndtr(-np.abs(scores)) - np.where(scores < 0, below, above)
            share = np.clip(nearer / np.maximum(1 - below - above, 1e-12), 1e-17, 1 - 1e-16)
            scores = np.where(scores < 0, 1, -1) * special.ndtri(share)
        return QuantileCurves(scores, np.clip(self.values, *limits))


def _quantiles(family: str, p: Array) -> Array:
    a, b = p[:, :1], p[:, 1:]
    if family == "normal":
        return a + b * SCORES
    if family == "lognormal":
        log = a + b * SCORES
    elif family == "weibull":
        log = np.log(b) + np.log(-special.log_ndtr(-SCORES)) / a
    else:
        log = _log_gamma_quantiles(a) - np.log(b)
    return np.exp(np.clip(log, -families.LOG_LIMIT, families.LOG_LIMIT))


@cache
def _refinement() -> Array:
    """The matrix that interpolates from `_FEW_SCORES` to `SCORES`."""
    return CubicSpline(_FEW_SCORES, np.eye(len(_FEW_SCORES)))(SCORES).T


def _log_gamma_quantiles(shape: Array) -> Array:
    """The log quantiles at `SCORES`. They are slow to calculate, so most are interpolated."""
    low, high = _FEW_SCORES[_FEW_SCORES <= 0], _FEW_SCORES[_FEW_SCORES > 0]
    lower = special.gammaincinv(shape, special.ndtr(low))
    x = np.hstack([lower, special.gammainccinv(shape, special.ndtr(-high))])
    # Where x underflows, the distribution function is x^shape / Γ(shape + 1).
    tiny = (special.log_ndtr(_FEW_SCORES) + special.gammaln(shape + 1)) / shape
    log = np.where(x > 1e-200, np.log(np.maximum(x, 1e-200)), tiny)
    return np.maximum.accumulate(log @ _refinement(), axis=1)
