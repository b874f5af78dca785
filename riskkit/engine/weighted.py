"""Any other posterior, by importance sampling from a normal distribution fitted to it.

The boxes are those of a normal posterior. Each has its own proposal, so that a small
probability in a tail is as accurate as a large one.
"""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, logsumexp

from . import polytope, sobol
from .block import Block, Evidence, intersect, weighted_moments
from .density import Density
from .estimate import Array, Estimate, shares
from .gaussian import support

MOST_POINTS = 2**16


class Proposals:
    """A normal distribution for each box, and points drawn from it within the box."""

    def __init__(self, density: Density, row: Array, boxes: Array, mean: Array, factor: Array):
        self.density, self.row, self.boxes = density, row, boxes
        self.sampler: polytope.Sampler = polytope.heavy if density.heavy else polytope.broad
        if density.mild:
            self.sampler = polytope.light
        self.mean, self.factor = mean.copy(), factor.copy()
        self.plan, self.log_bound = self._plan(np.arange(len(row)))

    def _plan(self, items: Array) -> tuple[polytope.Plan, Array]:
        rows = self.density.rows
        limits = self.boxes[items] - (self.mean[items] @ rows.T)[..., None]
        unit, limits = polytope.standardised(rows @ self.factor[items], limits)
        if self.density.scaled:  # the scale has no limits, but must be drawn
            spare = (
                self.factor[items, -1:] / np.linalg.norm(self.factor[items, -1:], axis=2)[..., None]
            )
            unit = np.hstack([unit, spare])
            limits = np.hstack([limits, np.tile([-np.inf, np.inf], (len(items), 1, 1))])
        planned, log_bound = polytope.aimed_plan(unit, limits, 1e-9)
        if self.density.heavy:
            planned.shift[:] = 0
        return planned, log_bound

    def sample(self, items: Array, u: Array) -> tuple[Array, Array, Array]:
        """Points, the log posterior density there, and log weights."""
        planned, d = self.plan[items], self.density.dimension
        y, log_weight = planned.walk(u, [self.sampler] * d, of_volume=True)
        factor = self.factor[items]
        v = self.mean[items, :, None] + (factor @ planned.basis.transpose(0, 2, 1)) @ y
        log = np.fmax(self.density.log_density(self.row[items], v, u[d:]), -np.inf)
        volume = np.linalg.slogdet(factor)[1][:, None]
        log_weight = log_weight + log + volume
        return v, log, np.where(log_weight < np.inf, log_weight, -np.inf)

    def evaluate(self, items: Array, u: Array) -> Array:
        return self.sample(items, u)[2]

    def adapt(self, items: Array) -> None:
        """Refit these proposals to the posterior within their boxes, while that helps."""
        d = self.density.dimension
        count = min(max(32, 1 << (d * d).bit_length()), 256)
        u = sobol.points(d + self.density.uniforms + 1, 0, count)
        u = u.reshape(len(u), -1)
        for left in range(0, len(items), 32):
            some = items[left : left + 32]
            v, log, log_weight = self.sample(some, u)
            for _ in range(6):
                useful = _useful(log_weight)
                poor = (useful < 0.5 * 0.9**d * u.shape[1]) & (log > -np.inf).any(axis=1)
                some, v, log, log_weight = some[poor], v[poor], log[poor], log_weight[poor]
                if not len(some):
                    break
                before = self.mean[some], self.factor[some], self.plan[some], useful[poor]
                mass = logsumexp(log_weight, axis=1)
                self.mean[some], self.factor[some] = _fit(v, log, log_weight, before[1])
                self.plan[some] = self._plan(some)[0]
                v, log, log_weight = self.sample(some, u)
                # A fit that loses mass has left a second mode behind.
                gain = logsumexp(log_weight, axis=1) - mass + 3 / np.sqrt(before[3])
                better = ((_useful(log_weight) > before[3]) | (gain > 5)) & (gain > 0)
                back = some[~better]
                self.mean[back], self.factor[back] = before[0][~better], before[1][~better]
                self.plan[back] = before[2][~better]
                some, v, log, log_weight = some[better], v[better], log[better], log_weight[better]


def _useful(log_weight: Array) -> Array:
    """The effective number of points."""
    weight = np.exp(log_weight - np.maximum(log_weight.max(axis=1, keepdims=True), -1e300))
    return np.nan_to_num(weight.sum(axis=1) ** 2 / (weight * weight).sum(axis=1))


def _fit(v: Array, log: Array, log_weight: Array, factor: Array) -> tuple[Array, Array]:
    """The normal density nearest in logarithm, by weighted least squares.

    Richard and Zhang, J. Econometrics 141 (2007) 1385.
    """
    d = v.shape[1]
    i, j = np.triu_indices(d) if d <= 12 else np.diag_indices(d)
    ranked = -np.sort(-np.maximum(log_weight, -1e200), axis=1)
    gap = ranked[:, :1] - ranked[:, [min(3 * (len(i) + d), ranked.shape[1] // 2)]]
    # Flatten the weights until enough points count.
    weight = np.exp((log_weight - ranked[:, :1]) * np.clip(3 / gap, 1e-12, 1))
    weight = np.nan_to_num(weight / weight.sum(axis=1, keepdims=True))
    centre = v @ weight[..., None]
    y = np.linalg.solve(factor, v - centre)
    values, vectors = np.linalg.eigh((y * weight[:, None]) @ y.transpose(0, 2, 1))
    root = vectors * np.sqrt(np.maximum(values, 1e-10))[:, None]
    y = np.linalg.solve(root, y)
    terms = np.hstack([np.ones_like(y[:, :1]), y, y[:, i] * y[:, j]])
    weighted = terms * weight[:, None]
    wanted = np.where(weight > 0, log - log.max(axis=1, keepdims=True), 0.0)
    gram = weighted @ terms.transpose(0, 2, 1) + 1e-8 * np.eye(terms.shape[1])
    fitted = np.linalg.solve(gram, weighted @ wanted[..., None])[..., 0]
    curvature = np.zeros_like(root)
    curvature[:, i, j] -= fitted[:, d + 1 :]
    curvature += curvature.transpose(0, 2, 1)
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature))
    inverse_root = vectors / np.sqrt(np.clip(values, 0.1, 10))[:, None]
    step = inverse_root.transpose(0, 2, 1) @ np.nan_to_num(fitted[:, 1 : d + 1, None])
    new = factor @ root @ inverse_root
    return (centre + new @ step)[..., 0], new


class WeightedPosterior:
    def __init__(self, block: Block, evidence: Evidence) -> None:
        self.density = Density(block, evidence)
        self.mean, self.factor = self.density.start()
        self.support = self.density.linear(support(block, evidence))
        if not self.density.mild:
            whole = self._whole(np.arange(len(evidence)))
            self.mean, self.factor = whole.mean, whole.factor

    def _whole(self, row: Array) -> Proposals:
        whole = Proposals(self.density, row, self.support[row], self.mean[row], self.factor[row])
        whole.adapt(np.arange(len(row)))
        return whole

    def split(self, row: Array, limits: Array, rtol: float) -> tuple[Estimate, Estimate]:
        density, size = self.density, len(row)
        limits, bounds = density.linear(limits), self.support[row]
        limits = np.where((limits - bounds) * [-1, 1] >= 0, [-np.inf, np.inf], limits)
        centre = (self.mean[row] @ density.rows.T)[..., None]
        sd = np.linalg.norm(density.rows @ self.factor[row], axis=2)[..., None]
        distance = (limits - centre) / sd * [-1, 1]
        pieces = polytope.first_violations(limits, polytope.ranks(-distance))
        boxes = intersect(np.hstack([limits[:, None], pieces]), bounds[:, None])
        real = (boxes[..., 0] < boxes[..., 1]).all(axis=2)
        log_left_out = np.full(size, -np.inf)
        if density.mild:
            # The posterior is nearly normal, so a widened tail bounds each box.
            distance = distance.reshape(size, -1)
            tails, top = log_ndtr(-distance / 1.25), log_ndtr(-distance.min(axis=1))[:, None]
            small = (tails < top + np.log(0.02 * rtol)) & (
                ((centre - bounds) * [1, -1] > 0).all(axis=(1, 2))
            )[:, None]
            log_left_out = np.logaddexp.reduce(np.where(small, tails, -np.inf), axis=1)
            real[:, 1:] &= ~small
        at, piece = np.nonzero(real)
        group, every = 2 * at + (piece > 0), np.arange(len(at))
        if not len(at):
            return (Estimate(np.full(size, np.nan), np.full(size, np.nan)),) * 2
        drawn = Proposals(
            density, row[at], boxes[at, piece], self.mean[row[at]], self.factor[row[at]]
        )
        dimension = density.dimension + density.uniforms + 1
        first = (8 if rtol > 3e-3 else 32) if density.mild else 256
        sums = sobol.Sums(drawn.evaluate, dimension, group, np.full(len(at), -np.inf), first)
        nothing, goal = np.full(2 * size, -np.inf), 0.45 * rtol
        if density.mild:
            sums.advance(every)
            log_value, log_error, every = sums.refine(nothing, goal, 256, paired=True)
            sums.forget(every)
            drawn.sampler, sums.first = polytope.broad, 256
        if len(every):
            drawn.adapt(every)
            sums.advance(every)
            # A box in which no point had weight is not thereby known to be empty.
            top = np.full(size, -np.inf)
            np.maximum.at(top, at, sums.top)
            sums.log_bound = drawn.log_bound + top[at]
            log_value, log_error, _ = sums.refine(nothing, goal, MOST_POINTS, paired=True)
        log_value, log_error = log_value.reshape(-1, 2), log_error.reshape(-1, 2)
        log_error[:, 1] = np.logaddexp(log_error[:, 1], log_left_out + log_value.max(axis=1))
        return shares(log_value, log_error)

    def moments(self) -> tuple[Array, Array]:
        first = np.zeros(1, int)
        u = sobol.points(self.density.dimension + self.density.uniforms + 1, 0, 2**13)
        v, _, log_weight = self._whole(first).sample(first, u.reshape(len(u), -1))
        return weighted_moments(self.density.true(v)[0], log_weight[0])
