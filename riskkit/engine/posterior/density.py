"""The exact posterior density of a block's true values, up to a constant.

    log p(c | m) = Σ_i log prior_i(c_i) − z′ (R⁻¹ − I) z / 2 + log L(m | c)

Under closure the prior is that of the unclosed values s c, times s^(n − 1) for n members, and the
scale s is one more unknown. Correlated errors have a normal density in their scores w.
"""

import numpy as np

from ...support.arrays import Array, Values
from ..block import Block, Evidence
from ..integration import normal
from ..marginals import Normal

LAST_SCORE = 38.0  # the tail beyond it underflows


class PosteriorDensity:
    """True values c are (item, quantity, point), and `row` gives each item's row of readings."""

    def __init__(self, block: Block, evidence: Evidence) -> None:
        self.block, self.evidence = block, evidence
        ties = (block.prior_correlation != 0)[np.ix_(list(block.known), list(block.known))]
        self.tied = [i for i, row in zip(block.known, ties, strict=True) if row.sum() > 1]
        self._whiten = normal.whitener(block.prior_correlation[np.ix_(self.tied, self.tied)])
        # Censored errors come last, each drawn given the earlier ones from a uniform of its own.
        self._order = sorted(block.coupled, key=lambda i: i in evidence.censored)
        self.uniforms = len(set(evidence.censored) & set(block.coupled))
        self.heavy = any(each.dof for each in evidence.likelihoods.values())
        self._lower = _lower_whitener(block.error_correlation[np.ix_(self._order, self._order)])

    def log_prior(self, row: Array, c: Array, scale: Values, scores: dict[int, Array]) -> Array:
        """The log prior density (item, point), up to a constant.

        `scores` holds any z that are known more exactly than c would give them.
        """
        block, closed = self.block, self.block.parts if self.block.model == "closure" else []
        log = np.zeros((len(c), c.shape[2]))
        z = np.empty((len(c), len(self.tied), c.shape[2]))
        for i, prior in block.known.items():
            x = c[:, i] * scale if i in closed else c[:, i]
            if i not in self.tied:
                log += self.evidence.log_prior(i, prior, row, x)
                continue
            z[:, self.tied.index(i)] = own = scores[i] if i in scores else prior.score(x)
            if not isinstance(prior, Normal):
                z[:, self.tied.index(i)] = own = np.clip(own, -LAST_SCORE, LAST_SCORE)
                # Rounding can put x on an end of the support, where it has no score.
                within = (prior.support[0] < x) & (x < prior.support[1])
                log_own = self.evidence.log_prior(i, prior, row, x)
                log += np.where(within, log_own + own * own / 2, -np.inf)
        if self.tied:
            log -= _half_square(self._whiten @ z)
        if closed:
            log += (len(closed) - 1) * np.log(scale)
        for i in block.flat_in_log:
            log -= np.log(c[:, i])
        if block.crowded:  # each member's prior is renormalised to the room that is left
            for k, i in enumerate(block.parts[1:], 1):
                log -= normal.log_mass(*block.room(i, c[:, block.parts[:k]].sum(axis=1)))
        return log

    def log_likelihood(self, row: Array, c: Array, uniforms: Array) -> Array:
        """log L (item, point). With censored, correlated errors L is a random estimate."""
        log = self._log_correlated(row, c, uniforms) if self._order else np.zeros(c[:, 0].shape)
        for i in self.evidence.likelihoods:
            if i not in self._order:
                log += self.evidence.log_likelihood(i, row, c[:, i])
        return log

    def _log_correlated(self, row: Array, c: Array, uniforms: Array) -> Array:
        """The log likelihood of the readings whose errors are correlated.

        `c` is (row, quantity, point), and the result is (row, point).
        """
        seen, at, lower = self.evidence, row[:, None], self._lower
        w, log = np.zeros((len(row), len(lower), c.shape[2])), np.zeros((len(row), c.shape[2]))
        exact = len(lower) - self.uniforms
        for k, i in enumerate(self._order):
            each, least, most = seen.likelihoods[i].rows(at), seen.lower[at, i], seen.upper[at, i]
            if k < exact:
                w[:, k], log_slope = each.standardised(least, c[:, i])
                log += log_slope
                continue
            a = np.maximum(each.score(least, c[:, i]), each.cut[0])
            b = np.minimum(each.score(most, c[:, i]), each.cut[1])
            given, own = lower[k, :k] @ w[:, :k], lower[k, k]
            y, log_mass = normal.draw(given + own * a, given + own * b, uniforms[k - exact])
            w[:, k] = (y - given) / own
            log += log_mass + (np.log(each.weight(c[:, i], w[:, k])) if each.of_measured else 0)
        return log - _half_square(lower[:exact] @ w)


def _half_square(vectors: Array) -> Array:
    return np.einsum("ikp,ikp->ip", vectors, vectors) / 2


def _lower_whitener(correlation: Array) -> Array:
    """The lower triangular W with W′ W = the inverse correlation, and a positive diagonal."""
    whiten = np.asarray(np.linalg.qr(normal.whitener(correlation)[:, ::-1], mode="r"))[::-1, ::-1]
    return whiten * np.sign(np.diag(whiten))[:, None]
