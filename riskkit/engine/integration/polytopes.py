"""Polytopes lower ≤ rows @ y ≤ upper in the space of a standard normal vector y.

Limits have the shape (..., row, 2). The complement of one polytope is split into disjoint ones:

    P(some limit is violated) = Σ_k P(limit k is violated, and those before it are kept)
"""

import numpy as np
from scipy.optimize import nnls
from scipy.special import log_ndtr

from ...support.arrays import Array

_INWARD = np.array([1.0, -1.0])
# Limits move inward by this, so that two rows which meet only in a plane leave nothing.
_SHRINK = 1e-9
_IDLE = 1e3  # a limit so many times farther than the most violated one is left out
_INFEASIBLE = 1e-6  # a smaller residual puts the point a million times farther than any limit


def first_violations(limits: Array, rank: Array) -> Array:
    """Split "some limit is violated" into disjoint boxes, one for each end of each interval.

    Ends are taken in order of rank; a box violates its own end and keeps the earlier ones.
    Shapes: (..., n, 2) for both arguments, (..., 2 n, n, 2) for the result.
    """
    n = limits.shape[-2]
    earlier = rank[..., None, :, :] < rank.reshape(*rank.shape[:-2], 2 * n, 1, 1)
    boxes = np.where(earlier, limits[..., None, :, :], [-np.inf, np.inf])
    i, side = np.divmod(np.arange(2 * n), 2)
    boxes[..., np.arange(2 * n), i, 1 - side] = limits[..., i, side]
    return boxes


def ranks(log_tails: Array) -> Array:
    """Rank the ends of intervals, (..., n, 2), the likeliest to be violated first."""
    flat = -log_tails.reshape(*log_tails.shape[:-2], -1)
    return flat.argsort(kind="stable").argsort().reshape(log_tails.shape)


def standardised(rows: Array, limits: Array) -> tuple[Array, Array]:
    """Scale rows to length 1. A zero row is a constant: its limits become open or empty."""
    length = np.sqrt((rows * rows).sum(axis=-1, keepdims=True))
    holds = (limits[..., :1] <= 0) & (limits[..., 1:] >= 0)
    constant = np.where(holds, [-np.inf, np.inf], np.inf)
    return rows / np.maximum(length, 1e-300), np.where(length > 0, limits / length, constant)


def opened(limits: Array, beyond: float) -> Array:
    """Leave out the ends that lie more than so many standard deviations outward."""
    return np.where(limits * _INWARD < -beyond, [-np.inf, np.inf], limits)


def design_point(rows: Array, limits: Array) -> tuple[Array, Array]:
    """Find each polytope's point nearest 0, and a log upper bound on its probability.

    `rows` (polytope, row, coordinate) have length 1. The point is multipliers @ rows, and the
    multipliers (polytope, row) come from Lawson and Hanson's least distance programming. At a
    distance β the polytope lies beyond a plane, so its probability is at most Φ(−β).
    """
    multipliers, log_bound = np.zeros(limits.shape[:2]), np.zeros(len(rows))
    target = np.eye(rows.shape[2] + 1)[-1]
    width = np.diff(limits)
    # A narrow interval is not an empty one.
    offsets = limits * _INWARD + np.where(width > 0, np.minimum(width / 4, _SHRINK), _SHRINK)
    for k in np.flatnonzero(offsets.max(axis=(1, 2)) > 0):
        scale = max(offsets[k].max(), 1.0)
        log_bound[k] = -np.inf
        if scale == np.inf:
            continue
        i, side = np.nonzero(offsets[k] > -_IDLE * scale)
        system = np.vstack([rows[k, i].T * _INWARD[side], offsets[k, i, side] / scale])
        solution, residual = nnls(system, target, maxiter=50 * len(i))
        if residual > _INFEASIBLE:
            np.add.at(multipliers[k], i, _INWARD[side] * solution * scale / residual**2)
            log_bound[k] = log_ndtr(-scale * np.sqrt(max(residual**-2 - 1, 0.0)))
    return multipliers, log_bound
