"""How one reading m scatters about the true value c, given a standard normal score w.

    m = c + bias + u t(w),      u² = absolute² + (relative × c)²

t is w itself, or the map from w to Student's t. With `of_measured`, u follows m in place of c.
For lognormal errors, m = c exp(relative × w).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, stdtr, stdtrit

from ..support.arrays import Array, Values
from .integration import normal

OPEN = (-np.inf, np.inf)
# With u = r m the density of m falls only as 1/m, so it must end somewhere to be renormalised.
# It ends where r t = REACH: at ten times the true value.
REACH = 0.9
# The probability between these ratios shows how much the choice of that end matters.
FAR_RATIOS = np.geomspace(10.0, 1000.0, 200)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
# Multiples of u between which a normal density is smooth; beyond 40 it underflows.
_STEPS = np.array([-40, -12, -6, -3, -1.5, 0, 1.5, 3, 6, 12, 40])
_STEPS_OF_T = np.array([-1e30, -1e15, -1e8, -1e4, -300, 300, 1e4, 1e8, 1e15, 1e30])
CENTRE = len(_STEPS) // 2  # the place of the reading itself among its landmarks


@dataclass(frozen=True)
class Likelihood:
    """The distribution of one reading, given the true value. All arguments broadcast together."""

    absolute: Any  # a number, or one per row of readings
    relative: Any = 0.0  # a number; for lognormal errors perhaps one per row
    of_measured: bool = False
    bias: float = 0.0
    dof: float | None = None
    bounds: tuple[float, float] = OPEN  # readings stay within these
    cut: tuple[float, float] = OPEN  # scores stay within these (Guide 2023 §3.4)

    @property
    def plain(self) -> bool:
        """Normal errors whose size does not depend on the value."""
        return not self.relative and self.dof is None and self.bounds == OPEN

    def rows(self, index: Values) -> Likelihood:
        return replace(self, absolute=self.absolute[index]) if np.ndim(self.absolute) else self

    def u(self, value: Values) -> Values:
        if not self.relative:
            return self.absolute
        part = self.relative * np.abs(value)
        return np.hypot(self.absolute, part) if np.any(self.absolute) else part

    def with_u(self, u: Array, m: Array) -> Likelihood:
        """The likelihood of readings m (row) that have their own standard uncertainties u."""
        return replace(self, absolute=u, relative=0.0, of_measured=False)

    def landmarks(self, m: Array) -> Array:
        """True values (reading, mark) near each reading, between which its likelihood is smooth."""
        centre = m[:, None] - self.bias
        steps = _STEPS if self.dof is None else np.concatenate([_STEPS, _STEPS_OF_T])
        points = centre + np.reshape(self.u(m), (-1, 1)) * steps
        if not self.relative:
            return points
        return np.hstack([points, centre * np.array([0, 1 - REACH, 1 / (1 - REACH)])])

    def log_t_density(self, t: Array) -> Array:
        if (dof := self.dof) is None:
            return normal.log_density(t)
        log_scale = gammaln((dof + 1) / 2) - gammaln(dof / 2) - np.log(dof * np.pi) / 2
        return log_scale - (dof + 1) / 2 * np.log1p(t * t / dof)

    def mass_beyond_reach(self) -> float:
        """For a relative u: the integral of the density of t over ratios from 10 to 1000.

        The ratio is that of reading to true value, or the reverse if u follows the true value.
        """
        t = (1 - 1 / FAR_RATIOS) / self.relative
        density = np.exp(self.log_t_density(t)) / (self.relative * FAR_RATIOS)
        return float(np.trapezoid(density, FAR_RATIOS))

    def standardised(self, m: Array, c: Array) -> tuple[Array, Values]:
        """The t of a reading whose u does not follow it, and log |dt/dm| up to a constant."""
        u = self.u(c)
        return (m - self.bias - c) / u, -np.log(u)

    def t_value(self, w: Values) -> Values:
        if self.dof is None:
            return w
        return -np.sign(w) * stdtrit(self.dof, ndtr(-np.minimum(np.abs(w), 15.0)))

    def t_score(self, t: Values) -> Values:
        return t if self.dof is None else -np.sign(t) * ndtri(stdtr(self.dof, -np.abs(t)))

    def reading(self, c: Array, w: Array) -> Array:
        """The reading of true value c whose error has the score w.

        The arrays are broadcast together.
        """
        t, a, r = self.t_value(w), self.absolute, self.relative
        if not self.of_measured:
            return c + self.bias + self.u(c) * t
        c = c + self.bias
        if not a:
            return c / (1 - np.minimum(r * t * np.sign(c), REACH))
        t = np.clip(t, *self._reach(c))
        # The root of (m - c)² = t² u(m)², in whichever form does not cancel.
        root = t * np.sqrt(a * a * (1 - (r * t) ** 2) + (r * c) ** 2)
        outward = (c + root) / (1 - (r * t) ** 2)
        return np.where(t * c < 0, (c * c - (a * t) ** 2) / (c - root), outward)

    def _reach(self, mean: Array) -> tuple[Array, Array]:
        """The least and the greatest t that are allowed when u follows the reading."""
        outward = REACH / self.relative
        inward = REACH * np.hypot(1 / self.relative, np.divide(mean, self.absolute))
        return -np.where(mean > 0, inward, outward), np.where(mean < 0, inward, outward)

    def weight(self, c: Array, w: Array) -> Array:
        """The density of w, over the normal density, when u follows the reading."""
        t = self.t_value(w)
        if not self.absolute:
            outward = self.relative * t * np.sign(c + self.bias)
            return (outward < REACH) / (1 - np.minimum(outward, REACH))
        m, (lo, hi) = self.reading(c, w), self._reach(c + self.bias)
        slope = self.relative**2 * m / self.u(m)
        return np.where((lo < t) & (t < hi), 1 / (1 - t * slope), 0.0)

    def score(self, m: Values, c: Values) -> Array:
        """The w at which true value c reads as m."""
        mean = c + self.bias
        t = (m - mean) / self.u(m if self.of_measured else c)
        t = np.nan_to_num(t, nan=0, posinf=np.inf, neginf=-np.inf)
        if self.relative:
            beyond = np.isinf(m)
            if self.of_measured:
                beyond = beyond | (self.relative**2 * m * mean < -(self.absolute**2))
            t = np.where(beyond, np.copysign(np.inf, m), t)
        return self.t_score(t)

    def true_values(self, lo: Values, hi: Values, w: Values) -> tuple[Array, Array]:
        """An interval that holds every true value which, with score w, reads within [lo, hi].

        The arrays are broadcast together.
        """
        t, a, r = self.t_value(w), self.absolute, self.relative
        k = 1 - (r * t) ** 2 if r else 1.0

        def end(m: Values, side: float) -> Array:
            """The true value that reads as m, or infinity on this side if there is none."""
            if not r:
                return m - self.bias - a * t
            if np.ndim(m) == 0 and np.isinf(m):
                return m
            x = m - self.bias
            if self.of_measured:
                c = x - self.u(m) * t
            elif not np.any(a):
                c = x / (1 + r * np.sign(x) * t)
            else:
                c = (x - t * np.sqrt(a * a * k + (r * x) ** 2)) / k
            # Past r|t| = 1 the reading no longer rises with the true value.
            return np.where(k > 1e-6, np.where(np.isinf(m), m, c), side * np.inf)

        return end(lo, -1), end(hi, 1)

    def log_weight(self, lo: Values, hi: Values, c: Array) -> Array:
        """log of the unnormalised probability of a reading within [lo, hi].

        The arrays are broadcast together.
        """
        a = self.score(np.maximum(lo, self.bounds[0]), c)
        b = self.score(np.minimum(hi, self.bounds[1]), c)
        if not self.of_measured:
            return normal.log_mass(a, b)
        least, most = self._reach(c + self.bias)
        a, b = np.maximum(a, self.t_score(least)), np.minimum(b, self.t_score(most))
        peak = np.clip(0.0, a, b)
        end = np.sqrt(peak**2 + 56)
        left, right = np.maximum(a, -end)[..., None], np.minimum(b, end)[..., None]
        w = (left + right) / 2 + (right - left) / 2 * _NODES
        mass = _WEIGHTS * np.exp((peak[..., None] ** 2 - w * w) / 2)
        mean = (mass * self.weight(c[..., None], w)).sum(-1) / mass.sum(-1)
        return np.where(mean > 0, normal.log_mass(a, b) + np.log(mean), -np.inf)

    def log_total(self, c: Array) -> Values:
        """What `log_weight` gives for all readings together."""
        if self.bounds == OPEN and not self.of_measured:
            return 0.0
        if self.bounds == OPEN and not self.absolute:  # the same for every c
            c = np.full(1, 1 - self.bias)
        return self.log_weight(-np.inf, np.inf, c)

    def log_likelihood(self, lo: Array, hi: Array, c: Array) -> Array:
        """The log likelihood of readings (lo = hi) or censored ones (lo < hi), plus a constant."""
        if np.any(lo < hi):
            return self.log_weight(lo, hi, c) - self.log_total(c)
        t, log_slope = self.standardised(lo, c)
        return self.log_t_density(t) + (log_slope - self.log_total(c))


@dataclass(frozen=True)
class LognormalErrors(Likelihood):
    """m = c exp(s w), where s is `relative`; u = s c holds to first order.

    A negative true value reads as its mirror image, so that m always rises with w.
    """

    @property
    def plain(self) -> bool:
        return False

    def rows(self, index: Values) -> Likelihood:
        return replace(self, relative=self.relative[index]) if np.ndim(self.relative) else self

    def u(self, value: Values) -> Values:
        return self.relative * np.abs(value)

    def with_u(self, u: Array, m: Array) -> Likelihood:
        return replace(self, relative=u / np.abs(m))

    def landmarks(self, m: Array) -> Array:
        return m[:, None] * np.exp(np.minimum(np.reshape(self.relative, (-1, 1)) * _STEPS, 300))

    def standardised(self, m: Array, c: Array) -> tuple[Array, Values]:
        return self.score(m, c), 0.0

    def reading(self, c: Array, w: Array) -> Array:
        return c * np.exp(self.relative * np.sign(c) * w)

    def score(self, m: Values, c: Values) -> Array:
        w = np.sign(c) * np.log(np.abs(np.divide(m, c))) / self.relative
        return np.where(np.sign(m) * np.sign(c) > 0, w, np.where(m >= c, np.inf, -np.inf))

    def true_values(self, lo: Values, hi: Values, w: Values) -> tuple[Array, Array]:
        return self.reading(lo, -w), self.reading(hi, -w)
