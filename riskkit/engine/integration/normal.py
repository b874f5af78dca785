"""The standard normal distribution on an interval, accurate in both tails; and normal vectors."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from ...support.arrays import Array, Values

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
# A correlation's eigenvalue up to FLAT is zero, and `whitener` gives its direction an sd of SOFT.
FLAT, SOFT = 1e-13, 1e-8
_NO_RANK = 1e-12  # a smaller eigenvalue is rounding
_UNDERFLOW = -35  # below this score the distribution function is kept as a logarithm
_OUTWEIGHED = 7.5  # an end so much farther out takes less than 1e-13 of an interval's mass
# In a narrower interval a difference of Φ has lost more digits than the midpoint rule does.
_NARROW = 1e-6


def log_density(z: Values) -> Array:
    return -0.5 * z * z - LOG_ROOT_2PI


def lower_tail(lo: Values, hi: Values) -> tuple[Array, Array, Array]:
    """Mirror an interval so that it lies mostly below 0, where the cdf keeps its digits."""
    return np.minimum(lo, -hi), np.minimum(hi, -lo), np.greater(lo, -hi)


def log_mass(lo: Values, hi: Values) -> Array:
    """log P(lo < Z < hi)."""
    a, b, _ = lower_tail(lo, hi)
    top = log_ndtr(b)
    log = np.where(b > a, top + np.log(-np.expm1(log_ndtr(a) - top)), -np.inf)
    if np.any(narrow := (b > a) & (b - a < _NARROW)):
        return np.where(narrow, np.log(b - a) + log_density((a + b) / 2), log)
    return log


def _mass(a: Array, b: Array, least: float) -> tuple[Values, Array]:
    """Φ(a) and Φ(b) − Φ(a) for mirrored intervals, whose least b is given."""
    if a.max() < min(least, 0) - _OUTWEIGHED:
        return 0.0, ndtr(b)
    below, width = ndtr(a), b - a
    mass = np.maximum(ndtr(b) - below, 0.0)
    if (narrow := (width < _NARROW) & (width > 0)).any():
        mass[narrow] = width[narrow] * np.exp(log_density(a[narrow] + width[narrow] / 2))
    return below, mass


def log_step(lo: Array, hi: Array) -> Array:
    """A faster `log_mass` for large arrays."""
    a, b, _ = lower_tail(lo, hi)
    least = b.min()
    near = np.flatnonzero(~(b > _OUTWEIGHED))  # elsewhere the mass is 1
    if 2 * len(near) < b.size:
        log = np.zeros(b.shape)
        log.flat[near] = log_mass(a.take(near), b.take(near))
        return log
    return log_mass(a, b) if least < _UNDERFLOW else np.log(_mass(a, b, least)[1])


def draw(lo: Array, hi: Array, u: Array) -> tuple[Array, Array]:
    """The quantile u of Z within [lo, hi], and the interval's log probability. Shapes broadcast."""
    a, b, flip = lower_tail(lo, hi)
    below, mass = _mass(a, b, b.min())
    u = np.abs(flip - u)
    y, log_p = ndtri(below + u * mass), np.log(mass)
    if (far := b < _UNDERFLOW).any():
        log_p[far] = log_mass(a[far], b[far])
        a, u, tail, far = np.broadcast_arrays(a, u, log_p, far)
        y[far] = ndtri_exp(np.logaddexp(log_ndtr(a[far]), np.log(u[far]) + tail[far]))
    # An empty interval has weight 0; its draw need only be finite.
    y[~np.isfinite(y)] = 0.0
    y *= 1.0 - 2.0 * flip
    return y, log_p


def squeeze(z: Array, lo: Values, hi: Values) -> Array:
    """Map a standard normal score to the same quantile of Z within [lo, hi]."""
    sign = np.where(z > 0, -1.0, 1.0)
    start = log_ndtr(np.where(z > 0, -hi, lo))
    y = sign * ndtri_exp(np.logaddexp(start, log_ndtr(sign * z) + log_mass(lo, hi)))
    return np.clip(y, lo, hi)


def stretch(y: Values, lo: Values, hi: Values) -> Array:
    """The inverse of `squeeze`."""
    y = np.clip(y, lo, hi)
    below, above, whole = log_mass(lo, y), log_mass(y, hi), log_mass(lo, hi)
    return np.where(below < above, 1.0, -1.0) * ndtri_exp(np.minimum(below, above) - whole)


def factor(correlation: Array) -> Array:
    """F with F F' = correlation, and as many columns as its rank."""
    values, vectors = np.linalg.eigh(correlation)
    keep = values > _NO_RANK
    return vectors[:, keep] * np.sqrt(values[keep])


def whitener(correlation: Array) -> Array:
    """W with W' W = the inverse correlation, softened where that is singular."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors / np.sqrt(np.where(values > FLAT, values, SOFT**2))).T


def least_squares(design: Array, target: Array) -> tuple[Array, Array, Array]:
    """The normal distribution of v, given that design @ v = target + standard normal noise.

    `design` is (row, equation, unknown) and `target` is (row, equation). For each row this returns
    the mean of v, a factor F of its covariance F F', and chi-squared. The QR decomposition keeps
    its digits where a correlation is singular.
    """
    d = design.shape[2]
    r = np.asarray(np.linalg.qr(np.concatenate([design, target[..., None]], axis=2), mode="r"))
    # A reading beyond the reach of a prior's scores leaves a direction open; its row is NaN.
    singular = (np.diagonal(r, axis1=1, axis2=2)[:, :d] == 0).any(axis=1)[:, None, None]
    factor = np.where(singular, np.nan, np.linalg.inv(np.where(singular, np.eye(d), r[:, :d, :d])))
    return (factor @ r[:, :d, d:])[..., 0], factor, (r[:, d:, d] ** 2).sum(axis=1)
