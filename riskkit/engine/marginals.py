"""One-dimensional priors, as maps between true values c and standard normal scores z.

    z = Φ⁻¹(F(c)),      c = F⁻¹(Φ(z))

Each tail is worked out from its own side, so that neither loses its digits.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from ..support.arrays import Array, Values
from .integration.normal import log_density, log_mass
from .integration.tabulation import CubicTable, patched

NEAREST_TO_ZERO = 1e-250  # no smaller true value is formed, so that its density stays finite

_SCORES = np.array([-20, -12, -8, -6, -4.5, -3, -1.5, 0, 1.5, 3, 4.5, 6, 8, 12, 20])
_LAST_SCORE = 30.0  # scipy's quantiles are not reliable much beyond a tail of 1e-200
_TABLE_TO = 15.0  # the last score in the table of quantiles
_WORTH_A_TABLE = 2048  # values at a time
_SCORES_FOR_PEAKS = np.linspace(-7, 7, 701)
_VALLEY = 0.3  # two peaks count as two if the log density between them falls by this much
_SCORES_TO = 8.0  # the last score in the table of scores
# A spike is a stretch of the bulk where quantiles rise by under this share of their mean slope.
_SPIKE, _BULK, _WHOLE = 0.15, np.arange(-1, 1.1, 0.5), np.array([-3.5, 3.5])
_ACROSS_A_MODE = np.linspace(-20, 20, 2**14)  # a chord is then within about 1e-6 of the score


class Marginal:
    """Any frozen continuous scipy distribution; subclasses are faster special cases."""

    peaks: Mixture | None = None  # a normal part for each peak of the density, if it has several

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.support: tuple[float, float] = frozen.support()

    def score(self, x: Values) -> Array:
        """The normal score z of each true value x."""
        below, above = self.frozen.cdf(x), self.frozen.sf(x)
        return np.where(below < above, 1.0, -1.0) * ndtri(np.minimum(below, above))

    def value(self, z: Values) -> Array:
        """The inverse of `score`. It is costly, so large samples come from a table."""
        if np.size(z) < _WORTH_A_TABLE:
            return self._solve(z)
        return patched(self._quantiles(z), self._solve, z)

    @cached_property
    def _quantiles(self) -> CubicTable:
        return CubicTable(self._solve, -_TABLE_TO, _TABLE_TO, of_score=True)

    def _solve(self, z: Values) -> Array:
        z = np.clip(z, -_LAST_SCORE, _LAST_SCORE)
        tail, upper, x = ndtr(-np.abs(z)), z > 0, np.empty(np.shape(z))
        x[upper], x[~upper] = self.frozen.isf(tail[upper]), self.frozen.ppf(tail[~upper])
        return np.clip(x, -1e150, 1e150)

    def log_density(self, x: Array) -> Array:
        return self.frozen.logpdf(x)

    def log_density_of(self, x: Array, peaks: Array) -> Array:
        """The part of the density at x, (row, point), that belongs to these peaks, (row, peak)."""
        assert self.peaks
        return self.log_density(x) + self.peaks.log_density_of(x, peaks) - self.peaks.log_density(x)

    @cached_property
    def mean(self) -> float:
        return float(self.frozen.mean())

    @cached_property
    def centre(self) -> float:
        return float(self.value(0.0))

    @cached_property
    def spread(self) -> float:
        """Half the distance between scores −1 and 1; unlike the sd, it always exists."""
        return float(self.value(1.0) - self.value(-1.0)) / 2

    @cached_property
    def unreached(self) -> float:
        """The mass nearer 0 than any true value is taken. A gamma of shape 0.003 has 18 % there."""
        mass = float(ndtr(self.score(NEAREST_TO_ZERO))) if self.support[0] == 0 else 0.0
        return mass if mass > 1e-16 else 0.0

    @cached_property
    def landmarks(self) -> Array:
        """True values at which quadrature first splits its panels."""
        return np.concatenate([self.value(_SCORES), self.peaks.landmarks if self.peaks else []])


class Normal(Marginal):
    def __init__(self, mean: float, sd: float) -> None:
        self.mean, self.centre, self.spread = mean, mean, sd
        self.support = (-np.inf, np.inf)

    def score(self, x: Values) -> Array:
        return (x - self.mean) / self.spread

    def value(self, z: Values) -> Array:
        return self.mean + self.spread * z

    def log_density(self, x: Array) -> Array:
        return log_density(self.score(x)) - np.log(self.spread)


class Lognormal(Marginal):
    def __init__(self, log_mean: float, log_sd: float) -> None:
        self.log = Normal(log_mean, log_sd)
        self.mean = float(np.exp(min(log_mean + log_sd**2 / 2, 700)))
        self.support = (0.0, np.inf)

    def score(self, x: Values) -> Array:
        return self.log.score(np.log(np.maximum(x, 0.0)))

    def value(self, z: Values) -> Array:
        return np.exp(np.minimum(self.log.value(z), 340.0))

    def log_density(self, x: Array) -> Array:
        log = np.log(np.maximum(x, 0.0))
        return np.where(x > 0, self.log.log_density(log) - log, -np.inf)


class Mixture(Marginal):
    """A weighted sum of normal distributions."""

    def __init__(self, weights: ArrayLike, means: ArrayLike, sds: ArrayLike) -> None:
        self.weights = np.divide(weights, np.sum(weights))
        self.means, self.sds = np.asarray(means, float), np.asarray(sds, float)
        parts = zip(self.weights, self.means, self.sds, strict=True)
        self.parts = [(np.log(w), Normal(m, s)) for w, m, s in parts]
        self.mean = float(self.weights @ self.means)
        self.sd = np.sqrt(self.weights @ ((self.means - self.mean) ** 2 + self.sds**2))
        self.peaks = self if len(self.parts) > 1 else None
        self.support = (-np.inf, np.inf)
        self.landmarks = np.concatenate([part.value(_SCORES) for _, part in self.parts])

    def score(self, x: Values) -> Array:
        sign = np.where(x > self.mean, -1.0, 1.0)
        tail = sum(np.exp(w) * ndtr(sign * part.score(x)) for w, part in self.parts)
        if np.min(tail, initial=1) > 1e-300:  # a third of the cost of logarithms
            return sign * ndtri(np.minimum(tail, 1.0))
        tails = [w + log_ndtr(sign * part.score(x)) for w, part in self.parts]
        return sign * ndtri_exp(np.minimum(np.logaddexp.reduce(tails), 0.0))

    def log_density(self, x: Array) -> Array:
        return _log_sum([w + part.log_density(x) for w, part in self.parts])

    def log_density_of(self, x: Array, peaks: Array) -> Array:
        log_weights = np.log(self.weights * peaks).T[..., None]
        parts = zip(log_weights, self.parts, strict=True)
        return _log_sum([w + part.log_density(x) for w, (_, part) in parts])

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        x = np.unique([part.value(np.linspace(-40, 40, 1601)) for _, part in self.parts])
        return np.maximum.accumulate(self.score(x)), x

    def _solve(self, z: Values) -> Array:
        """The true values at scores z, from a table and two steps of Newton's method."""
        scores, values = self._table
        z = np.clip(z, -_LAST_SCORE, _LAST_SCORE)
        cell = np.clip(np.searchsorted(scores, z), 1, len(scores) - 1)
        x = np.interp(z, scores, values)
        for _ in range(2):  # Newton steps, kept inside the table's cell
            now = self.score(x)
            step = (z - now) * np.exp(np.minimum(log_density(now) - self.log_density(x), 300))
            x = np.clip(x + step, values[cell - 1], values[cell])
        return x


class TabulatedPrior(Marginal):
    """A prior whose `value` and `score` always come from tables, for sampling global risks.

    It is exact to about 1e-8 in each score, and 1e-6 between a mixture's modes. The tables run
    along log(c − start) if the prior has a start, since that is smooth.
    """

    def __init__(self, exact: Marginal) -> None:
        self.exact, self.support = exact, exact.support
        self.start = exact.support[0]
        below, self.middle, above = self._axis(exact.value(np.array([-1.0, 0.0, 1.0])))
        self.unit = (above - below) / 2
        self._values = CubicTable(lambda z: self._axis(exact.value(z)), -_TABLE_TO, _TABLE_TO, True)
        ends = self._squashed(exact.value(np.array([-_SCORES_TO, _SCORES_TO])))
        lo, hi = np.nan_to_num(ends, neginf=-_SCORES_TO, posinf=_SCORES_TO)
        self._scores = CubicTable(lambda v: exact.score(self._unsquashed(v)), lo, hi, False)

    @cached_property
    def least_slope(self) -> float:
        """The least dc/dz that a tangent should use if the prior has a spike; otherwise 0."""
        across = float(np.ptp(self.value(_WHOLE)) / np.ptp(_WHOLE))
        flattest = np.diff(self.value(_BULK)).min() / (_BULK[1] - _BULK[0])
        return across / 2 if flattest < _SPIKE * across else 0.0

    def _axis(self, x: Values) -> Array:
        return np.log(x - self.start) if self.start > -np.inf else x

    def _from_axis(self, v: Array) -> Array:
        return self.start + np.exp(v) if self.start > -np.inf else v

    def _squashed(self, x: Values) -> Array:
        return np.arcsinh((self._axis(x) - self.middle) / self.unit)

    def _unsquashed(self, v: Array) -> Array:
        return self._from_axis(self.middle + self.unit * np.sinh(v))

    def value(self, z: Values) -> Array:
        slower = self._by_chords if isinstance(self.exact, Mixture) else self.exact.value
        return patched(self._from_axis(self._values(z)), slower, z)

    def _by_chords(self, z: Array) -> Array:
        """Interpolate linearly, where quantiles rise too steeply between two modes for a cubic."""
        return np.interp(z, *self._chords)

    @cached_property
    def _chords(self) -> tuple[Array, Array]:
        assert isinstance(self.exact, Mixture)
        x = np.unique([part.value(_ACROSS_A_MODE) for _, part in self.exact.parts])
        return np.maximum.accumulate(self.exact.score(x)), x

    def score(self, x: Values) -> Array:
        z = np.where(x >= self.support[1], np.inf, self._scores(self._squashed(x)))
        return patched(np.where(x <= self.start, -np.inf, z), self.exact.score, x)


def with_peaks(frozen: Any) -> Marginal:
    """The marginal of a scipy distribution that may have several peaks, with those peaks found."""
    from scipy.signal import find_peaks  # slow to import, and needed for few priors

    marginal, z = Marginal(frozen), _SCORES_FOR_PEAKS
    x = marginal.value(z)
    mass, width = np.exp(log_mass(z[:-1], z[1:])), np.diff(x)
    resolved = width > 1e-9 * np.abs(x[1:]) + NEAREST_TO_ZERO
    mass, width, middle = mass[resolved], width[resolved], (x[1:] - width / 2)[resolved]
    valleys = find_peaks(np.log(width / mass), prominence=_VALLEY)[0]
    if len(valleys):
        # The step across a valley may span a gap, so it is counted with neither peak.
        steps = np.delete(np.arange(len(mass)), valleys)
        peak = np.searchsorted(valleys, steps)
        weights = np.bincount(peak, mass[steps])
        means = np.bincount(peak, (mass * middle)[steps]) / weights
        squares = (middle[steps] - means[peak]) ** 2 + width[steps] ** 2 / 12
        variances = np.bincount(peak, mass[steps] * squares) / weights
        marginal.peaks = Mixture(weights, means, np.sqrt(variances))
    return marginal


def _log_sum(terms: list[Array]) -> Array:
    """The same as `np.logaddexp.reduce`, in a third of its time."""
    top = np.max(terms, axis=0, initial=-1e300)
    return top + np.log(sum(np.exp(each - top) for each in terms))
