"""The likeliest point of each box, by repeated linearisation.

    y* = argmin |y|  subject to  lower ≤ g(y) ≤ upper

where g gives the scores, true values and readings. Each turn replaces g by its tangent at the
present point, and moves to the point of that polytope which is nearest 0: the first-order method
of structural reliability. The result only steers the sampling, and need not be exact.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from ...support.arrays import Array, Stacked, Values
from ..integration import polytopes
from ..marginals import TabulatedPrior
from .scores import Items, ScoreModel

_STEP = 1e-4  # of a score, for differences
_SETTLED = 0.1  # a shorter move changes the weights by about 1 %
_TOO_FAR = 15  # the probability is then below 1e-50
# A tangent is trusted so far where priors and errors are normal, and so far where they are not.
_REACH, _REACH_IF_CURVED = 8.0, 2.5
_TURNS = 25
RARE = 2.5  # with a design point farther from 0, a box is a rare event
_ASTRAY = 0.5  # a search that ends so much farther out than a point of the box has gone wrong


@dataclass(frozen=True)
class DesignPoints(Stacked):
    """The first axis runs over points. Near each, g ≈ offset + gradient @ y."""

    y: Array
    offset: Array
    by_score: Array  # the derivatives of g by each score, the others being fixed
    gradient: Array
    pull: Array  # (point, row, coordinate): each limit's part of y, which is their sum
    log_bound: Array


class _Neighbours(Items):
    """Items for finite differences: the first on the last axis, and its neighbours after it.

    On a spike of a prior the neighbours are moved apart. A tangent there would be flat, and lead
    to the wrong design point.
    """

    def unclosed(self, i: int) -> Values:
        x, prior = super().unclosed(i), self.model.priors[i]
        if not isinstance(prior, TabulatedPrior) or not prior.least_slope:
            return x
        z = self.score(i)
        return np.maximum(x, x[..., :1] + prior.least_slope * (z - z[..., :1]))


def linearise(model: ScoreModel, y: Array) -> tuple[Array, Array, Array]:
    """Linearise g at points y (point, coordinate).

    Returns `offset` (point, row), `by_score` (point, row, score) and `gradient`
    (point, row, coordinate).
    """
    rows, h = len(model.loadings), 1.0 if model.linear else _STEP
    steps = np.hstack([np.zeros((rows, 1)), h * np.eye(rows)[:, model.primary]])
    scores = (model.loadings @ y.T)[..., None] + steps[:, None]
    seen = model.observe(scores, _Neighbours).transpose(1, 0, 2)
    by_score = np.zeros((*seen.shape[:2], rows))
    slopes = (seen[..., 1:] - seen[..., :1]) / h
    by_score[..., model.primary] = np.where(np.isfinite(slopes), slopes, 0.0)
    by_score[:, model.scores] = np.eye(rows)
    gradient = by_score @ model.loadings
    return seen[..., 0] - np.einsum("pqd,pd->pq", gradient, y), by_score, gradient


def search(model: ScoreModel, limits: Array, start: Array, turns: int = _TURNS) -> DesignPoints:
    """Find a design point for each of `limits` (box, row, 2), from `start` (box, coordinate)."""
    y, moving = start.copy(), np.arange(len(limits))
    offset, by_score, gradient = linearise(model, y)
    pull, log_bound = np.zeros_like(gradient), np.zeros(len(y))
    now = DesignPoints(y, offset, by_score, gradient, pull, log_bound)
    nearest, distance = now[moving], np.full(len(y), np.inf)  # of the points met within each box
    reach, last = np.full(len(y), _REACH_IF_CURVED if model.not_normal else _REACH), 0 * y
    for turn in range(turns):
        before = now[moving]
        if turn:
            offset[moving], by_score[moving], gradient[moving] = linearise(model, y[moving])
        tangent = polytopes.standardised(gradient[moving], limits[moving] - offset[moving, :, None])
        radius = np.linalg.norm(before.y, axis=1)
        nearer = _is_within(*tangent, before.y) & (radius < distance[moving]) & (turn > 0)
        nearest[moving[nearer]], distance[moving[nearer]] = before[nearer], radius[nearer]
        multipliers, log_bound[moving] = polytopes.design_point(*tangent)
        parts, solved = multipliers[..., None] * tangent[0], log_bound[moving] > -np.inf
        pull[moving[solved]] = parts[solved]
        step = np.where(solved[:, None], parts.sum(axis=1), _most_distant(*tangent)) - y[moving]
        # A tangent may overshoot, as on the spike of a mixture; turning back then bisects.
        back = (step * last[moving]).sum(axis=1) < 0
        reach[moving[back]] = np.linalg.norm(last[moving[back]], axis=1) / 2
        length = np.linalg.norm(step, axis=1)
        last[moving] = step * (reach[moving] / np.maximum(length, reach[moving]))[:, None]
        y[moving] += last[moving]
        settled = np.minimum(length, reach[moving]) < _SETTLED
        moving = moving[~settled & (np.linalg.norm(y[moving], axis=1) < _TOO_FAR)]
        if not len(moving):
            break
    # At a kink, such as that of a relative u at 0, a false tangent leads away from a good point.
    astray = (np.linalg.norm(y, axis=1) > distance + _ASTRAY) | (log_bound == -np.inf)
    astray &= distance < np.inf
    now[astray] = nearest[astray]
    return _within_reach(now)


def _is_within(rows: Array, limits: Array, y: Array) -> Array:
    """Whether each point meets the limits on its own tangent, or nearly."""
    value = np.einsum("pqd,pd->pq", rows, y)[..., None]
    return np.asarray(((limits - value) * [1, -1] < _SETTLED).all(axis=(1, 2)))


def _within_reach(found: DesignPoints) -> DesignPoints:
    """Reduce the shift where the last tangent overshoots the design point."""
    distance, aim = (np.linalg.norm(y, axis=1) for y in (found.y, found.pull.sum(axis=1)))
    overshoots = (aim > distance + 1) & (distance < _TOO_FAR)
    pull = found.pull * np.where(overshoots, distance / aim, 1.0)[:, None, None]
    log_bound = np.where(overshoots, log_ndtr(-distance), found.log_bound)
    return replace(found, pull=pull, log_bound=log_bound)


def _most_distant(rows: Array, limits: Array) -> Array:
    """The nearest point of the most distant limit: a new start where a tangent box is empty."""
    nearest = np.clip(0.0, limits[..., 0], limits[..., 1])
    nearest = np.where(np.isfinite(nearest), nearest, 0.0)
    farthest = np.arange(len(rows)), np.abs(nearest).argmax(axis=1)
    return rows[farthest] * nearest[farthest][:, None]
