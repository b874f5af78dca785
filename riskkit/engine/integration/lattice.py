"""Randomly shifted lattice points, for smooth integrands in a few dimensions.

    u_j = frac(φ(j) × vector + shift),   where φ(j) has the binary digits of j in reverse

The first 2^k points always form a whole lattice (Hickernell, Hong, L'Ecuyer and Lemieux, SIAM J.
Sci. Comput. 22 (2000) 1117). A change of variables makes the integrand periodic, and the error then
falls far faster than with Sobol points. With more than five dimensions that gain is lost.
"""

import numpy as np

from ...support.arrays import Array
from .sobol import SCRAMBLINGS

# By dimension. A search chose them for a small worst-case error, at 2^6 to 2^16 points, for
# integrands whose Fourier coefficients fall geometrically. Any odd numbers give a right mean.
_VECTORS = [
    [1],
    [1, 117],
    [1, 6107, 7307],
    [1, 58619, 61241, 46041],
    [1, 38497, 34129, 44333, 5401],
]
MOST_DIMENSIONS = len(_VECTORS)
_SHIFTS = np.random.default_rng(0).random((MOST_DIMENSIONS, SCRAMBLINGS, 1))
_DIGITS = np.arange(20)


def points(dimension: int, start: int, stop: int) -> Array:
    """The points of even j, as (dimension, shift, point). Each next point is 1/2 further on."""
    reverse = (np.arange(start, stop)[:, None] >> _DIGITS & 1) @ 0.5 ** (_DIGITS + 2)
    return (np.outer(_VECTORS[dimension - 1], reverse)[:, None] + _SHIFTS[:dimension]) % 1


def periodic(u: Array) -> tuple[Array, Array]:
    """Sidi's sin² change of variables for points (dimension, point), and its log Jacobian."""
    angle = 2 * np.pi * u
    moved = np.clip(u - np.sin(angle) / (2 * np.pi), 1e-15, 1 - 1e-15)
    return moved, np.log(1 - np.cos(angle)).sum(axis=0)
