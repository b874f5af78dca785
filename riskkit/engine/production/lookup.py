"""Priors by table look-up, since each point needs their quantiles."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ...support.arrays import Array, Values
from ..block import Block
from ..integration.tabulation import Table, patched
from ..marginals import Lognormal, Marginal, Mixture, Normal

# The scores that the tables cover. Farther out, the exact functions take over.
_VALUES_TO, _SCORES_TO = 15.0, 8.0
# A spike is a stretch of the bulk where quantiles rise by under this share of their mean slope.
_SPIKE, _BULK, _WHOLE = 0.15, np.arange(-1, 1.1, 0.5), np.array([-3.5, 3.5])
_ACROSS_A_MODE = np.linspace(-20, 20, 2**14)  # a chord is then within about 1e-6 of the score


class TabulatedPrior(Marginal):
    """The tables run along log(c − start) if the prior has a start, since that is smooth."""

    def __init__(self, exact: Marginal) -> None:
        self.exact, self.support = exact, exact.support
        self.start = exact.support[0]
        below, self.middle, above = self._axis(exact.value(np.array([-1.0, 0.0, 1.0])))
        self.unit = (above - below) / 2
        self._values = Table(lambda z: self._axis(exact.value(z)), -_VALUES_TO, _VALUES_TO, True)
        ends = self._squashed(exact.value(np.array([-_SCORES_TO, _SCORES_TO])))
        lo, hi = np.nan_to_num(ends, neginf=-_SCORES_TO, posinf=_SCORES_TO)
        self._scores = Table(lambda v: exact.score(self._unsquashed(v)), lo, hi, False)

    @cached_property
    def least_slope(self) -> float:
        """A floor on dc/dz for tangents, if the prior has a spike that hides the rest of it."""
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
        """Between two modes the quantiles leap, which no cubic follows."""
        return np.interp(z, *self._chords)

    @cached_property
    def _chords(self) -> tuple[Array, Array]:
        assert isinstance(self.exact, Mixture)
        x = np.unique([part.value(_ACROSS_A_MODE) for _, part in self.exact.parts])
        return np.maximum.accumulate(self.exact.score(x)), x

    def score(self, x: Values) -> Array:
        z = np.where(x >= self.support[1], np.inf, self._scores(self._squashed(x)))
        return patched(np.where(x <= self.start, -np.inf, z), self.exact.score, x)


@lru_cache(maxsize=64)
def _prior(prior: Marginal | None) -> Marginal | None:
    if prior is None or isinstance(prior, Normal | Lognormal | TabulatedPrior):
        return prior
    return TabulatedPrior(prior)


def tabulated(block: Block) -> Block:
    """The same block, to about 1e-8 in each score, and 1e-6 between a mixture's modes."""
    return replace(block, priors=tuple(map(_prior, block.priors)))
