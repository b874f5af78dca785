"""P(c ∈ T | m) and its complement, as sums of the probabilities of boxes.

    P(c ∉ T | m) = Σ_k P(limit k is violated, and limits 1 … k − 1 are not | m)

Limits are numbered from the likeliest to be violated. The boxes are disjoint, so nothing cancels,
and a small risk is as accurate as a large one. Only the smaller of the two sides is integrated.
"""

from abc import ABC, abstractmethod

import numpy as np

from ...support.arrays import Array
from ..block import beyond_support_opened, intersect, unlimited
from ..estimate import FLOOR, ONE, Estimate, meets
from ..integration import polytopes

# Shares of rtol: for all the boxes left out together, and for a first box that is taken as known.
_LEFT_OUT, _KNOWN = 0.1, 0.2


def beyond(limits: Array) -> Array:
    """The intervals below and above these, (..., side, 2)."""
    ends = unlimited(*limits.shape)
    ends[..., 0, 1], ends[..., 1, 0] = limits[..., 0], limits[..., 1]
    return ends


def better(a: Estimate, b: Estimate) -> Array:
    """Where a has the smaller error, or b has no value."""
    return (a.error < b.error) | np.isnan(b.value)


class BoxPosterior(ABC):
    """A posterior that can integrate over boxes. Limits are arrays (row, quantity, 2)."""

    support: Array

    @abstractmethod
    def tails(self, row: Array, limits: Array) -> Estimate:
        """The probability beyond each single limit, (row, quantity, 2). It may be rough."""

    @abstractmethod
    def probability(
        self, row: Array, boxes: Array, at: Array, known: Array, rtol: float
    ) -> Estimate:
        """For each row, `known` plus the probabilities of its boxes; box k is of row[at[k]]."""

    def split(self, row: Array, limits: Array, rtol: float) -> tuple[Estimate, Estimate]:
        """P(all within limits) and P(not) for each row. The smaller of the two is integrated.

        `row` is (row,), `limits` is (row, quantity, 2), and the results are (row,).
        """
        limits = beyond_support_opened(limits, self.support[row])
        tails = self.tails(row, limits)
        is_outside = tails.value.sum(axis=(1, 2)) < 0.5

        def work_out(rows: Array, outside: Array) -> Estimate:
            value, error = np.empty((2, len(rows)))
            for side, method in ((outside, self._outside), (~outside, self._inside)):
                if len(at := rows[side]):
                    part = method(row[at], limits[at], tails[at], rtol)
                    value[side], error[side] = part.value, part.error
            return Estimate(np.minimum(value, 1.0), error)

        found = work_out(np.arange(len(row)), is_outside)
        # The tails may have pointed to the larger side, whose complement is then too rough.
        again = np.flatnonzero((found.value > 0.5) & ~meets(ONE - found, rtol))
        other = work_out(again, ~is_outside[again])
        take = better(other, found[again])
        found.value[again[take]], found.error[again[take]] = other.value[take], other.error[take]
        is_outside[again[take]] ^= True
        outside = Estimate(np.where(is_outside, found.value, 1 - found.value), found.error)
        return Estimate(np.where(is_outside, 1 - found.value, found.value), found.error), outside

    def _inside(self, row: Array, limits: Array, tails: Estimate, rtol: float) -> Estimate:
        return self._total(row, limits, np.arange(len(row)), np.zeros(len(row)), rtol)

    def _outside(self, row: Array, limits: Array, tails: Estimate, rtol: float) -> Estimate:
        """P(some limit is violated), as a sum of boxes. Tiny boxes only add to the error.

        `limits` and `tails` are (row, quantity, 2), and the result is (row,).
        """
        rank = polytopes.ranks(tails.value)
        value, error = (each.reshape(len(row), -1) for each in (tails.value, tails.error))
        first = rank.reshape(len(row), -1) == 0
        goal = rtol * np.maximum(value.max(axis=1, keepdims=True), FLOOR)
        # The first box is a single tail. A later one lies between 0 and its tail.
        known = first & (error <= _KNOWN * goal)
        small = ~first & _least(value / 2 + error, _LEFT_OUT / 2 * goal)
        at, end = np.nonzero(~known & ~small)
        some, which = np.unique(at, return_inverse=True)
        boxes = polytopes.first_violations(limits[some], rank[some])[which, end]
        start = (value * (known + small / 2)).sum(axis=1)
        start_error = np.where(known, error, np.where(small, value / 2 + error, 0)).sum(axis=1)
        found = self._total(row, boxes, at, start, (1 - _LEFT_OUT) * rtol)
        return Estimate(found.value, found.error + start_error)

    def _total(self, row: Array, boxes: Array, at: Array, known: Array, rtol: float) -> Estimate:
        """`known` plus the probabilities of the boxes, cut down to the support."""
        boxes = intersect(boxes, self.support[row[at]])
        real = (boxes[..., 0] < boxes[..., 1]).all(axis=1)
        if not real.any():
            return Estimate(known, np.zeros(len(row)))
        return self.probability(row, boxes[real], at[real], known, rtol)


def _least(terms: Array, allowed: Array) -> Array:
    """In each row, as many of the least terms as add up to no more than allowed."""
    order, chosen = np.argsort(terms, axis=1), np.empty(terms.shape, bool)
    running = np.take_along_axis(terms, order, axis=1).cumsum(axis=1)
    np.put_along_axis(chosen, order, running <= allowed, axis=1)
    return chosen
