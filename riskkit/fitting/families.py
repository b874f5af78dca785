"""The families of prior, for many sets of parameters at once.

Parameters `p` lie along the last axis, in the order of a case file. A mixture's are its weights,
then its means, then its standard deviations.
"""

import numpy as np
from scipy import special

from ..model.history import PastUncertainty
from ..model.priors import FAMILIES, Prior
from ..support.arrays import Array, Values

# Simplest first; within a tier the likeliest wins.
TIERS = (("normal",), ("lognormal", "gamma", "weibull"), ("mixture",))
POSITIVE = TIERS[1]
FREE_PARAMETERS = {"normal": 2, "lognormal": 2, "gamma": 2, "weibull": 2, "mixture": 5}
LEAST_LEFT = 0.01  # of the results' variance, once the measurement's is removed

LOG_LIMIT = 300.0  # keeps values, and their squares, within floating point


def as_prior(family: str, p: Array) -> Prior:
    values = p.reshape(3, -1).tolist() if family == "mixture" else p.tolist()
    return Prior(family, **dict(zip(FAMILIES[family], values, strict=True)))


def parameters_of(prior: Prior) -> Array:
    return np.ravel(list(prior.parameters.values()))


def parts(p: Array) -> list[Array]:
    """A mixture's weights, means and standard deviations."""
    count = p.shape[-1] // 3
    return [p[..., :count], p[..., count:-count], p[..., -count:]]


def _each_part(p: Array) -> list[list[Array]]:
    """Weight, mean and standard deviation, with a last axis for the values to go along."""
    return [[each[..., k, None] for each in parts(p)] for k in range(p.shape[-1] // 3)]


def tail(family: str, p: Array, x: Array, upper: bool = False) -> Array:
    """The probability below each x, or above it; the last axis of the result is that of x."""
    sign = -1 if upper else 1
    if family == "mixture":
        return np.asarray(sum(w * special.ndtr((x - m) * (sign / s)) for w, m, s in _each_part(p)))
    a, b = p[..., :1], p[..., 1:]
    if family == "gamma":
        return (special.gammaincc if upper else special.gammainc)(a, b * np.maximum(x, 0))
    if family == "weibull":
        power = (np.maximum(x, 0) / b) ** a
        return np.exp(-power) if upper else -np.expm1(-power)
    x = np.log(np.maximum(x, 0)) if family == "lognormal" else x
    return special.ndtr(sign * (x - a) / b)


def outside(family: str, p: Array, lower: float, upper: float) -> float:
    """The probability beyond two limits."""
    below, above = tail(family, p, np.array([lower])), tail(family, p, np.array([upper]), True)
    return min(1.0, float(below[0] + above[0]))


def score(family: str, p: Array, x: Array) -> Array:
    """The normal score of each x."""
    if family == "normal":
        return (x - p[..., :1]) / p[..., 1:]
    if family == "mixture":  # the tail that leads away from the mean keeps its digits
        sign = np.where(x > moments(family, p)[0][..., None], -1.0, 1.0)
        nearer = sum(w * special.ndtr(sign * (x - m) / s) for w, m, s in _each_part(p))
        return sign * special.ndtri(np.minimum(nearer, 1.0))
    below, above = tail(family, p, x), tail(family, p, x, True)
    return np.where(below < above, 1.0, -1.0) * special.ndtri(np.minimum(below, above))


def moments(family: str, p: Array) -> tuple[Array, Array]:
    """Mean and variance."""
    if family == "mixture":
        weights, means, sds = parts(p)
        mean = (weights * means).sum(axis=-1)
        return mean, (weights * (sds**2 + (means - mean[..., None]) ** 2)).sum(axis=-1)
    a, b = p[..., 0], p[..., 1]
    if family == "normal":
        return a, b**2
    if family == "gamma":
        return a / b, a / b**2
    if family == "lognormal":
        log_mean, log_ratio = a + b**2 / 2, b**2
    else:
        log_mean, log_ratio = np.log(b) + special.gammaln(1 + 1 / a), _weibull_log_ratio(a)
    mean = np.exp(np.minimum(log_mean, LOG_LIMIT / 2))
    return mean, mean**2 * np.expm1(np.minimum(log_ratio, LOG_LIMIT))


def _weibull_log_ratio(shape: Array) -> Array:
    """log(1 + variance / mean²)."""
    ratio = special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape)
    return np.where(shape < 1e5, ratio, np.pi**2 / 6 / shape**2)  # the difference cancels


def with_moments(family: str, mean: Array, variance: Array) -> Array:
    """The parameters of a family other than the mixture."""
    log_ratio = np.log1p(variance / mean**2)
    if family == "lognormal":
        found = np.log(mean) - log_ratio / 2, np.sqrt(log_ratio)
    elif family == "weibull":
        shapes = np.geomspace(1e9, 1e-3, 4000)
        known = np.log(_weibull_log_ratio(shapes))
        shape = np.exp(np.interp(np.log(log_ratio), known, np.log(shapes)))
        found = shape, mean * np.exp(-special.gammaln(1 + 1 / shape))
    elif family == "gamma":
        found = mean**2 / variance, mean / variance
    else:
        found = mean, np.sqrt(variance)
    return np.stack(found, axis=-1)


def measurement_variance(scatter: PastUncertainty, mean: Array, variance: Array) -> Array:
    """How much of the variance of readings with these moments is due to their errors."""
    square = variance + mean**2
    if scatter.factor > 1:
        return -np.expm1(-(np.log(scatter.factor) ** 2)) * square
    return (scatter.absolute**2 + scatter.relative**2 * square) / (1 + scatter.relative**2)


def without_errors(family: str, p: Array, scatter: PastUncertainty, share: Values = 1.0) -> Array:
    """The member of the family that has the moments of `p` once this share of u² is added."""
    mean, variance = moments(family, p)
    left = 1 - share * measurement_variance(scatter, mean, variance) / variance
    left = np.maximum(left, LEAST_LEFT)
    scale = np.exp(-share * np.log(scatter.factor) ** 2 / 2)  # lognormal errors raise the mean
    if family != "mixture":
        return with_moments(family, scale * mean, scale**2 * left * variance)
    weights, means, sds = parts(p)
    mean, left, share, scale = (np.expand_dims(each, -1) for each in (mean, left, share, scale))
    own = 1 - share * measurement_variance(scatter, means, sds**2) / sds**2
    # If a part is too narrow to have held the errors, the whole mixture shrinks instead.
    each_part = (own > 10 * LEAST_LEFT).all(axis=-1, keepdims=True)
    means = np.where(each_part, means, mean + np.sqrt(left) * (means - mean))
    sds = sds * np.sqrt(np.where(each_part, own, left))
    return np.concatenate([weights, scale * means, scale * sds], axis=-1)
