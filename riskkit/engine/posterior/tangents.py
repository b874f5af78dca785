"""Where a box has its mass, under a normal distribution y = mean + factor t.

Each limit moves t along its own unit vector, so the centre of mass is near

    t = Σ multiplier × unit vector

A limit on a sum of curved components is not linear in t, and is taken by its tangent at the centre.
"""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array
from ..integration import normal, polytopes
from .coordinates import Coordinates

FAR = 8.0  # sd from a box's centre; a normal distribution has under 1e-15 beyond
_NO_PULL = 4.0  # a limit so many sd away moves the centre by 1e-4
_SWEEPS = 3  # the centre only steers the sampling, so it need not be exact
_ASTRAY = 0.1  # sd; a centre so far outside its box is replaced by the nearest point of the box


@dataclass(frozen=True)
class Tangents:
    """Each box about its centre of mass: every quantity's limits on a unit vector times t."""

    unit: Array  # (box, quantity, coordinate)
    limits: Array
    multipliers: Array  # the centre is at t = multipliers @ unit
    log_bound: Array  # on the normal probability of the box
    gradient: Array  # of each quantity in y

    @property
    def centre(self) -> Array:
        return (self.multipliers[:, None] @ self.unit)[:, 0]

    @property
    def room(self) -> Array:
        """How far the centre is inside each limit."""
        return (self.limits - self.unit @ self.centre[..., None]) * [-1, 1]


def nonlinear_sums(coordinates: Coordinates) -> list[int]:
    """The sums that have a curved member."""
    return [i for i in coordinates.dependent if coordinates.matrix[i, list(coordinates.axes)].any()]


def tangents(
    coordinates: Coordinates, mode: Array, boxes: Array, mean: Array, factor: Array
) -> Tangents:
    """Find the centre of mass of each box (box, quantity, 2), and linearise its limits there.

    `mean` is (box, coordinate). With a nonlinear sum, centre and tangent are updated in turn.
    """
    scores, t = coordinates.scores(mode, boxes), np.zeros(mean.shape)
    multipliers = np.zeros(boxes.shape[:2])
    for sweep in range(_SWEEPS):
        if not sweep or nonlinear_sums(coordinates):
            # In a heavy tail a tangent overshoots. Taken beyond a member's own limit, the next
            # one would miss the box altogether.
            y, own = mean + (factor @ t[..., None])[..., 0], scores[:, coordinates.free]
            y[:, : own.shape[1]] = np.clip(y[:, : own.shape[1]], own[..., 0], own[..., 1])
            y = np.where(np.isfinite(y) & (sweep > 0), y, mean)
            level, gradient = coordinates.tangents(mode, y)
            at_mean = level[..., None] - gradient @ (y - mean)[..., None]
            unit, limits = polytopes.standardised(gradient @ factor, scores - at_mean)
        t = _sweep(unit, limits, multipliers)
    log_bound = normal.log_mass(limits[..., 0], limits[..., 1]).min(axis=1)
    found = Tangents(unit, limits, multipliers, log_bound, gradient)
    outside = found.room.min(axis=(1, 2)) < -_ASTRAY
    astray = np.flatnonzero(outside & np.isfinite(unit).all(axis=(1, 2)))
    multipliers[astray], bound = polytopes.design_point(unit[astray], limits[astray])
    log_bound[astray] = np.minimum(log_bound[astray], bound)
    return found


def _sweep(unit: Array, limits: Array, multipliers: Array) -> Array:
    """Move t to its mean within each limit in turn, given the other limits' multipliers.

    `unit` is (box, limit, coordinate), `limits` is (box, limit, 2), and `multipliers` is (box,
    limit). The result t is (box, coordinate).
    """
    t = (multipliers[:, None] @ unit)[:, 0]
    for i in np.flatnonzero(np.isfinite(limits).any(axis=(0, 2))):
        others = (unit[:, i] * t).sum(axis=1) - multipliers[:, i]
        lo, hi = limits[:, i].T - others
        if max(lo.max(), -hi.min()) < -_NO_PULL and not multipliers[:, i].any():
            continue
        log_mass = normal.log_mass(lo, hi)
        pull = np.exp(normal.log_density(lo) - log_mass) - np.exp(normal.log_density(hi) - log_mass)
        pull = np.nan_to_num(np.clip(np.nan_to_num(pull), lo, hi), posinf=0, neginf=0)
        t += (pull - multipliers[:, i])[:, None] * unit[:, i]
        multipliers[:, i] = pull
    return t
