"""Many one-dimensional integrals at once, by adaptive Gauss-Legendre panels, in logarithms.

On each panel ∫ f ≈ Σ weight × f(node), by a rule of 11 points. Its difference from a rule of 6 is
the error, and a panel whose error matters is split in four.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array

_ORDER = 11
_FINE, _COARSE = (np.polynomial.legendre.leggauss(n) for n in (_ORDER, 6))
_NODES = (np.concatenate([_FINE[0], _COARSE[0]]) + 1) / 2
_QUARTERS = np.linspace(0, 1, 5)
_MOST_PASSES = 24  # a panel is then as narrow as the rounding of x
_MOST_PANELS = 200  # to split in one pass, for each group; with more the integrand is noise
_LOG_MARGIN = 2.0  # each panel may use a seventh of the error that is allowed
# If the two rules differ by 5 %, both may have missed a narrow peak, so the margin is wider.
_LOG_UNRESOLVED, _LOG_WIDE_MARGIN = -3.0, 15.0
_ROUNDING, _HUGE = 1e-14, 1e12  # noise is never taken as more than their product, 1 %


@dataclass(frozen=True)
class Integrals:
    log_value: Array  # one per group
    log_error: Array
    group: Array  # one per panel
    nodes: Array  # (panel, node)
    log_weight: Array


def log_sum(log_terms: Array, group: Array, size: int) -> Array:
    """The log of the sum of exp(log_terms) in each of `size` groups. Both arrays are (term)."""
    top = np.full(size, -1e300)
    np.maximum.at(top, group, log_terms)
    return top + np.log(np.bincount(group, np.exp(log_terms - top[group]), size))


def integrate(
    log_f: Callable[[Array, Array], Array], a: Array, b: Array, group: Array, size: int, rtol: float
) -> Integrals:
    """Sum the integrals of exp(log_f(group, x)) over panels [a, b], each group to rtol.

    `a`, `b` and `group` are (panel), x is (panel, node), and there are `size` groups.
    """
    done: list[tuple[Array, ...]] = []
    value = error = np.full(size, -np.inf)
    for passes_left in range(_MOST_PASSES, -1, -1):
        x = a[:, None] + (b - a)[:, None] * _NODES
        log = log_f(group, x) + np.log((b - a) / 2)[:, None]
        log[~(log < np.inf)] = -np.inf
        part, part_error, is_noise = _both_rules(log)
        total = np.logaddexp(value, log_sum(part, group, size))
        margin = np.where(part_error > part + _LOG_UNRESOLVED, _LOG_WIDE_MARGIN, _LOG_MARGIN)
        split = (part_error + margin > np.log(rtol) + total[group]) & ~is_noise
        if not passes_left or split.sum() > _MOST_PANELS * size:
            split[:] = False
        keep = ~split
        value = np.logaddexp(value, log_sum(part[keep], group[keep], size))
        error = np.logaddexp(error, log_sum(part_error[keep], group[keep], size))
        done.append((group[keep], x[keep, :_ORDER], log[keep, :_ORDER]))
        if not split.any():
            break
        edges = a[split, None] + (b - a)[split, None] * _QUARTERS
        a, b, group = edges[:, :-1].ravel(), edges[:, 1:].ravel(), np.repeat(group[split], 4)
    group, x, log = (np.concatenate(each) for each in zip(*done, strict=True))
    return Integrals(value, error, group, x, log + np.log(_FINE[1]))


def _both_rules(log: Array) -> tuple[Array, Array, Array]:
    """Each panel's log integral and log error, and whether that error is mere rounding."""
    top = np.maximum(log.max(axis=1), -1e300)
    f = np.exp(log - top[:, None])
    fine = f[:, :_ORDER] @ _FINE[1]
    gap = np.abs(fine - f[:, _ORDER:] @ _COARSE[1])
    # Rounding in a huge logarithm is noise that no splitting removes.
    is_noise = gap <= _ROUNDING * np.minimum(np.abs(top), _HUGE) * fine
    return top + np.log(fine), top + np.log(gap), is_noise
