"""Integrals of a posterior's modes over boxes, by importance sampling.

Where a mode is close to its normal fit throughout a box, that is a good fit, and the box's points
come from it. Any other box is sampled defensively, with heavier tails, so that no part is missed.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from ...support.arrays import Array, Values
from ..estimate import FLOOR
from ..integration import lattice, sobol
from ..integration.gauss_legendre import log_sum
from .coordinates import Coordinates
from .newton import effective_points, matched_moments
from .nonlinear_limits import orders
from .proposals import Fit, Proposals, WeightedPoints

# Pairs of points per scrambling: at first for a good fit and for a defensive box, and at most.
_FIRST_NORMAL, _FIRST_DEFENSIVE, _MOST_POINTS = 8, 64, 2**15
_SECOND_LOOK = 2**8  # a defensive box that needs more pairs than this gets a corrected fit
_TO_LATTICE = 2**5  # a good fit that needs more pairs starts again on a lattice, if one serves
_DEFENSIVE_BUDGET = 2**16  # for all defensive boxes of one call: about two seconds
_TRIAL_PART, _RATE = 32, 0.6  # the error of a defensive box falls about as 1 / points^0.6
_LOOSE = 3e-3  # for a finer rtol, the first points of a good fit are always doubled
# In a good fit, log(p / normal density) has at most this sd, and this rise over its mean.
_GOOD_SD, _GOOD_RISE = 0.2, 1.0
MARGIN = 10.0  # the factor by which a first estimate of a mode's share may be too low
_LOG_LIKELY = np.log(0.01)  # boxes with a smaller share of their group wait until they matter
_REFITS, _GOOD_ENOUGH = 4, 0.7  # at most so many, until this share of the points is effective
_TRIALS_AT_ONCE = 32  # boxes, which bounds the memory


class WeightedBoxes:
    """Boxes (box, quantity, 2), each with its mode, a first fit, and whether that may be good."""

    def __init__(
        self, coordinates: Coordinates, mode: Array, boxes: Array, fit: Fit, good_fit: Array
    ) -> None:
        self.coordinates, self.mode, self.boxes = coordinates, mode, boxes
        self.mean, self.factor, self.good_fit = fit[0].copy(), fit[1].copy(), good_fit.copy()
        self._uniforms = coordinates.uniforms
        self._kinds: list[tuple[Array, Proposals]] = []
        self._kind = np.zeros(len(mode), int)  # each box's place in that list
        self._log_unit = np.zeros(len(mode))
        self._first_defensive = _TO_LATTICE if coordinates.suits_lattice else _FIRST_DEFENSIVE
        self._defensive, self._refitted = np.zeros((2, len(mode)), bool)

    def start(self, group: Array, log_share: Array, every: bool = False) -> None:
        """Take the first points of the boxes, and start again where the fit proves poor.

        `log_share` bounds the share of each box's mode. The boxes of an unlikely mode wait until
        they matter, unless `every` box is to be looked at now. Both arrays are (box,).
        """
        self._sums = sobol.RunningIntegrals(
            self._evaluate, self._uniforms, group, log_share.copy(), _FIRST_NORMAL, self._unresolved
        )
        if self.coordinates.suits_lattice:
            self._sums.points = _both_kinds_of_point
        self._log_share, self._log_bound = log_share, np.full(len(group), -np.inf)
        self._begin(np.flatnonzero(self.good_fit), good_fit=True)
        if every:
            self._sums.advance(np.flatnonzero(self.good_fit & (self._sums.count == 0)))
            self._log_share = np.fmax(log_share, np.log(MARGIN * self.shares())).clip(max=0)
        self._begin(np.flatnonzero(~self.good_fit), good_fit=False)

    def _begin(self, items: Array, good_fit: bool) -> None:
        """Plan these boxes' points, and take the first of them where the mode is likely.

        `items` is a one-dimensional array of the boxes' indices.
        """
        if not len(items):
            return
        self._defensive[items] = not good_fit
        self._sums.forget(items)
        fit = self.mean[items], self.factor[items]
        kind = orders(self.coordinates, self.mode[items], self.boxes[items], *fit)
        for some in (items[kind == each] for each in np.unique(kind)):
            mode, fit = self.mode[some], (self.mean[some], self.factor[some])
            proposals = Proposals(self.coordinates, mode, self.boxes[some], fit, good_fit)
            self._log_bound[some] = self._log_share[some] + proposals.log_bound
            # Until a box is sampled, its bound is that of a normal distribution twice as wide.
            wider = 0 if self.coordinates.density.heavy else proposals.log_bound / 4
            self._sums.log_bound[some] = self._log_share[some] + wider
            self._kind[some] = len(self._kinds)
            self._kinds.append((some, proposals))
        first = _FIRST_NORMAL if good_fit else self._first_defensive
        # A corrected fit may be centred far outside its box, and its bound is then far too low.
        self._sums.advance(items[(self._likely() | self._refitted)[items]], first=first)

    def _likely(self) -> Array:
        """The boxes whose bound is near the largest of their group."""
        group = self._sums.group
        total = log_sum(self._log_bound, group, group[-1] + 1)
        return ~(self._log_bound < total[group] + _LOG_LIKELY)

    def log_sums(self) -> tuple[Array, Array]:
        """The log integral of each box and of each group, as far as the points so far show them."""
        log, group = self._sums.log_values, self._sums.group
        return log, log_sum(log, group, group[-1] + 1)

    def shares(self) -> Array:
        """Each box's share of its group."""
        of_box, of_group = self.log_sums()
        return np.nan_to_num(np.exp(of_box - of_group[self._sums.group]))

    def refine(
        self, known: Array, log_unit: Array, rtol: Values, fallback: Values = np.inf
    ) -> tuple[Array, Array]:
        """Add points, and return each group's sum plus `known`, and its error.

        The sum is in units of the group's exp(log_unit). Where rtol is out of reach, the work goes
        on only until the error is below `fallback`. Every array is (group,).
        """
        sums, log_known = self._sums, np.log(known)
        sums.top -= log_unit[sums.group] - self._log_unit
        self._log_unit = log_unit[sums.group]
        fine = np.broadcast_to(rtol < _LOOSE, known.shape)[sums.group]
        sums.advance(np.flatnonzero(fine & self._likely() & (sums.count == _FIRST_NORMAL)))
        if self.coordinates.suits_lattice:
            short = sums.refine(log_known, rtol, _TO_LATTICE)[2]
            slow = short[(sums.count[short] >= _TO_LATTICE) & ~self._defensive[short]]
            self._begin(slow, good_fit=False)
        log_value, log_error, short = sums.refine(log_known, rtol, _SECOND_LOOK)
        if len(short):
            slow = short[(sums.count[short] >= _SECOND_LOOK) & ~self._refitted[short]]
            again = ~self.good_fit & ~self._defensive
            again[self._refit(slow[~self.good_fit[slow]])] = True
            self._begin(np.flatnonzero(again), good_fit=False)
            log_value, log_error = self._with_more_points(log_known, rtol, fallback, short)
        return np.exp(log_value), np.exp(log_error)

    def _with_more_points(
        self, log_known: Array, rtol: Values, fallback: Values, short: Array
    ) -> tuple[Array, Array]:
        """Try a part of the budget, and spend the rest only where it can still meet rtol.

        An item on its own gets all of it, which is the way to a smaller error. `short` lists boxes,
        and the other arrays are (group,).
        """
        defensive = max((self._defensive & (self._sums.count >= _FIRST_DEFENSIVE))[short].sum(), 1)
        most = int(np.clip(_DEFENSIVE_BUDGET // defensive, _SECOND_LOOK, _MOST_POINTS))
        trial = most if len(log_known) == 1 else max(most // _TRIAL_PART, _SECOND_LOOK)
        log_value, log_error, _ = self._sums.refine(log_known, rtol, trial)
        reachable = np.log(rtol * (most / trial) ** _RATE) + np.maximum(log_value, np.log(FLOOR))
        goal = np.where(log_error > reachable, np.maximum(rtol, fallback / np.exp(log_value)), rtol)
        return self._sums.refine(log_known, goal, most)[:2]

    def sample(self, item: int, count: int) -> WeightedPoints:
        """Draw `count` weighted points of one box for each scrambling."""
        items, proposals = self._kinds[self._kind[item]]
        u, log_weight = sobol.flat(self._uniforms, count), np.zeros(1)
        if proposals.on_lattice:
            u, log_weight = lattice.periodic(u)
        found = proposals.sample(np.flatnonzero(items == item), u)
        return WeightedPoints(found.y, found.log_weight + log_weight, found.log_normal + log_weight)

    def _evaluate(self, items: Array, u: Array) -> Array:
        """The log weights of pairs of points, as (box, pair).

        A Sobol point goes with its mirror image. That cancels the odd terms of log p, which are
        most of what a normal fit misses, and saves four points in five.
        """
        # A box in which no point has weight is not thereby known to be empty.
        self._sums.log_bound[items] = self._log_bound[items]
        of_sobol, of_lattice = u[: self._uniforms], u[self._uniforms :]
        log_weight, kind = np.empty((len(items), 2 * u.shape[1])), self._kind[items]
        for each in np.unique(kind):
            (members, proposals), mine = self._kinds[each], kind == each
            points, log_jacobian = np.hstack([of_sobol, 1 - of_sobol]), np.zeros(1)
            if proposals.on_lattice:
                points = np.hstack([of_lattice, (of_lattice + 0.5) % 1])
                points, log_jacobian = lattice.periodic(points)
            sample = proposals.sample(np.searchsorted(members, items[mine]), points)
            log_weight[mine] = sample.log_weight + log_jacobian
            if proposals.good_fit:
                self.good_fit[items[mine]] &= _fits_well(sample)
        pairs = np.logaddexp(*np.split(log_weight, 2, axis=1)) - np.log(2)
        return pairs - self._log_unit[items, None]

    def _unresolved(self, count: Array) -> Array:
        """The relative error of each box that the spread of the scramblings cannot show."""
        share = np.zeros(len(count))
        for members, proposals in self._kinds:  # a later kind replaces an earlier
            share[members] = proposals.plan.unresolved(count[members])
        on_lattice = self._defensive & self.coordinates.suits_lattice
        if not self.coordinates.density.heavy:  # power tails keep the weights bounded
            share += self._sums.outliers(np.where(on_lattice, 2**self._uniforms / 2, 1))
        return np.where(self._defensive & (count < self._first_defensive), 1, share)

    def _refit(self, items: Array) -> Array:
        """Correct these boxes' fits from trial samples, while that gives better weights.

        `items` is a one-dimensional array of the boxes' indices.
        Returns the indices of the boxes whose fit has changed.
        """
        u, before = sobol.flat(self._uniforms, 2 * _FIRST_DEFENSIVE), self.mean[items]
        self._refitted[items] = True

        def trial(some: Array, fit: Fit) -> WeightedPoints:
            proposals = Proposals(self.coordinates, self.mode[some], self.boxes[some], fit, False)
            proposals.widen()
            return proposals.sample(np.arange(len(some)), u)

        for start in range(0, len(items), _TRIALS_AT_ONCE):
            some = items[start : start + _TRIALS_AT_ONCE]
            old = trial(some, (self.mean[some], self.factor[some]))
            for _ in range(_REFITS):
                poor = effective_points(old.log_weight) < _GOOD_ENOUGH * u.shape[1]
                if not len(some := some[poor]):
                    break
                fit = matched_moments(old[poor], self.mean[some], self.factor[some])
                new = trial(some, fit)
                better = _improves(new.log_weight, old.log_weight[poor])
                some, old = some[better], new[better]
                self.mean[some], self.factor[some] = fit[0][better], fit[1][better]
        return items[(self.mean[items] != before).any(axis=1)]


def _both_kinds_of_point(dimension: int, start: int, stop: int) -> Array:
    return np.vstack([each.points(dimension, start, stop) for each in (sobol, lattice)])


def _fits_well(sample: WeightedPoints) -> Array:
    """Whether the posterior is close to the normal fit at the points of each box."""
    weight = softmax(sample.log_weight, axis=1)
    ratio = np.where(weight > 0, sample.log_weight - sample.log_normal, 0)
    ratio = np.where(weight > 0, ratio - (weight * ratio).sum(axis=1, keepdims=True), 0)
    rise = np.where(weight * weight.shape[1] > 0.1, ratio, 0).max(axis=1)
    return ((weight * ratio * ratio).sum(axis=1) < _GOOD_SD**2) & (rise < _GOOD_RISE)


def _improves(new: Array, old: Array) -> Array:
    """Whether new weights have more effective points and as much mass, or far more mass."""
    gain, points = logsumexp(new, axis=1) - logsumexp(old, axis=1), effective_points(old)
    return ((effective_points(new) > points) & (gain > -3 / np.sqrt(points))) | (gain > 2)
