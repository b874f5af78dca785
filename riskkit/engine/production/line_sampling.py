"""A limit on a sum, met along a line on which several members move together.

    P(g(y) ≥ T) = E[Φ(−t*)]    with g(y⊥ + t* e) = T

The part y⊥ across the line is drawn, and the crossing t* is solved for. Were g linear and e its
gradient, t* would be constant. On the line each member moves so as to raise g, which makes the
crossing unique. A line that moves one member only is met in closed form, by a `Condition`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.optimize import nnls

from ...support.arrays import Array, Values
from ..integration.roots import Index, rising_roots
from .design_points import DesignPoints
from .scores import Items
from .walk import Walk

# What steers the choice of a line; fitted to the times in benchmarks/production.py.
_OTHER_VARIANCE = 0.05  # of the weights, as a share of their squared mean, whatever the line
_COST_OF_A_STEP = 2.0  # Sobol points gain less on a step in the integrand than on a slope
_COST_OF_SEARCH = 3.0  # the time for a point, beside that with a closed form
_RARELY = 0.02  # a member's own limit that bites less often is no reason to keep it still

_BEYOND = 9.0  # so far past the design point, 1e-19 of the probability is left
_CLOSE_BY = 4.0  # the crossing of the true value lies within this of where it is expected


def best_direction(
    loadings: Array, slopes: Array, members: Sequence[int], bites: Array, several: bool
) -> Array:
    """The unit vector along which a limit is met at the least cost.

    `slopes` are the derivatives of g by the scores whose `loadings` are given. Only the scores
    at the positions `members` may move, and only one unless `several`. `bites` is the chance that
    each meets a limit of its own, which on the line becomes a step in the integrand.
    """
    gradient = slopes @ loadings
    alone = np.linalg.pinv(loadings, rcond=1e-7) * np.sign(slopes)  # each column moves one score
    quiet = [j for j in members if bites[j] < _RARELY]
    options = [[j] for j in members] + [
        each for each in (quiet, members) if several and len(each) > 1
    ]

    def line(moved: Sequence[int]) -> tuple[float, Array]:
        amounts = nnls(alone[:, moved], gradient)[0] if len(moved) > 1 else np.ones(1)
        direction = alone[:, moved] @ amounts
        direction /= np.linalg.norm(direction)
        share = (direction @ gradient) ** 2 / (gradient @ gradient)
        # The first term is the variance of a thin layer's density, if g is linear.
        variance = 1 / np.sqrt(share * (2 - share)) - 1 + _OTHER_VARIANCE
        variance += _COST_OF_A_STEP * bites[moved] @ (amounts > 0)
        cost = variance * (_COST_OF_SEARCH if np.count_nonzero(amounts) > 1 else 1)
        return (cost, direction) if cost < np.inf else (np.inf, np.zeros_like(gradient))

    return min(map(line, options), key=lambda each: each[0])[1]


@dataclass(frozen=True)
class LineLimit:
    """The limits in one row of a box, met by the coordinate of one step."""

    row: int
    limits: Array
    step: int
    point: DesignPoints

    def __call__(self, walk: Walk, lo: Array, hi: Array) -> tuple[Array, Array]:
        """A line whose ends lie on one side of a limit is left whole: its item must be tested."""
        g, (lo, hi) = partial(self._value, _items_along(walk, self.step)), _full(walk, lo, hi)
        axis = walk.frame.basis[self.step]
        reach = abs(axis @ self.point.y) + _BEYOND
        ends = np.clip([lo, hi], -reach, reach)
        at_ends, start = np.array([g(t, slice(None)) for t in ends]), self._start(walk, lo, hi)
        steepness = abs(axis @ self.point.gradient[self.row])
        for limit, inward in zip(self.limits, (1, -1), strict=True):
            below = at_ends < limit
            lines = np.flatnonzero((below[0] != below[1]) & (ends[0] < ends[1]))
            if len(lines):
                sign = np.where(below[0, lines], 1.0, -1.0)
                excess = partial(_excess, g, limit, lines, sign)
                root = rising_roots(excess, ends[0, lines], ends[1, lines], start[lines], steepness)
                from_root_on = sign == inward
                np.maximum.at(lo, lines[from_root_on], root[from_root_on])
                np.minimum.at(hi, lines[~from_root_on], root[~from_root_on])
        return lo, hi

    def _value(self, along: Callable[[Array, Index], Items], t: Array, which: Index) -> Values:
        return along(t, which).in_row(self.row)

    def _start(self, walk: Walk, lo: Array, hi: Array) -> Array:
        """Where the tangent meets the nearer limit, unless the true value's limit is close by."""
        point = self.point
        slopes = walk.frame.basis @ point.gradient[self.row]
        gaps = self.limits - point.offset[self.row]
        gap = gaps[np.abs(gaps - point.gradient[self.row] @ point.y).argmin()]
        t = np.nan_to_num((gap - slopes[: self.step] @ walk.y[: self.step]) / slopes[self.step])
        return _nearer_end(lo, hi, t) if self.row >= walk.frame.model.readings.start else t


def _full(walk: Walk, *ends: Array) -> list[Array]:
    return [np.broadcast_to(each, walk.count).copy() for each in ends]


def _excess(
    g: Callable[[Array, Index], Values],
    limit: float,
    lines: Array,
    sign: Array,
    t: Array,
    which: Index,
) -> Array:
    return sign[which] * (g(t, lines[which]) - limit)


def _nearer_end(lo: Array, hi: Array, t: Values) -> Array:
    """The end of each interval that is nearer to t; t itself where that is out of reach."""
    end = np.where(np.abs(lo - t) < np.abs(hi - t), lo, hi)
    return np.where(np.abs(end - t) < _CLOSE_BY, end, t)


def _items_along(walk: Walk, step: int) -> Callable[[Array, Index], Items]:
    """A function of the coordinate t of this step, for the items of the walk that `which` picks."""
    frame = walk.frame
    across = cache(lambda row: np.broadcast_to(walk.before(row, step), walk.count))

    def items(t: Array, which: Index) -> Items:
        which = slice(None) if len(t) == walk.count else which

        def score(row: int) -> Array:
            fixed = across(row)[which]
            return fixed + frame.loadings[row, step] * t if frame.step[row] >= step else fixed

        return Items(frame.model, score)

    return items
