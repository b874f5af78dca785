"""Points within boxes, from a normal distribution for each box, with importance weights.

mass of a box = E[p(y | m) / q(y)],   y = mean + factor t,   t drawn by Genz's method
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtri

from ...support.arrays import Array, Stacked
from ..block import unlimited
from ..integration import genz, normal, polytopes, samplers
from .coordinates import Coordinates
from .nonlinear_limits import CoordinateOrder, LimitedDraw
from .tangents import FAR, Tangents, tangents

Fit = tuple[Array, Array]  # means, and factors of the covariances

# The logistic scale nearest a standard normal, and how it shrinks for an interval out in the tail.
_LOGISTIC_WIDTH, _LOGISTIC_DECAY = 0.6, 0.4
_OFF_THE_RIDGE = 1e3  # sd; a point that a limit forces so far out gets no weight
_MANY = 4  # curved members; with 16, drawing their sum first saves seven points in eight
# A lattice widens normal tails 1.7 times. Up to so many dimensions, wider ones cost nothing.
_FEW_DIMENSIONS = 3
_FIXED = 1e-9  # below the width that a singular correlation is given


@dataclass(frozen=True)
class WeightedPoints(Stacked):
    y: Array  # (box, coordinate, point)
    log_weight: Array  # (box, point)
    log_normal: Array  # the weights for the normal distribution in place of the posterior


def _light(lo: Array, hi: Array, u: Array) -> tuple[Array, Array]:
    """Normal points, and minus their log density. A step without limits is the same in each box."""
    if np.isneginf(lo).all() and np.isposinf(hi).all():
        return (t := ndtri(u)), -normal.log_density(t)
    return samplers.light(lo, hi, u)


def _logistic(lo: Array, hi: Array, u: Array) -> tuple[Array, Array]:
    """Points with exponential tails, placed and scaled as the normal density is on the interval."""
    if np.isneginf(lo).all() and np.isposinf(hi).all():
        return _LOGISTIC_WIDTH * logit(u), np.log(_LOGISTIC_WIDTH / (u * (1 - u)))
    peak = np.clip(np.clip(0.0, lo, hi), -1e12, 1e12)
    width = _LOGISTIC_WIDTH / (1 + _LOGISTIC_DECAY * np.abs(peak))
    below = expit((lo - peak) / width)
    mass = np.maximum(expit((hi - peak) / width) - below, 0.0)
    p = np.clip(below + u * mass, 1e-300, 1 - 1e-16)
    return peak + width * np.log(p / (1 - p)), np.log(mass * width / (p * (1 - p)))


def _orthonormal(basis: Array) -> Array:
    """Make each basis orthonormal again; one pass of Gram-Schmidt is not exact enough."""
    q, r = np.linalg.qr(np.nan_to_num(basis).transpose(0, 2, 1))
    return (q * np.where(np.diagonal(r, axis1=1, axis2=2) < 0, -1, 1)[:, None]).transpose(0, 2, 1)


class Proposals:
    """For boxes (box, quantity, 2) of true values, each with its mode and its normal distribution.

    Points come from that distribution if it is a `good_fit`, and otherwise have heavier tails.
    """

    def __init__(
        self, coordinates: Coordinates, mode: Array, boxes: Array, fit: Fit, good_fit: bool
    ) -> None:
        """Plan the draw about the centre of each box, and choose the tails of the sampler.

        `mode` is (box,), and `boxes` is (box, quantity, 2).
        """
        self.coordinates, self.mode, self.boxes, self.good_fit = coordinates, mode, boxes, good_fit
        self.mean, self.factor = mean, factor = fit
        found = tangents(coordinates, mode, boxes, mean, factor)
        self.log_bound, self.order = found.log_bound, CoordinateOrder(coordinates, found, factor)
        self.plan = self._plan(found)
        self.steps = factor @ self.plan.basis.transpose(0, 2, 1)  # y = mean + steps @ draws
        self.log_volume = np.linalg.slogdet(factor)[1]
        self.on_lattice = not good_fit and coordinates.suits_lattice
        self.sampler: samplers.Sampler = _light
        if not good_fit and not (self.on_lattice and coordinates.uniforms > _FEW_DIMENSIONS):
            self.widen()
        if coordinates.density.heavy:
            self.plan.shift[:] = 0  # an outlier in one error does not move the other coordinates
        if coordinates.closed and (good_fit or self.on_lattice):
            self.order.scale_is_limited = not self._scale_is_far_from_limits(found)

    def widen(self) -> None:
        """Draw with heavier tails. Power tails cost many points, so they are used only at need."""
        self.sampler = samplers.broad if self.coordinates.ridge else _logistic
        if self.coordinates.density.heavy:
            self.sampler = samplers.heavy

    def _scale_is_far_from_limits(self, found: Tangents) -> bool:
        """Whether the scale keeps its limits even far from the centre, in each coordinate."""
        coordinates, d = self.coordinates, self.coordinates.dimension
        y = self.mean[..., None] + self.factor @ found.centre[..., None]
        ways = (self.factor / np.linalg.norm(self.factor, axis=2, keepdims=True)).transpose(0, 2, 1)
        y = y + FAR * self.factor @ np.concatenate([ways, -ways], axis=2)
        c = coordinates.true(y, coordinates.values(self.mode, y))[:, coordinates.block.parts]
        least, most = coordinates.scale_limits(np.maximum(c, 0))
        return bool(((least < y[:, d - 1]) & (y[:, d - 1] < most)).all())

    def _plan(self, found: Tangents) -> genz.Plan:
        """The order and shifts of the draw, with its linear limits."""
        order = self.order
        unit, limits = found.unit.copy(), found.limits.copy()
        limits[:, order.far] = unlimited()
        if self.good_fit:  # normal points do not get so far
            limits = np.where(found.room > FAR, unlimited(), limits)
        for i in (i for i, pivot in order.solved_for.items() if pivot is None):
            # Plan the straight part alone, with the curved members at the centre.
            own = found.gradient[:, [i]][..., order.straight] @ self.factor[:, order.straight]
            own /= np.linalg.norm(found.gradient[:, [i]] @ self.factor, axis=2, keepdims=True)
            rest = (found.unit[:, [i]] - own) @ found.centre[..., None]
            unit[:, [i]], limits[:, [i]] = polytopes.standardised(own, limits[:, [i]] - rest)
        priority = order.of_quantity
        for way, place in self._further_rows(found):
            way, open_ends = polytopes.standardised(way, unlimited(len(unit), 1))
            unit, limits = np.hstack([unit, way]), np.hstack([limits, open_ends])
            priority = np.append(priority, place)
        planned = genz.plan(unit, limits, priority, _FIXED)
        planned.basis = _orthonormal(planned.basis)
        planned.aim(found.unit, found.multipliers)
        planned.limits[:, order.near] = unlimited()  # `LimitedDraw` applies the true ones
        return planned

    def _further_rows(self, found: Tangents) -> Iterator[tuple[Array, float]]:
        """Directions without limits that have a place in the order of the draw."""
        order = self.order
        solved = [i for i, pivot in order.solved_for.items() if pivot is not None]
        if solved and len(order.early) >= _MANY:
            # What is left for a pivot then depends mostly on the first, most even, coordinate.
            gradient = found.gradient[:, solved[:1]][..., order.early]
            yield gradient @ self.factor[:, order.early], -1
        if self.coordinates.closed:
            yield self.factor[:, -1:], order.of_scale

    def sample(self, items: Array, u: Array) -> WeightedPoints:
        """Draw weighted points within the boxes `items`, from u (coordinate, point)."""
        coordinates, mode, d = self.coordinates, self.mode[items], self.coordinates.dimension
        draw = LimitedDraw(coordinates, self.order, mode, self.boxes[items], self.plan[items])
        draws, log_weight = draw.run(self.mean[items], self.steps[items], u, self.sampler)
        y = self.mean[items, :, None] + self.steps[items] @ draws
        values = coordinates.values(mode, y, draw.values)
        c = coordinates.true(y, values)
        log = coordinates.log_density(mode, y, values, c, u[d:])
        square = np.einsum("ikp,ikp->ip", draws, draws)
        log_normal = np.fmax(log_weight - square / 2, -np.inf)
        log_weight = log_weight + log + self.log_volume[items, None]
        for i in self.order.far:
            lower, upper = self.boxes[items, i].T[..., None]
            log_weight[(c[:, i] < lower) | (c[:, i] > upper)] = -np.inf
        if coordinates.ridge and not coordinates.density.heavy:
            log_weight[square > _OFF_THE_RIDGE**2] = -np.inf
        return WeightedPoints(y, np.where(log_weight < np.inf, log_weight, -np.inf), log_normal)
