"""The normal distribution nearest to a posterior, by Newton's method or from weighted points.

Newton's method takes central differences:

    log p(centre + factor t | m) ≈ constant + slope′ t − t′ curvature t / 2

Means are (box, coordinate), and a covariance is factor @ factor′.
"""

import numpy as np
from scipy.special import softmax

from ...support.arrays import Array
from .coordinates import Coordinates
from .proposals import WeightedPoints

_STEP = np.sqrt(3)  # sd; differences over it give the mean slope and curvature, as Gauss-Hermite
_MOST_CHANGE = 10.0  # in any variance, at one fit
_TRUST = 3  # effective points for each coordinate, at which a new covariance counts for half


def newton_mean(coordinates: Coordinates, mode: Array, centre: Array, factor: Array) -> Array:
    """The mean at which the normal density has the posterior's slope at the centre; or NaN."""
    d = coordinates.dimension
    probes = np.hstack([np.eye(d), -np.eye(d)])
    log = coordinates.log_density_at(mode, centre[..., None] + factor @ probes)
    return centre + (factor @ ((log[:, :d] - log[:, d:]) / 2)[..., None])[..., 0]


def newton(
    coordinates: Coordinates, mode: Array, centre: Array, factor: Array
) -> tuple[Array, Array]:
    """One step of Newton's method from `centre`. The new mean is NaN where it fails.

    `centre` and the new mean are (mode, coordinate). Both factors are (mode, coordinate,
    coordinate).
    """
    d = coordinates.dimension
    i, j = np.triu_indices(d, 1)
    ways = np.hstack([np.eye(d), np.eye(d)[:, i] + np.eye(d)[:, j]])
    probes = _STEP * np.hstack([ways, -ways, np.zeros((d, 1))])
    log = coordinates.log_density_at(mode, centre[..., None] + factor @ probes)
    ahead, behind = np.split(log[:, :-1] - log[:, -1:], 2, axis=1)
    bend = -(ahead + behind) / _STEP**2
    curvature = bend[:, :d, None] * np.eye(d)
    curvature[:, i, j] = curvature[:, j, i] = (bend[:, d:] - bend[:, i] - bend[:, j]) / 2
    mean, new = _peak(centre, factor, (ahead - behind)[:, :d] / (2 * _STEP), curvature)
    return np.where(np.isfinite(log).all(axis=1, keepdims=True), mean, np.nan), new


def effective_points(log_weight: Array) -> Array:
    """The effective number of points in each row (Kish)."""
    return np.nan_to_num(1 / (softmax(log_weight, axis=1) ** 2).sum(axis=1))


def _moments(t: Array, log_weight: Array) -> tuple[Array, Array]:
    weight = np.nan_to_num(softmax(log_weight, axis=1))[:, None]
    t = np.where(weight > 0, t, 0)
    mean = (t * weight).sum(axis=2, keepdims=True)
    return mean, ((t - mean) * weight) @ (t - mean).transpose(0, 2, 1)


def matched_moments(sample: WeightedPoints, mean: Array, factor: Array) -> tuple[Array, Array]:
    """Correct a fit, so that within its box it has the mean and covariance of the weighted points.

    This needs no derivatives, and so serves where the density has steps. With few effective points
    the correction is made only in part. `mean` is (box, coordinate), and `factor` is (box,
    coordinate, coordinate), as are the results.
    """
    t, identity = np.linalg.solve(factor, sample.y - mean[..., None]), np.eye(mean.shape[1])
    (has, covariance), (wants, wanted) = (
        _moments(t, each) for each in (sample.log_normal, sample.log_weight)
    )
    points = effective_points(sample.log_weight)[:, None, None]
    wanted += (covariance - wanted) / (1 + points / (_TRUST * len(identity)))
    now, then = (np.linalg.inv(each + 1e-9 * identity) for each in (covariance, wanted))
    slope = then @ (wants - has) * points / (points + 1) - has
    return _peak(mean + (factor @ has)[..., 0], factor, slope[..., 0], identity + then - now)


def _peak(centre: Array, factor: Array, slope: Array, curvature: Array) -> tuple[Array, Array]:
    """The normal density with this log slope and curvature in t, where y = centre + factor t."""
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature, posinf=0, neginf=0))
    inverse_root = vectors / np.sqrt(np.clip(values, 1 / _MOST_CHANGE, _MOST_CHANGE))[:, None]
    new = factor @ inverse_root
    step = inverse_root.transpose(0, 2, 1) @ np.nan_to_num(slope, posinf=0, neginf=0)[..., None]
    return centre + (new @ step)[..., 0], new
