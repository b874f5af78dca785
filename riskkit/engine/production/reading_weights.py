"""The factor by which the density of readings differs from that of normal error scores.

    p(m | c) dm = φ(w) dw × weight(c, w) / total(c)

The weight is not 1 where u follows the reading, and the total is not 1 there or where readings
are truncated. Correlated errors share one total.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ...support.arrays import Array, Values
from ..integration import normal, sobol
from ..likelihood import OPEN
from .scores import Items, ScoreModel

_LARGE = 1e50  # a true value beside which the absolute part of u is nothing
_LEAST_POINTS = 16  # per scrambling, in the sample of correlated errors


class ReadingWeights:
    def __init__(self, model: ScoreModel) -> None:
        self.block = block = model.block
        self.changed = {
            i: each for i, each in block.measured.items() if each.of_measured or each.bounds != OPEN
        }
        self.rows = frozenset(row for i in self.changed for row in model.reading_rows[i])

    def log_weight(self, items: Items) -> Values:
        """log(weight / total) of each item."""
        log: Values = 0.0
        for i, each in self.changed.items():
            if each.of_measured:
                log = log + np.log(each.weight(items.true(i), items.error(i)))
            if i not in self.block.coupled:
                log = log - each.log_total(items.true(i))
        coupled = [i for i in self.block.coupled if self.block.measured[i].of_measured]
        return log - self._log_joint_total(items, coupled) if coupled else log

    @cached_property
    def _errors(self) -> Array:
        """A small sample of correlated error scores, with exact first three moments."""
        block = self.block
        root = normal.factor(block.error_correlation[np.ix_(block.coupled, block.coupled)])
        count = max(_LEAST_POINTS, 1 << root.shape[1].bit_length())
        half = ndtri(sobol.flat(root.shape[1], count))
        half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
        w = root @ np.hstack([half, -half])
        cut = np.array([block.measured[i].cut for i in block.coupled])
        return w[:, ((cut[:, :1] <= w) & (w <= cut[:, 1:])).all(axis=0)]

    def _log_joint_total(self, items: Items, coupled: list[int]) -> Values:
        """The total over correlated errors, relative to that for large true values."""
        likelihoods = [self.block.measured[i] for i in coupled]
        mean = np.stack([items.true(i) + self.block.measured[i].bias for i in coupled])
        if any(each.absolute for each in likelihoods):
            return self._log_totals(coupled, mean)
        # Only the signs matter then, and few items have a negative one.
        log, odd = np.zeros(mean.shape[1]), np.flatnonzero((mean < 0).any(axis=0))
        if len(odd):
            signs, which = np.unique(np.sign(mean[:, odd]), axis=1, return_inverse=True)
            log[odd] = self._log_totals(coupled, signs)[which]
        return log

    def _log_totals(self, coupled: list[int], means: Array) -> Array:
        product: Values = 1.0
        for i, mean in zip(coupled, means, strict=True):
            each, errors = self.block.measured[i], self._errors[self.block.coupled.index(i)]
            product = product * each.weight(np.append(_LARGE, mean)[:, None] - each.bias, errors)
        totals = np.log(product.mean(axis=1))
        return totals[1:] - totals[0]
