"""Events as boxes: lower and upper limits on the scores, the true values c and the readings m.

Truncation of priors and of readings is one more box, the support. Each event is cut down to it,
and its probability divided by that of the support.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...support.arrays import Array, Stacked
from ..block import Block, beyond_support_opened, intersect, unlimited
from ..integration.polytopes import opened
from ..likelihood import Likelihood
from .scores import ScoreModel

# Truncation beyond this score takes 1e-21 of a prior. It is left out, and counted as error.
_IDLE = 9.5
_HUGE, _TINY = 1e100, 1e-100  # stand for infinity and for either side of 0, where u is relative
_ROUNDING = 1e-14  # of a sum, as a share of its size
NO_VIOLATION = -1
Event = tuple[Array, Array]  # boxes, and the row whose limit each one violates


def has_limits(limits: Array) -> Array:
    """Whether each interval (..., 2) has a finite end."""
    return np.asarray(np.isfinite(limits).any(axis=-1))


def within(limits: Array) -> Event:
    """The event that all these limits (row, 2) are kept."""
    return limits[None], np.full(1, NO_VIOLATION)


@dataclass(frozen=True)
class EventBoxes(Stacked):
    limits: Array  # (box, row, 2), with the rows of `ScoreModel.observe`
    row: Array  # the row whose limit each box violates
    violated: Array  # the quantity whose limit each box violates
    event: Array  # the event that each box is a part of
    label: Array  # it picks the points, and stays the same when limits move

    def __len__(self) -> int:
        return len(self.limits)


def _sum_of_intervals(weights: Array, limits: Array) -> Array:
    used = weights != 0
    return np.sort(weights[used, None] * limits[used]).sum(axis=0)


def _possible(block: Block) -> Array:
    """An interval that holds each true value, those of sums included."""
    limits, (offset, matrix) = block.possible.copy(), block.true_map
    closed = np.isin(np.arange(block.size), block.parts) & (block.model == "closure")
    for i in block.sums:
        ends = offset[i] + _sum_of_intervals(matrix[i] * ~closed, limits)
        if closed.any():  # these members share out the total
            ends += block.total * np.sort(matrix[i, closed])[[0, -1]]
        limits[i] = intersect(limits[i], ends)
    return limits


def without_idle_limits(block: Block, tolerance: Array) -> Array:
    """Open the tolerance limits (quantity, 2) that no true value can pass."""
    ends, sums = _possible(block), list(block.sums)
    ends[sums] += _ROUNDING * np.abs(np.nan_to_num(ends[sums], posinf=0, neginf=0)) * [1, -1]
    return beyond_support_opened(tolerance, ends)


class Support:
    """The limits that truncation sets, and a bound on the probability of those left out."""

    def __init__(self, model: ScoreModel) -> None:
        """Collect the limits (row, 2) from ranges and from truncated readings."""
        self.model, block = model, model.block
        self.limits = unlimited(4 * model.size + 1)
        scores = self.limits[model.scores]
        for i in set(block.free) - set(model.in_turn):
            scores[i] = model.priors[i].score(block.range[i])
        for i, each in block.measured.items():
            scores[model.size + i], self.limits[model.readings][i] = each.cut, each.bounds
        kept = opened(scores, _IDLE)
        self.left_out = float(ndtr(-np.abs(scores[kept != scores])).sum())
        scores[:] = kept
        if block.derived is not None:
            self._limit_derived(block.derived)

    def _limit_derived(self, i: int) -> None:
        """Add the ends of the derived member's range that the other members can reach."""
        model, block = self.model, self.model.block
        likely = [model.priors[j].value(np.array([-_IDLE, _IDLE])) for j in block.parts]
        ends = block.total - intersect(np.array(likely), block.range[block.parts]).sum(axis=0)[::-1]
        reached = (ends - block.range[i]) * [-1, 1] > 0
        self.limits[model.true][i] = np.where(reached, block.range[i], [-np.inf, np.inf])
        self.left_out += len(block.parts) * float(ndtr(-_IDLE)) * (~reached).sum()

    def keeps_priors(self, components: Sequence[int]) -> bool:
        """Whether these components have their own priors, cut by nothing but their own ranges."""
        model, block = self.model, self.model.block
        cut = has_limits(self.limits[: model.size])
        derived_cut = np.isfinite(self.limits[model.true]).any()
        for i in components:
            if i in block.sums or i in model.closed or i in model.in_turn:
                return False
            # Others' truncation acts through a correlation, or through the derived member.
            tied = np.count_nonzero(block.prior_correlation[i]) > 1
            if (tied and np.delete(cut, i).any()) or (derived_cut and (tied or i in block.parts)):
                return False
        return True

    def boxes(self, events: Sequence[Event]) -> EventBoxes:
        """Cut the boxes of these events down to the support, and drop the empty ones."""
        model = self.model
        limits, row = (np.concatenate(each) for each in zip(*events, strict=True))
        event = np.repeat(np.arange(len(events)), [len(each[0]) for each in events])
        violated = np.where(row == NO_VIOLATION, row, (row - model.true.start) % model.size)
        limits = intersect(limits, self.limits)
        boxes = EventBoxes(limits, row, violated, event, np.arange(len(event)))
        boxes = boxes[_not_empty(boxes.limits)]
        if model.linear:  # the tangent is then exact
            return boxes
        true, readings = boxes.limits[:, model.true], boxes.limits[:, model.readings]
        both = np.asarray((has_limits(true) & has_limits(readings)).any(axis=0))
        for i, each in model.block.measured.items():
            if both[i]:
                needed = _errors_between(each, true[:, i], readings[:, i])
                # Where no error is needed the limits hardly matter, and only cost time.
                matter = (boxes.violated == i) | (needed * [1, -1] > 0).any(axis=1)
                own = boxes.limits[:, model.size + i]
                own[matter] = intersect(own, needed)[matter]
        return boxes[_not_empty(boxes.limits)]


def _not_empty(limits: Array) -> Array:
    return np.asarray((limits[..., 0] < limits[..., 1]).all(axis=1))


def _errors_between(likelihood: Likelihood, true: Array, readings: Array) -> Array:
    """The interval (box, 2) of scores w with which a true value in `true` reads in `readings`.

    An error in proportion to the true value must be huge to change its sign, and one in proportion
    to the reading never does. A tangent would not show that.
    """
    m, true = readings[..., None], np.clip(true, -_HUGE, _HUGE)[:, None]
    lo, hi = true[..., :1] + _TINY, true[..., 1:] - _TINY
    # The score falls as c rises, but for one turning point where u follows c.
    turn = np.zeros_like(m)
    if likelihood.absolute and likelihood.relative:
        turn = -((likelihood.absolute / likelihood.relative) ** 2) / (m - likelihood.bias)
    places = np.concatenate(np.broadcast_arrays(lo, hi, turn - _TINY, turn + _TINY), 2)
    w = np.where(np.isinf(m), m, likelihood.score(m, np.clip(places, lo, hi)))
    return opened(np.stack([w[:, 0].min(axis=1), w[:, 1].max(axis=1)], axis=1), 2 * _IDLE)
