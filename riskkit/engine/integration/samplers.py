"""Ways to draw one coordinate within [lo, hi] from a uniform u, for importance sampling.

Each gives the point y and a log weight. With q the density drawn from, the weight is 1/q(y) for
an integral over volume, or φ(y)/q(y) for a normal probability, as in `normal.draw`.
"""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Array, Values
from . import normal

Sampler = Callable[[Array, Array, Array], tuple[Array, Array]]

_ENDLESS = 1e12  # stands for infinity, where the formulas would give NaN
# Beyond b the normal density falls by e in about 1/b. A share of that rate errs on the wide side.
_DECAY = 0.7


def light(lo: Array, hi: Array, u: Array) -> tuple[Array, Array]:
    """Draw from the normal distribution, and weight by volume."""
    y, log_mass = normal.draw(lo, hi, u)
    return y, log_mass - normal.log_density(y)


def heavy(lo: Array, hi: Array, u: Array) -> tuple[Array, Array]:
    """Draw from Student's t with 2 degrees of freedom, and weight by volume."""
    a, b, flip = normal.lower_tail(_finite(lo), _finite(hi))
    root_a, root_b = np.sqrt(2 + a * a), np.sqrt(2 + b * b)
    below, tail = 1 / (root_a * (root_a - a)), 1 / (root_b * (root_b + np.abs(b)))
    mass = np.maximum(np.where(b > 0, 1 - tail, tail) - below, 0.0)
    p = np.clip(below + np.abs(flip - u) * mass, 1e-30, 1 - 1e-16)
    root = 1 / np.sqrt(2 * p * (1 - p))
    return (2 * p - 1) * root * (1.0 - 2.0 * flip), np.log(mass * root * root * root)


def broad(lo: Array, hi: Array, u: Array) -> tuple[Array, Array]:
    """As `heavy`, but placed and scaled as the normal density is on the interval."""
    peak = _finite(np.clip(0.0, lo, hi))
    width = 1 / (1 + _DECAY * np.abs(peak))
    t, log_weight = heavy((lo - peak) / width, (hi - peak) / width, u)
    return peak + width * t, log_weight + np.log(width)


def defensive(lo: Array, hi: Array, u: Array) -> tuple[Array, Array]:
    """As `broad`, for a normal probability whose integrand may grow far into the tails."""
    y, log_weight = broad(lo, hi, u)
    return y, log_weight + normal.log_density(y)


def _finite(x: Array) -> Array:
    return np.minimum(np.maximum(x, -_ENDLESS), _ENDLESS)


def tilted(
    sampler: Sampler, lo: Array, hi: Array, u: Array, shift: Values, scale: float = 1.0
) -> tuple[Array, Array]:
    """Draw as for a normal distribution with this mean and sd, and weight for the standard one."""
    if scale == 1:
        t, log_weight = sampler(lo - shift, hi - shift, u)
        return t + shift, log_weight - shift * (t + shift / 2)
    t, log_weight = sampler((lo - shift) / scale, (hi - shift) / scale, u)
    y = shift + scale * t
    return y, log_weight + np.log(scale) + (t * t - y * y) / 2
