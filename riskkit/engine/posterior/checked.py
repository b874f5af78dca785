"""A check of importance sampling by weighted draws from the prior, where normal fits can fail.

They can fail in two kinds of block. In a sequential balance, a member that is short of room has
its values at the very end of that room, and so forms a narrow mode of its own. With a nearly
singular correlation, priors that have several peaks give a posterior along a thin curve.
"""

from functools import cached_property

import numpy as np

from ...support.arrays import Array
from .. import montecarlo
from ..block import Block, Evidence, weighted_moments
from ..estimate import Estimate
from .importance import WeightedPosterior

_DRAWS = 2**18
_NEARLY_SINGULAR = 5e-3  # the least eigenvalue of the priors' correlation
_ROOM = 8.0  # readings that leave so many times the u of their sum show that there is room


class CheckedPosterior(WeightedPosterior):
    """Where the draws contradict the sampling, their result replaces it."""

    def __init__(self, block: Block, evidence: Evidence) -> None:
        super().__init__(block, evidence)
        self._block, self._evidence = block, evidence
        self._needs_check = _rows_to_check(block, evidence)

    @cached_property
    def _true(self) -> Array:
        try:
            return montecarlo.true_values(self._block, _DRAWS, np.random.default_rng(0))[1]
        except montecarlo.TooRare:
            return np.zeros((0, self._block.size))

    def _draws(self, row: int) -> tuple[Array, Array] | None:
        """True values (draw, quantity) and their weights; None if not needed, or too few."""
        if not self._needs_check[row] or not len(self._true):
            return None
        item, rng = self._evidence.rows(np.array([row])), np.random.default_rng(1)
        log = montecarlo.log_likelihood(self._block, item, self._true, rng)
        weight = np.exp(log - np.logaddexp.reduce(log))
        kept = weight > 1e-6 / _DRAWS
        effective = weight @ weight < 1 / montecarlo.FEWEST_EFFECTIVE
        return (self._true[kept], weight[kept]) if effective else None

    def split(self, row: Array, limits: Array, rtol: float) -> tuple[Estimate, Estimate]:
        """The result of importance sampling, compared with weighted draws in rows that need it.

        `row` is (row,), `limits` is (row, quantity, 2), and the results are (row,).
        """
        inside, outside = super().split(row, limits, rtol)
        for each in np.unique(row):
            if not (draws := self._draws(each)):
                continue
            true, weight = draws
            for k in np.flatnonzero(row == each):
                beyond = weight[((true < limits[k, :, 0]) | (true > limits[k, :, 1])).any(axis=1)]
                p, error = beyond.sum(), outside.error[k]
                sampling = montecarlo.sampling_error(p, beyond @ beyond, weight @ weight)
                if not abs(p - outside.value[k]) <= sampling + error:
                    inside.value[k], outside.value[k], error = 1 - p, p, sampling
                elif self._block.peaked:  # a smaller lost mode would not have been noticed
                    error = abs(p - outside.value[k]) + sampling
                inside.error[k] = outside.error[k] = error
        return inside, outside

    def moments(self) -> tuple[Array, Array]:
        if self._block.peaked and (draws := self._draws(0)):
            return weighted_moments(draws[0].T, np.log(draws[1]))
        return super().moments()


def _rows_to_check(block: Block, evidence: Evidence) -> Array:
    """The rows of readings that need the check."""
    if block.flat:
        return np.zeros(len(evidence), bool)
    if block.peaked and np.linalg.eigvalsh(block.prior_correlation)[0] < _NEARLY_SINGULAR:
        return np.ones(len(evidence), bool)
    if not block.crowded:
        return np.zeros(len(evidence), bool)
    u = sum(evidence.likelihoods[i].u(evidence.near[:, i]) ** 2 for i in block.parts) ** 0.5
    return np.asarray(block.total - evidence.upper[:, block.parts].sum(axis=1) < _ROOM * u)
