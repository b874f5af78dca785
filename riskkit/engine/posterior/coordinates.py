"""Coordinates y in which a block's posterior is nearly normal, and its density in them.

    p(y | m) = p(c | m) Π_k dc_k / dy_k

Each free true value has a coordinate of its own, so its limits stay limits on one coordinate. That
is the value itself if its own posterior is normal, and otherwise a score along a curved axis.
Under closure the last coordinate is the scale.
"""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array
from ..block import intersect
from ..integration import lattice, normal
from ..marginals import Lognormal, Marginal
from .density import PosteriorDensity
from .linearised import LinearFit
from .modes import Modes
from .transport import Transport

# Where the others fix a coordinate to within this share of its sd, the posterior is a thin ridge.
# It is linear only in the normal scores of the correlated priors or errors.
_RIDGE = 0.25
# Where the scale moves an own posterior by this share of its sd in more than a few of the modes,
# its shape is no guide to the posterior under closure.
_SHIFTED, _A_FEW = 0.3, 0.1

Curved = dict[int, tuple[Array, Array]]  # c and log dc/dy, by curved coordinate


@dataclass(frozen=True)
class _Scores:
    """An axis of the normal scores of one distribution. Arrays are (box, point).

    `value` gives c and log dc/dy at y, and `score` gives y at c. `mode` is each box's mode.
    """

    marginal: Marginal

    def value(self, mode: Array, y: Array) -> tuple[Array, Array]:
        c = self.marginal.value(y)
        return c, normal.log_density(y) - self.marginal.log_density(c)

    def score(self, mode: Array, c: Array) -> Array:
        return self.marginal.score(c)


@dataclass(frozen=True)
class _Transported:
    """An axis like `_Scores`, from transports. `place` says which transport each mode uses."""

    transport: Transport
    place: Array

    def value(self, mode: Array, y: Array) -> tuple[Array, Array]:
        return self.transport.value(self.place[mode], y)

    def score(self, mode: Array, c: Array) -> Array:
        return self.transport.score(self.place[mode], c)


class Coordinates:
    """Points y are (box, coordinate, point), and `mode` gives the mode of each box.

    `mean` (mode, coordinate) and `factor` (mode, coordinate, coordinate) are a first normal fit.
    """

    def __init__(self, modes: Modes) -> None:
        """Take the free components as coordinates, and the others as sums of them."""
        block, own, reduced = modes.block, modes.own, modes.reduced
        self.block, self.density = block, PosteriorDensity(block, modes.evidence)
        self.skewed_rest = [i for i in reduced.sums if i in own and own[i].transport]
        self.free, self.dependent = reduced.free, list(reduced.sums)
        self.offset, self.matrix = reduced.true_map[0], reduced.true_map[1][:, self.free]
        self.closed = block.model == "closure"
        self.dimension = len(self.free) + self.closed
        self.axes: dict[int, _Scores | _Transported] = {}
        self._choose_axes(modes)
        self.uniforms = self.dimension + self.density.uniforms
        smooth = not (self.ridge or self.density.heavy)
        self.suits_lattice = smooth and self.uniforms <= lattice.MOST_DIMENSIONS

    def _choose_axes(self, modes: Modes) -> None:
        """Choose each coordinate's axis, and carry the normal fit over from the scores δ."""
        own, mean, factor = [modes.own[i] for i in self.free], modes.fit.mean, modes.fit.factor
        sd = np.linalg.norm(factor, axis=2)
        freedom = 1 / np.linalg.norm(np.linalg.inv(factor), axis=1) / sd
        curved = [k for k, each in enumerate(own) if each.transport]
        if self.closed:
            scale = np.hypot(mean[:, -1], sd[:, -1])  # how far s is from 1
            shifts = [scale * each.of_prior.slope * each.c.mean / each.c.slope for each in own]
            moved = np.mean(np.abs(shifts) > _SHIFTED, axis=1) > _A_FEW
            # Merged peaks always need a transport map, even under closure.
            curved = [k for k in curved if not moved[k] or self.free[k] in self.block.peaked]
        self.ridge = bool(np.median(freedom[:, curved].min(axis=1, initial=1)) < _RIDGE)
        linear_fits = []
        for k, each in enumerate(own):
            if k in curved and each.transport and not self.ridge:
                self.axes[k] = _Transported(each.transport, each.place)
                linear_fits.append(LinearFit(np.zeros(len(mean)), np.ones(len(mean))))
            elif k in curved and (marginal := self._straight_in(self.free[k])):
                self.axes[k] = _Scores(marginal)
                linear_fits.append(LinearFit.through(marginal.score(each.probes)))
            else:
                linear_fits.append(each.c)
        if self.closed:
            linear_fits.append(LinearFit(np.ones(len(mean)), np.ones(len(mean))))  # s = 1 + δ
        slope = np.stack([each.slope for each in linear_fits], axis=1)
        self.mean = np.stack([each.mean for each in linear_fits], axis=1) + slope * mean
        self.factor = slope[..., None] * factor
        # Where no true values explain the readings there is no fit. Sampling any fit shows that.
        log_volume = np.linalg.slogdet(np.nan_to_num(self.factor))[1]
        lost = ~np.isfinite(self.mean.sum(axis=1) + log_volume)
        self.mean[lost], self.factor[lost] = 0.0, np.eye(self.dimension)

    def _straight_in(self, i: int) -> Marginal | None:
        """The distribution in whose scores a ridge is straight; None for the value itself."""
        if i in self.block.members and i not in self.density.tied:
            return None
        if i in self.block.flat_in_log:
            return Lognormal(0.0, 1.0)
        closes = self.closed and i in self.block.members
        return None if closes or self.block.normal([i]) else self.block.known[i]

    def scores(self, mode: Array, limits: Array) -> Array:
        """Limits (box, quantity, 2), with those of curved components as limits on their y."""
        limits = limits.copy()
        for k, axis in self.axes.items():
            limits[:, self.free[k]] = axis.score(mode, limits[:, self.free[k]])
        return limits

    def values(self, mode: Array, y: Array, known: Curved | None = None) -> Curved:
        """c and log dc/dy for each curved coordinate, unless they are `known` already."""
        known = known or {}
        return {k: known.get(k) or axis.value(mode, y[:, k]) for k, axis in self.axes.items()}

    def true(self, y: Array, values: Curved) -> Array:
        """All true values, (box, quantity, point)."""
        c = np.empty((len(y), self.block.size, y.shape[2]))
        for k, i in enumerate(self.free):
            c[:, i] = values[k][0] if k in values else y[:, k]
        if rest := self.dependent:
            c[:, rest] = self.offset[rest, None] + self.matrix[rest] @ c[:, self.free]
        return c

    def scale_limits(self, c: Array) -> tuple[Array, Array]:
        """The limits on the scale that keep the members' unclosed values in range and support."""
        parts = self.block.parts
        supports = np.array([self.block.known[i].support for i in parts])
        lower, upper = intersect(self.block.range[parts], supports).T[..., None]
        least = np.where(lower > 0, lower / c, 0).max(axis=1) if lower.any() else np.zeros(1)
        return least, 1 / (c / upper).max(axis=1)

    def tangents(self, mode: Array, y: Array) -> tuple[Array, Array]:
        """Linearise at y (box, coordinate): each quantity as `scores` has it, and its gradient."""
        values = self.values(mode, y[..., None])
        level, slope = self.true(y[..., None], values)[..., 0], np.ones((len(y), len(self.free)))
        for k, (_, log_slope) in values.items():
            slope[:, k] = np.exp(log_slope[:, 0])
        gradient = self.matrix * slope[:, None]
        level[:, self.free], gradient[:, self.free] = y[:, : len(self.free)], np.eye(len(self.free))
        return level, np.pad(gradient, ((0, 0), (0, 0), (0, int(self.closed))))

    def log_density(self, mode: Array, y: Array, values: Curved, c: Array, u: Array) -> Array:
        """The log posterior density (box, point), plus a constant for each row of readings.

        It continues smoothly beyond the ranges. `u` serves to draw censored, correlated errors.
        """
        scores = {
            self.free[k]: y[:, k] for k, axis in self.axes.items() if isinstance(axis, _Scores)
        }
        log = self.density.log_prior(mode, c, y[:, -1], scores)
        log += self.density.log_likelihood(mode, c, u)
        for _, log_slope in values.values():
            log += log_slope
        return np.where(log < np.inf, log, -np.inf)

    def log_density_at(self, mode: Array, y: Array) -> Array:
        """`log_density` at y, with each censored, correlated error at its median."""
        values, medians = self.values(mode, y), np.full((self.density.uniforms, 1), 0.5)
        return self.log_density(mode, y, values, self.true(y, values), medians)
