"""The normal posterior of normal priors and errors (Guide 2021 eq. 34).

    S = (S_c⁻¹ + S_m⁻¹)⁻¹,   mean = S (S_c⁻¹ μ + S_m⁻¹ m)

S_c is the prior's covariance and S_m the errors'. Sums and a derived component are linear in the
other true values, so they are normal too. Ranges truncate the posterior.
"""

import numpy as np
from scipy.special import log_ndtr

from ...support.arrays import Array
from ..block import Block, Evidence, beyond_support_opened, intersect, unlimited, weighted_moments
from ..estimate import Estimate, shares
from ..integration import genz, normal, sobol
from .boxes import BoxPosterior, beyond
from .support import support

_SINGULAR = 1e-4  # a direction with less than this share of a quantity's sd counts as fixed
_IDLE = 9.5  # truncation so many sd away takes under 1e-20; it is left out, and counted as error
_MOST_POINTS = 2**16  # per scrambling and box: about a second
_POINTS_FOR_MOMENTS = 2**13
# The relative error from the rounding of the mean, for each sd that the mean is from 0.
_BLUR, _LEAST_RATIO, _MOST_RATIO = 1e-14, 1e3, 1e9


class GaussianPosterior(BoxPosterior):
    """The posterior mean is (row, quantity), and its covariance is factor @ factor′."""

    @staticmethod
    def fits(block: Block, evidence: Evidence) -> bool:
        plain = all(each.plain for each in evidence.likelihoods.values()) and not evidence.censored
        return plain and block.normal(block.free) and block.model != "closure" and not block.crowded

    def __init__(self, block: Block, evidence: Evidence) -> None:
        self.mean, self.factor, self.misfit = _update(block, evidence)
        self.sd = np.maximum(np.sqrt((self.factor**2).sum(axis=2)), 1e-300)
        limits = support(block, evidence)
        distance = self._scores(slice(None), limits) * [-1, 1]
        self.support = np.where(distance > _IDLE, unlimited(), limits)
        self._idle = np.where(distance > _IDLE, np.exp(log_ndtr(-distance)), 0).sum(axis=(1, 2))
        self._whole = np.zeros((2, len(evidence)))  # log mass within the support; relative error
        self._whole[1, np.isfinite(self.support).any(axis=(1, 2))] = np.inf

    def _scores(self, row: Array | slice, limits: Array) -> Array:
        return (limits - self.mean[row, :, None]) / self.sd[row, :, None]

    def split(self, row: Array, limits: Array, rtol: float) -> tuple[Estimate, Estimate]:
        """P(all within limits) and P(not): in closed form if possible, otherwise by boxes.

        `row` is (row,), `limits` is (row, quantity, 2), and the results are (row,).
        """
        limits = beyond_support_opened(limits, self.support[row])
        found = self._closed_form(row, limits)
        bounded = np.isfinite(intersect(limits, self.support[row])).any(axis=2)
        if len(hard := np.flatnonzero(bounded.sum(axis=1) > 1)):
            self._normalise(np.unique(row[hard]), rtol / 2)
            for each, new in zip(found, super().split(row[hard], limits[hard], rtol), strict=True):
                each.value[hard], each.error[hard] = new.value, new.error
        ratio = (np.abs(self.mean[row]) / self.sd[row]).max(axis=1).clip(_LEAST_RATIO, _MOST_RATIO)
        rounding = _BLUR * ratio * np.minimum(found[0].value, found[1].value)
        inside, outside = (
            Estimate(each.value, each.error + rounding + np.minimum(self._idle[row], each.value))
            for each in found
        )
        return inside, outside

    def _closed_form(self, row: Array, limits: Array) -> tuple[Estimate, Estimate]:
        """Both probabilities, right only in rows where one quantity has limits or is truncated."""
        box = self._scores(row, intersect(limits, self.support[row]))
        log_inside = normal.log_mass(box[..., 0], box[..., 1]).min(axis=1)
        log_tails = self._log_tails(row, limits).reshape(len(row), -1)
        log_outside = np.logaddexp.reduce(log_tails, axis=1)
        return shares(np.stack([log_inside, log_outside], 1), np.full((len(row), 2), -np.inf))

    def _log_tails(self, row: Array, limits: Array) -> Array:
        bounds = self._scores(row, self.support[row])[:, :, None]
        ends = intersect(beyond(self._scores(row, limits)), bounds)
        return normal.log_mass(ends[..., 0], ends[..., 1])

    def tails(self, row: Array, limits: Array) -> Estimate:
        log_whole, whole_error = self._whole[:, row, None, None]
        value = np.exp(np.minimum(self._log_tails(row, limits) - log_whole, 0))
        # Where another quantity is truncated, that is only an upper bound.
        truncated = np.isfinite(self.support[row]).any(axis=2, keepdims=True)
        exact = truncated.sum(axis=1, keepdims=True) == truncated
        return Estimate(value, value * np.where(exact, 0, 1 + whole_error))

    def _normalise(self, row: Array, rtol: float) -> None:
        """Find the mass that truncation leaves, unless it is known well enough."""
        if len(row := row[self._whole[1, row] > rtol]):
            every, nothing = np.arange(len(row)), np.zeros(len(row))
            planned, log_bound = self._plan(row, self.support[row])
            log_unit = np.maximum(log_bound, -1e300)
            found = _integrate(planned, log_bound, log_unit, every, nothing, rtol)
            self._whole[:, row] = log_unit + np.log(found.value), found.error / found.value

    def probability(
        self, row: Array, boxes: Array, at: Array, known: Array, rtol: float
    ) -> Estimate:
        log_whole, whole_error = self._whole[:, row]
        planned, log_bound = self._plan(row[at], boxes)
        goal = rtol * np.sqrt(1 - np.minimum(whole_error / rtol, 0.6) ** 2)
        found = _integrate(planned, log_bound, log_whole[at], at, known, goal)
        return Estimate(found.value, np.hypot(found.error, whole_error * found.value))

    def _plan(self, row: Array, boxes: Array) -> tuple[genz.Plan, Array]:
        unit = self.factor[row] / self.sd[row, :, None]
        return genz.aimed_plan(unit, self._scores(row, boxes), _SINGULAR)

    def moments(self) -> tuple[Array, Array]:
        mean, factor, first = self.mean[0], self.factor[0], np.zeros(1, int)
        if not np.isfinite(self.support[0]).any():
            return mean, factor @ factor.T
        d, planned = factor.shape[1], self._plan(first, self.support[first])[0]
        y, log_weight = planned.draw(sobol.flat(d, _POINTS_FOR_MOMENTS), [normal.draw] * d)
        values = mean[:, None] + factor @ planned.basis[0].T @ y[0]
        return weighted_moments(values, np.broadcast_to(log_weight[0], y.shape[2]))


def _update(block: Block, evidence: Evidence) -> tuple[Array, Array, Array]:
    """Mean and covariance factor of all the true values, and the chi-squared of the readings.

    They are (row, quantity), (row, quantity, coordinate) and (row,).
    """
    size, known, measured = len(evidence), list(block.known), list(evidence.likelihoods)
    offset, matrix = block.true_map[0], block.true_map[1][:, block.free]
    u = np.stack([np.broadcast_to(e.absolute, size) for e in evidence.likelihoods.values()], 1)
    seen = evidence.lower[:, measured] - [each.bias for each in evidence.likelihoods.values()]
    # Working from the readings keeps the digits of a small spread about a large value.
    origin = offset + seen[:, [measured.index(i) for i in block.free]] @ matrix.T
    whiten = normal.whitener(block.error_correlation[np.ix_(measured, measured)])
    design = whiten @ (matrix[measured] / u[..., None])
    target = ((seen - origin[:, measured]) / u) @ whiten.T
    if known:
        mean, sd = np.array([(each.mean, each.spread) for each in block.known.values()]).T
        whiten = normal.whitener(block.prior_correlation[np.ix_(known, known)]) / sd
        design = np.hstack([design, np.tile(whiten @ matrix[known], (size, 1, 1))])
        target = np.hstack([target, (mean - origin[:, known]) @ whiten.T])
    shift, factor, misfit = normal.least_squares(design, target)
    return origin + shift @ matrix.T, matrix @ factor, misfit


def _integrate(
    planned: genz.Plan,
    log_bound: Array,
    log_unit: Array,
    at: Array,
    known: Array,
    rtol: float | Array,
) -> Estimate:
    """Sums of the planned probabilities, each in its own unit, by Genz's method.

    `log_bound`, `log_unit` and `at` are (box,), and `at` gives the sum that each box belongs to.
    `known` and the result are (sum,).
    """

    def evaluate(items: Array, u: Array) -> Array:
        return genz.log_probability(planned[items], u) - log_unit[items, None]

    first = 8 if np.min(rtol) > 3e-3 else 16  # a loose rtol is a slider's, which wants speed
    sums = sobol.RunningIntegrals(
        evaluate, planned.basis.shape[2], at, log_bound - log_unit, first, planned.unresolved
    )
    log_value, log_error, _ = sums.refine(np.log(known), rtol, _MOST_POINTS)
    return Estimate(np.exp(log_value), np.exp(log_error))
