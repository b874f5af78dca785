"""Any posterior, by importance sampling.

    P(c ∈ box | m) = ∫_box p(y | m) dy / ∫ p(y | m) dy

The posterior is a sum of modes (`modes.py`), and so is each of the two integrals.
Each term has a normal distribution of its own, fitted where its box has most mass, so that a
small probability in a tail is as accurate as a large one. A row's boxes share one denominator.
"""

import numpy as np
from scipy.special import ndtr

from ...support.arrays import Array, Values
from ..block import Block, Evidence, pairs, weighted_moments
from ..estimate import FLOOR, Estimate
from .boxes import BoxPosterior
from .coordinates import Coordinates
from .modes import Modes
from .newton import newton, newton_mean
from .proposals import Fit
from .support import support
from .tangents import nonlinear_sums, tangents
from .weighted_boxes import MARGIN, WeightedBoxes

_SHARE_OF_WHOLE = 0.55  # of rtol for the denominator; errors add in quadrature
_ROUGH = 0.1  # the rtol of a first look
_FALLBACK_ERROR = 0.004  # an absolute error that is aimed at even where rtol is out of reach
_UNSOUND = 0.3  # a larger error, of a denominator or a result, comes from too few useful points
_NEWTON_STEPS = 30  # at most; a step of under one sd is the last
_DOWNHILL = 2.0  # the fall in log density that a Newton step may cause
# A posterior's tail is taken to lie below that of a normal one so many times as wide.
_WIDER_IF_GOOD, _WIDER_OTHERWISE = 1.25, 2.0
_MOST_MOVE = 5.0  # sd; a box whose fit would have to move farther keeps the fit of its mode
_NOTHING = -1e200  # the log weight of a row in which no point had any
_POINTS_FOR_MOMENTS, _LEAST_FOR_MOMENTS = 2**13, 1e-7


def _step(start: Array, end: Array, factor: Array) -> Array:
    """The length of a move, in sd; NaN if it has no end."""
    return np.abs(np.linalg.solve(factor, (end - start)[..., None])).max(axis=(1, 2))


class WeightedPosterior(BoxPosterior):
    """`whole` integrates each mode over its support, and holds the fit that boxes start from."""

    def __init__(self, block: Block, evidence: Evidence) -> None:
        """Find the modes, fit a normal distribution to each, and estimate their shares."""
        self.modes = modes = Modes(block, evidence)
        self.coordinates = coordinates = Coordinates(modes)
        self.support, every = support(block, evidence), np.arange(len(modes.item))
        self._support = self.support[modes.item]
        fit = self._newton(coordinates.mean, coordinates.factor)
        good_fit = np.full(len(every), not coordinates.density.heavy)
        self.whole = WeightedBoxes(coordinates, every, self._support, fit, good_fit)
        self.whole.start(modes.item, np.minimum(modes.log_share + np.log(MARGIN), 0), every=True)
        self._log_unit = np.maximum(self.whole.log_sums()[1], _NOTHING)
        self._mass, self._whole_error = np.ones(len(evidence)), np.full(len(evidence), np.inf)
        self._share = self.whole.shares()
        self._most_share = np.minimum(MARGIN * np.fmax(self._share, np.exp(modes.log_share)), 1)

    def _centres(self, mode: Array, boxes: Array, mean: Array, factor: Array) -> Array:
        t = tangents(self.coordinates, mode, boxes, mean, factor).centre
        return mean + (factor @ t[..., None])[..., 0]

    def _centre_and_height(self, mode: Array, mean: Array, factor: Array) -> tuple[Array, Array]:
        """Where a fit has its mass within the support, and the log posterior density there."""
        centre = self._centres(mode, self._support[mode], mean, factor)
        return centre, self.coordinates.log_density_at(mode, centre[..., None])[:, 0]

    def _newton(self, mean: Array, factor: Array) -> Fit:
        """Improve each mode's normal fit by Newton's method.

        A step is refused if it ends far below the best density so far, as it can between modes.
        `mean` is (mode, coordinate), and `factor` is (mode, coordinate, coordinate).
        """
        mean, factor, mode = mean.copy(), factor.copy(), np.arange(len(mean))
        centre, height = self._centre_and_height(mode, mean, factor)
        for _ in range(_NEWTON_STEPS):
            new_mean, new_factor = newton(self.coordinates, mode, centre[mode], factor[mode])
            step = _step(mean[mode], new_mean, new_factor)
            if not len(at := np.flatnonzero(np.isfinite(step))):
                break
            there, new_height = self._centre_and_height(mode[at], new_mean[at], new_factor[at])
            good = new_height >= height[mode[at]] - _DOWNHILL
            at, mode = at[good], mode[at[good]]
            mean[mode], factor[mode] = new_mean[at], new_factor[at]
            centre[mode], height[mode] = there[good], np.maximum(height[mode], new_height[good])
            if not len(mode := mode[step[at] > 1]):
                break
        return mean, factor

    def tails(self, row: Array, limits: Array) -> Estimate:
        at, mode = pairs(row, self.modes.item)
        found, total = self._tails(mode, limits[at]), np.zeros((2, *limits.shape))
        np.add.at(total[0], at, found.value * self._share[mode, None, None])
        np.add.at(total[1], at, found.error * self._most_share[mode, None, None])
        return Estimate(*np.minimum(total, 1))

    def _tails(self, mode: Array, limits: Array) -> Estimate:
        """The tails of the normal fit, with those of a wider one as their error, or else 1.

        `limits` and the result are (mode, quantity, 2).
        """
        coordinates, mean, factor = self.coordinates, self.whole.mean[mode], self.whole.factor[mode]
        level, gradient = coordinates.tangents(mode, mean)
        sd = np.linalg.norm(gradient @ factor, axis=2, keepdims=True)
        distance, to_support = (
            (coordinates.scores(mode, each) - level[..., None]) / sd * [-1, 1]
            for each in (limits, self._support[mode])
        )
        trusted = (distance > 0) & (to_support > 0).all(axis=(1, 2), keepdims=True)
        trusted[:, nonlinear_sums(coordinates)] = False  # a tangent says little about their tails
        error = np.where(trusted, ndtr(-distance / self._widening(mode)), 1.0)
        value, limited = np.nan_to_num(ndtr(-distance)), np.isfinite(limits)
        return Estimate(np.where(limited, value, 0), np.where(limited, error, 0))

    def _widening(self, mode: Array) -> Array:
        """How much wider than the fit a normal tail must be to lie above each quantity's own."""
        coordinates, good_fit = self.coordinates, self.whole.good_fit[mode]
        widening = np.empty((len(mode), coordinates.block.size, 1))
        widening[good_fit], widening[~good_fit] = _WIDER_IF_GOOD, _WIDER_OTHERWISE
        widening[:, coordinates.skewed_rest] = _WIDER_OTHERWISE
        widening[coordinates.density.heavy | (~good_fit & coordinates.ridge)] = np.inf
        return widening

    def _log_whole(self, row: Array, rtol: Array, fallback: Values = np.inf) -> Array:
        """The log denominators, each to its rtol if possible, and at least to `fallback`."""
        if (self._whole_error[row] > rtol).any():
            goal, least = np.full((2, len(self._mass)), np.inf)
            np.minimum.at(goal, row, rtol)
            np.minimum.at(least, row, fallback)
            self._mass, error = self.whole.refine(np.zeros(len(goal)), self._log_unit, goal, least)
            self._whole_error = error / self._mass
        return (self._log_unit + np.log(self._mass))[row]

    def _is_sound(self, row: Array) -> Array:
        """Whether each row's denominator has enough useful points to show its own error."""
        self._log_whole(row, np.full(len(row), _ROUGH), _UNSOUND / 2)
        return np.asarray((self._log_unit[row] > _NOTHING) & (self._whole_error[row] < _UNSOUND))

    def split(self, row: Array, limits: Array, rtol: float) -> tuple[Estimate, Estimate]:
        """As for any posterior, but NaN in rows whose sampling cannot show its own error."""
        sound = self._is_sound(row)
        inside, outside = super().split(row, limits, rtol)
        within, beyond = self.modes.left_out.bounds(row, limits)
        error = outside.error + np.maximum(within * outside.value, beyond * inside.value)
        lost = np.where(sound & (error < _UNSOUND), 0, np.nan)
        error = error + lost
        return Estimate(inside.value + lost, error), Estimate(outside.value + lost, error)

    def probability(
        self, row: Array, boxes: Array, at: Array, known: Array, rtol: float
    ) -> Estimate:
        """Sample each box in every mode of its row, and divide the sum by the denominator.

        `boxes` is (box, quantity, 2), and `at` (box,) gives the place of each in `row`. `known` and
        the result are (row,).
        """
        box, mode = pairs(row[at], self.modes.item)
        at, boxes = at[box], boxes[box]
        integrals, goal = self._integrals(mode, boxes), np.full(len(row), _ROUGH)
        integrals.start(at, np.log(self._most_share[mode]))
        rough = np.add(*integrals.refine(known, self._log_whole(row, goal), _ROUGH))
        # A probability below FLOOR needs only an absolute error, and so a rough denominator.
        goal = np.fmin(_SHARE_OF_WHOLE * rtol * np.fmax(FLOOR / rough, 1), _ROUGH)
        log_whole = self._log_whole(row, goal, _FALLBACK_ERROR / rough)
        whole_error = self._whole_error[row]
        goal = rtol * np.sqrt(1 - np.fmin(whole_error / rtol, _SHARE_OF_WHOLE) ** 2)
        value, error = integrals.refine(known, log_whole, goal, _FALLBACK_ERROR)
        return Estimate(value, np.hypot(error, np.where(value > known, whole_error * value, 0)))

    def _integrals(self, mode: Array, boxes: Array) -> WeightedBoxes:
        """Start each box from its mode's fit, moved to the posterior's slope at its own centre."""
        whole = self.whole
        mean, factor, good_fit = whole.mean[mode], whole.factor[mode], whole.good_fit[mode]
        if len(some := np.flatnonzero(good_fit)):
            centre = self._centres(mode[some], boxes[some], mean[some], factor[some])
            moved = newton_mean(self.coordinates, mode[some], centre, factor[some])
            near = _step(mean[some], moved, factor[some]) < _MOST_MOVE
            mean[some[near]] = moved[near]
        return WeightedBoxes(self.coordinates, mode, boxes, (mean, factor), good_fit)

    def moments(self) -> tuple[Array, Array]:
        """Mean and covariance for the first row, from weighted points of all its modes.

        They are (quantity,) and (quantity, quantity).
        """
        first, size = np.zeros(1, int), self.coordinates.block.size
        if not self._is_sound(first)[0]:
            return np.full(size, np.nan), np.full((size, size), np.nan)
        values, log_weights = [], []
        for mode in np.flatnonzero((self.modes.item == 0) & (self._share > _LEAST_FOR_MOMENTS)):
            count = 2 ** int(np.log2(_POINTS_FOR_MOMENTS * np.sqrt(self._share[mode])))
            sample = self.whole.sample(int(mode), count)
            curved = self.coordinates.values(np.array([mode]), sample.y)
            values.append(self.coordinates.true(sample.y, curved)[0])
            log_weights.append(sample.log_weight[0] - np.log(count))
        return weighted_moments(np.hstack(values), np.hstack(log_weights))
