"""Maximum-likelihood fits of each family to rounded and censored results."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ..support.arrays import Array
from . import families
from .sample import Sample

FINE = 0.01  # of the spread: so small a rounding step does not move an estimate
NOTICEABLE = 1.0  # a gain in log likelihood for which a closed form is given up
NARROWEST_PART = 0.02  # of the spread; else a part of a mixture could collapse on one result
WIDEST_POSITIVE = 0.4  # of a part's mean, which leaves under 1 % of it below 0
_IMPOSSIBLE = 1e-300


def log_likelihood(family: str, p: Array, sample: Sample) -> Array:
    cells, total = sample.cells, np.zeros(p.shape[:-1])
    # Each cell's probability is a difference of the nearer tail's, which keeps its digits.
    high = cells.lower > sample.median
    for upper, chosen in ((False, ~high), (True, high)):
        ends = np.concatenate([cells.lower[chosen], cells.upper[chosen]])
        tails, size = families.tail(family, p, ends, upper), len(ends) // 2
        mass = np.abs(tails[..., size:] - tails[..., :size])
        total = total + np.log(np.fmax(mass, _IMPOSSIBLE)) @ cells.counts[chosen]
    return total


def log_penalty(family: str, p: Array, sample: Sample) -> Array:
    """A weak prior that keeps both parts of a mixture where the results are; 0 for the others."""
    if family != "mixture":
        return np.zeros(p.shape[:-1])
    weights, means, sds = families.parts(p)
    distances = (means - sample.median) / (2 * sample.spread)
    widths = np.log(sds / (0.6 * sample.spread))
    unequal = np.log(sds[..., 0] / sds[..., 1])
    each = np.log(weights) - 3 * np.log1p(distances**2 / 3) - widths**2 / 2
    return each.sum(axis=-1) - unequal**2 / 2


@dataclass(frozen=True)
class LocalCoordinates:
    """Unconstrained coordinates of similar scale for a family's parameters near `centre`."""

    family: str
    centre: Array
    sample: Sample

    @property
    def size(self) -> int:
        return families.FREE_PARAMETERS[self.family]

    def at(self, t: Array) -> Array:
        """The parameters at coordinates t: a location and a log width, for each part."""
        if self.family == "mixture":
            weights, means, sds = families.parts(self.centre)
            logit = np.log(weights[0] / weights[1]) + t[..., :1]
            shares = special.expit(np.concatenate([logit, -logit], axis=-1))
            sds = np.maximum(sds * np.exp(t[..., 3:]), _narrowest(self.sample))
            return np.concatenate([shares, means + self.sample.spread * t[..., 1:3], sds], axis=-1)
        (a, b), shift, wider = self.centre, t[..., 0], np.exp(t[..., 1])
        if self.family == "weibull":
            found = a / wider, b * np.exp(shift / a)
        elif self.family == "gamma":
            found = a / wider**2, b / wider**2 * np.exp(-shift / np.sqrt(a))
        else:
            found = a + b * shift, b * wider
        return np.stack(found, axis=-1)

    def log_density(self, t: Array, weight: float = 1.0) -> Array:
        """The log posterior at t, flat but for the penalty. Each result counts `weight` times."""
        p = self.at(t)
        log = weight * log_likelihood(self.family, p, self.sample)
        return np.fmax(log + log_penalty(self.family, p, self.sample), -1e12)

    def peak(self) -> Array:
        """Find the parameters of greatest posterior density, by L-BFGS-B."""
        step = 1e-4
        stencil = step * np.vstack([np.zeros(self.size), np.eye(self.size), -np.eye(self.size)])

        def cost(t: Array) -> tuple[float, Array]:
            values = -self.log_density(t + stencil) / len(self.sample)
            ahead, behind = np.split(values[1:], 2)
            return values[0], (ahead - behind) / (2 * step)

        start, bounds = np.zeros(self.size), [(-30, 30)] * self.size
        options = {"maxfun": 80, "ftol": 1e-9}
        found = optimize.minimize(
            cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return self.at(found.x)


def _narrowest(sample: Sample) -> float:
    return max(sample.step / 3, NARROWEST_PART * sample.spread)


def _closed_form(family: str, x: Array) -> Array:
    """Estimate the parameters as if the values were neither rounded nor censored."""
    if family in ("normal", "lognormal"):
        x = np.log(x) if family == "lognormal" else x
        return np.array([x.mean(), x.std(ddof=1)])
    log = np.log(x / x.mean())
    if family == "gamma":
        gap = max(-log.mean(), 1e-16)
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        for _ in range(4 if shape < 1e4 else 0):  # Newton; the start is exact for a large shape
            miss = np.log(shape) - special.digamma(shape) - gap
            shape -= miss / (1 / shape - special.polygamma(1, shape))
        return np.array([shape, shape / x.mean()])

    def slope(shape: float) -> float:
        return special.softmax(shape * log) @ log - log.mean() - 1 / shape

    guess = 1.28 / log.std()
    shape = optimize.brentq(slope, guess / 1e3, guess * 1e4)
    scale = x.mean() * np.exp((special.logsumexp(shape * log) - np.log(len(x))) / shape)
    return np.array([shape, scale])


def fit_mixture(p: Array, sample: Sample, rounds: int, positive: bool = False) -> Array:
    """Improve mixtures by expectation-maximisation. `positive` keeps their parts above 0."""
    cells, least = sample.cells, 1.1 * _narrowest(sample)
    x, within = cells.middle, cells.width**2 / 12
    weights, means, sds = (each[..., None] for each in families.parts(p))

    def bounded(sds: Array) -> Array:
        sds = np.maximum(sds, least)
        return np.minimum(sds, WIDEST_POSITIVE * means) if positive else sds

    for _ in range(rounds):
        sds = bounded(sds)
        held = special.softmax(np.log(weights / sds) - ((x - means) / sds) ** 2 / 2, axis=-2)
        held = (held + 1e-9) * cells.counts  # no part is ever quite empty
        size = held.sum(axis=-1, keepdims=True)
        weights, means = size / len(sample), (held @ x)[..., None] / size
        sds = np.sqrt((held * ((x - means) ** 2 + within)).sum(axis=-1, keepdims=True) / size)
    return np.concatenate([weights, means, bounded(sds)], axis=-2)[..., 0]


def _two_normals(sample: Sample) -> Array:
    """The best of four starts: parts side by side, nested, or a small part at either end."""
    q = np.quantile(sample.values, [0.02, 0.2, 0.5, 0.8, 0.98])
    means = q[[[1, 3], [2, 2], [0, 2], [2, 4]]]
    sds = sample.spread * np.array([[0.5, 0.5], [0.5, 2], [0.3, 0.7], [0.7, 0.3]])
    p = fit_mixture(np.hstack([np.full(means.shape, 0.5), means, sds]), sample, 20)
    return p[(log_likelihood("mixture", p, sample) + log_penalty("mixture", p, sample)).argmax()]


@np.errstate(all="ignore")
def estimate(family: str, sample: Sample) -> Array:
    """The family's maximum-likelihood parameters for these results."""
    if family == "mixture":
        p = LocalCoordinates(family, _two_normals(sample), sample).peak().reshape(3, 2)
        return p[:, p[1].argsort()].ravel()
    raised = family in families.POSITIVE and sample.near_zero > 0
    x = np.maximum(sample.values, sample.near_zero / 2) if raised else sample.values
    start = _closed_form(family, x)
    all_exact = len(sample.exact) == len(sample) and not raised
    if all_exact and sample.step < FINE * sample.spread:
        return start
    peak = LocalCoordinates(family, start, sample).peak()
    gain = np.diff(log_likelihood(family, np.array([start, peak]), sample))[0]
    return start if all_exact and gain < NOTICEABLE else peak
