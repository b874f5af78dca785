"""What expectation propagation leaves out, as a series in the correlations ρ of its normal fit.

Each tilted factor is its normal stand-in times 1 + Σ_l h_l He_l(y) / l!, where y is z standardised,
He_l are Hermite's polynomials and h_l their means. As h_1 = h_2 = 0, Mehler's formula gives

    log(true mass / normal mass) = Σ_{i<j} Σ_{l≥3} ρ_ij^l h_l,i h_l,j / l! + terms in three or more

Each term is a graph on the components: ρ^k / k! for an edge of multiplicity k, and h_l for a
component that l edges meet. The terms up to ρ⁵ are added. Those in ρ⁵ and ρ⁶ give the error.
"""

from math import factorial

import numpy as np

from ...support.arrays import Array
from .factors import Tilted

Moments = dict[int, Array]  # h_l by l, each (box, component)
_LAST = 6
# The error is so many times the absolute terms in ρ⁵, and in ρ⁶; two orders, as one may vanish.
_MARGIN_5, _MARGIN_6 = 1.0, 3.0


def hermite_moments(sites: Tilted, offset: Array, sd: Array) -> Moments:
    """h_3 to h_6, from the nodes' offsets from their site's mean. They are 0 if the sd is 0.

    `offset` has a value for each node. `sd` and each moment have one for each site.
    """
    y = offset / sites.at_nodes(np.where(sd > 0, sd, np.inf))
    term, power = sites.weight * y * y, {}
    for order in range(3, _LAST + 1):
        term *= y
        power[order] = sites.mean(term)
    moments = {
        3: power[3],
        4: power[4] - 3,
        5: power[5] - 10 * power[3],
        6: power[6] - 15 * power[4] + 30,
    }
    return {order: np.where(sd > 0, each, 0) for order, each in moments.items()}


def log_correction(covariance: Array, h: Moments) -> tuple[Array, Array]:
    """The sum of the series and its error, for covariances (box, component, component)."""
    rho = covariance * (1 - np.eye(covariance.shape[1]))
    square = rho * rho
    value = _pairs(square * rho, h, 3) + _pairs(square * square, h, 4) + _fifth_order(rho, h)
    rho, h = np.abs(rho), {order: np.abs(each) for order, each in h.items()}
    return value, _MARGIN_5 * _fifth_order(rho, h) + _MARGIN_6 * _sixth_order(rho, h)


def _pairs(power: Array, h: Moments, order: int) -> Array:
    return _total(h[order][..., None] * power * h[order][:, None]) / (2 * factorial(order))


def _fifth_order(rho: Array, h: Moments) -> Array:
    square = rho * rho
    triangles = _triangles((h[4], square), (h[3], rho), (h[3], square)) / 8
    return _pairs(square * square * rho, h, 5) + triangles


def _sixth_order(rho: Array, h: Moments) -> Array:
    """The terms in ρ⁶, without the complete graph on four components, which is small."""
    square, cube = rho * rho, rho * rho * rho
    even = _triangles((h[4], square), (h[4], square), (h[4], square)) / 48
    uneven = _triangles((h[5], cube), (h[4], rho), (h[3], square)) / 12
    chains = (h[6] * (cube * h[3][:, None]).sum(axis=2) ** 2).sum(axis=1) / 72
    half_ring = (h[3][..., None] * square) @ (h[3][..., None] * rho)
    rings = _total(half_ring * half_ring.transpose(0, 2, 1)) / 16
    return _pairs(cube * cube, h, 6) + even + uneven + chains + rings


def _triangles(*corners: tuple[Array, Array]) -> Array:
    """Σ over i, j, k of three corners' moments, each times the edge to the next corner."""
    first, second, third = (moment[..., None] * edge for moment, edge in corners)
    return _total((first @ second) * third.transpose(0, 2, 1))


def _total(matrices: Array) -> Array:
    return matrices.sum(axis=(1, 2))


def mismatch_error(shift: Array, excess: Array, h: Moments) -> Array:
    """The terms in one component alone, which vanish once the tilts have settled."""
    shift, excess = np.abs(shift), np.abs(excess)
    third = np.abs(h[3]) * shift * (shift**2 + 3 * excess) / 6
    fourth = np.abs(h[4]) * (shift**4 + 6 * shift**2 * excess + 3 * excess**2) / 24
    return 2 * (third + fourth).sum(axis=1)
