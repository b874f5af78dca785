"""Rounding that gives the results of decimal arithmetic, although floats are binary."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array

DIGITS = 13  # floats hold nearly 16; a few sums and products spoil the last two


def tidy(values: ArrayLike, size: ArrayLike = 0.0) -> Array:
    """Drop the rounding noise of floats, so that 0.3 - 0.02 is 0.28.

    `size` is that of the terms from which the values were calculated.
    """
    values = np.asarray(values, float)
    with np.errstate(all="ignore"):
        places = DIGITS - np.ceil(np.log10(np.fmax(np.abs(values), size)))
        found = _to_places(values, places)
    return np.where(np.isfinite(found), found, values)


def _to_places(values: Array, places: Array) -> Array:
    # Only whole powers of ten are exact, so divide by one rather than multiply by its inverse.
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    found = np.array(np.rint(values * up / down) * down / up)
    for k in np.flatnonzero((np.abs(places) > 22) & np.isfinite(places)):  # 10^23 is not exact
        found.flat[k] = round(float(values.flat[k]), int(places.flat[k]))
    return found


def half_even(values: Array, decimals: int) -> Array:
    """Rounded as written in decimals, with halves to the even digit (ASTM E29)."""
    return tidy(np.rint(tidy(values * 10.0**decimals)) / 10.0**decimals)


def before_rounding(lower: float, upper: float, decimals: int) -> tuple[float, float]:
    """The values that, once rounded, lie within these limits."""
    steps = tidy(np.array([lower, upper]) * 10.0**decimals)
    ends = tidy(np.array([np.ceil(steps[0]) - 0.5, np.floor(steps[1]) + 0.5]) / 10.0**decimals)
    return float(ends[0]), float(ends[1])
