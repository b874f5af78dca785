"""Integrals over the unit cube by randomised quasi-Monte Carlo, refined until they meet rtol.

    I ≈ mean of I_s,   I_s = mean of f(u) over the first N Sobol points u of scrambling s
    error = COVERAGE × sd(I_s) / √SCRAMBLINGS + what so few points may all have missed

The points are fixed, so a call always gives the same digits. All sums are kept as logarithms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.stats import qmc

from ...support.arrays import Array, Values
from ..estimate import FLOOR
from .gauss_legendre import log_sum

SCRAMBLINGS = 8
# Student's t for 7 degrees of freedom is 3.5 at 99 %. The rest allows for skew, and for
# stopping as soon as the spread looks small.
COVERAGE = 4.5
_LEAST_COVERAGE = 3.3  # the same allowance on the normal distribution's 2.6

_BITS = 30  # of each coordinate
_STORED = 2**11  # points per scrambling that are generated; later ones are made from these
_BATCH = 2**14  # points times integrals per call, so that arrays stay in the cache

# Each pair is a number of effective points, and the relative error to assume with fewer than that.
_ONE_HIT, _FEW_HITS = (2, 1e6), (6, 3.0)
# If none of N points has weight, the integral is below 5/N of its bound, 99 times in 100.
_UNSEEN = 5
# A weight over so many times the mean shows a heavy tail, which may hold a few more like it.
_ORDINARY, _OUTLIERS = 10, 3
_ROUNDING = 1e-9  # the least relative error that is claimed
# Each round refines the integrals whose gain for the work is at least this share of the best.
_NEARLY_BEST = 0.4
# An integral is not refined if its error is under this share of one that has used all its points.
_DWARFED = 0.2
_WORTH_A_LOOK = 0.1  # a bound above this share of the goal is replaced by an estimate
_FAR_FROM_GOAL = 3  # an error so many times the goal needs at least four times the points
_FAIR_TRY = 1 / 32  # of the points allowed
_ROUGH = 0.05  # a `variance_per_point`


def _digits(dimension: int, start: int, count: int) -> Array:
    """Points as whole numbers, of shape (dimension, scrambling, point)."""
    blocks = []
    for seed in range(SCRAMBLINGS):
        sequence = qmc.Sobol(dimension, bits=_BITS, rng=seed)
        if start:
            sequence.fast_forward(start)
        blocks.append(sequence.random(count).T)
    return np.ascontiguousarray(np.stack(blocks, axis=1) * 2**_BITS, np.int32)


@lru_cache(maxsize=8)
def _stored(dimension: int) -> Array:
    return _digits(dimension, 0, _STORED)


@lru_cache(maxsize=256)
def _bits_to_flip(dimension: int, start: int) -> Array:
    """The bits in which the points from `start` on differ from the stored ones.

    A point's bits are linear, modulo 2, in those of its index. So only the powers of 2 need
    generating.
    """
    lowest = start & -start
    if start != lowest:
        return _bits_to_flip(dimension, lowest) ^ _bits_to_flip(dimension, start - lowest)
    return _digits(dimension, start, 1) ^ _stored(dimension)[..., :1]


def points(dimension: int, start: int, stop: int) -> Array:
    """Points of shape (dimension, scrambling, point), none of them exactly 0."""
    padded, blocks = max(16, 1 << (dimension - 1).bit_length()), []
    for left in range(start - start % _STORED, stop, _STORED):
        block = _stored(padded)[:dimension, :, max(start - left, 0) : stop - left]
        blocks.append(block ^ _bits_to_flip(padded, left)[:dimension] if left else block)
    u = (blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=2)) + 0.5
    u *= 2.0**-_BITS
    return u


def flat(dimension: int, count: int) -> Array:
    """The first points of every scrambling, as one sample of shape (dimension, point)."""
    return points(dimension, 0, count).reshape(dimension, -1)


@lru_cache(maxsize=1024)
def digital_shift(label: int, dimension: int) -> Array:
    """Fixed random bits for `shifted`, of shape (dimension, scrambling)."""
    bits = np.random.default_rng(label).integers(2**_BITS, size=(dimension, SCRAMBLINGS))
    return bits << (np.finfo(float).nmant - _BITS)


def shifted(u: Array, shift: Array) -> Array:
    """One coordinate of a flat sample, with bits flipped by `shift` (..., scrambling).

    The points stay as even. Integrals with different shifts have uncorrelated errors, which
    partly cancel in a sum; on the same points, the errors of similar integrals add up.
    """
    bits = (u + 1.0).view(np.int64).reshape(SCRAMBLINGS, -1) ^ shift[..., None]
    return bits.view(float).reshape(*shift.shape[:-1], -1) - 1.0


@dataclass(frozen=True)
class _Tally:
    """The sums so far. Errors are in units of exp(scale) of their group."""

    log_value: Array  # one per group
    scale: Array
    error: Array
    own_error: Array  # one per integral


class RunningIntegrals:
    """Running totals of several integrals; each belongs to a group whose sum is wanted.

    `evaluate(items, u)` gives log weights of shape (item, point). `log_bound` is an upper
    bound on each integral, so that one which cannot matter is never evaluated. `first` is the
    first number of points, and `unresolved(count)` the relative error that the spread cannot show.
    Integrals are `independent` if each takes its own `digital_shift` of the points.
    """

    def __init__(
        self,
        evaluate: Callable[[Array, Array], Array],
        dimension: int,
        group: Array,
        log_bound: Array,
        first: int,
        unresolved: Callable[[Array], Array],
        independent: bool = False,
    ) -> None:
        """Start with no points. `group` and `log_bound` have one value for each integral."""
        self.unresolved, self.independent = unresolved, independent
        self.evaluate, self.dimension, self.first = evaluate, dimension, first
        self.group, self.log_bound = group, log_bound
        self.points: Callable[[int, int, int], Array] = points  # may be replaced
        self.count = np.zeros(len(group), int)
        self.top = np.full(len(group), -1e300)  # the largest log weight; sums are relative to it
        self.sums = np.zeros((len(group), SCRAMBLINGS))

    @property
    def log_values(self) -> Array:
        """The logarithm of each integral, as far as the points so far show it."""
        return self.top + np.log(self.sums.sum(axis=1) / (np.maximum(self.count, 1) * SCRAMBLINGS))

    @property
    def variance_per_point(self) -> Array:
        """The relative variance of random weights that would do as well as these points."""
        return self.sums.var(axis=1, ddof=1) / self.sums.mean(axis=1) ** 2 * self.count

    def outliers(self, unevenness: Values = 1) -> Array:
        """The share of each integral that a few more weights like its largest would add.

        It is 0 unless that weight stands out, even among points of this `unevenness`.
        """
        hits = self.sums.sum(axis=1)
        stands_out = np.fmax(1 - _ORDINARY * unevenness * hits / (self.count * SCRAMBLINGS), 0)
        return _OUTLIERS * stands_out / np.maximum(hits, 1)

    def forget(self, items: Array) -> None:
        self.count[items], self.top[items], self.sums[items] = 0, -1e300, 0.0

    def advance(self, items: Array, factor: int = 2, first: int = 0) -> None:
        """Evaluate these integrals for the first time, or on more points."""
        counts = self.count[items]
        for start in np.unique(counts).tolist():
            level, stop = items[counts == start], factor * start or first or self.first
            width = min(stop - start, _BATCH // SCRAMBLINGS)
            height = _BATCH // SCRAMBLINGS // width
            for left in range(start, stop, width):
                u = self.points(self.dimension, left, min(left + width, stop))
                for top in range(0, len(level), height):
                    self._add(level[top : top + height], u.reshape(len(u), -1))
            self.count[level] = stop

    def _add(self, items: Array, u: Array) -> None:
        log = np.fmax(self.evaluate(items, u), -np.inf)  # NaN: a point outside the model
        top = np.maximum(self.top[items], log.max(axis=1))
        weight = np.broadcast_to(np.exp(log - top[:, None]), (len(items), u.shape[1]))
        self.sums[items] *= np.exp(self.top[items] - top)[:, None]
        self.sums[items] += weight.reshape(len(items), SCRAMBLINGS, -1).sum(axis=2)
        self.top[items] = top

    def refine(
        self, log_known: Array, rtol: float | Array, most: int, in_all: float = np.inf
    ) -> tuple[Array, Array, Array]:
        """Add points until each group meets rtol, or has used `most` for one integral or `in_all`.

        `log_known` (group) is the part that needs no integration. Returns the log sums (group), the
        log errors (group), and the indices of the integrals whose group missed rtol.
        """
        while True:
            tally = self._tally(log_known)
            goal = rtol * np.exp(np.maximum(tally.log_value, np.log(FLOOR)) - tally.scale)
            short = (tally.error > goal)[self.group]
            error, own_goal = tally.own_error * short, goal[self.group]
            hopeful = short & ~self._hopeless(error, goal, in_all)[self.group]
            chosen = hopeful & self._most_gainful(error, len(goal), most)
            started = (tally.log_value > -np.inf)[self.group]
            chosen |= started & (self.count == 0) & (error > _WORTH_A_LOOK * own_goal)
            if not chosen.any() or self.count.sum() >= in_all:
                return tally.log_value, tally.scale + np.log(tally.error), np.flatnonzero(short)
            fourfold = chosen & (error > _FAR_FROM_GOAL * own_goal) & (4 * self.count <= most)
            fourfold &= 4 * self.count.sum() <= in_all
            self.advance(np.flatnonzero(fourfold), 4)
            self.advance(np.flatnonzero(chosen & ~fourfold))

    def _log_parts(self) -> tuple[Array, Array]:
        """Each integral, and the part of its error that the spread cannot show."""
        log_part, hits = self.log_values, self.sums.sum(axis=1)  # in units of the largest weight
        hidden = self.unresolved(self.count)
        for least, relative in (_FEW_HITS, _ONE_HIT):
            hidden = np.where(hits < least, relative, hidden)
        unseen = self.log_bound - np.log(np.maximum(self.count * SCRAMBLINGS / _UNSEEN, 1))
        return log_part, np.where(hits == 0, unseen, log_part + np.log(hidden + _ROUNDING))

    def _tally(self, log_known: Array) -> _Tally:
        """Add up each group's value and error from the points so far.

        `log_known` is (group,).
        """
        group, size = self.group, len(log_known)
        log_part, log_hidden = self._log_parts()
        log_value = np.logaddexp(log_known, log_sum(log_part, group, size))
        log_all_hidden = log_sum(log_hidden, group, size)
        scale = np.maximum(np.maximum(log_value, log_all_hidden), -1e299)
        parts = self.sums * (np.exp(self.top - scale[group]) / np.maximum(self.count, 1))[:, None]
        parts -= parts.mean(axis=1, keepdims=True)
        parts *= COVERAGE / np.sqrt(SCRAMBLINGS * (SCRAMBLINGS - 1))
        spread, hidden = np.sqrt((parts**2).sum(axis=1)), np.exp(log_hidden - scale[group])
        if self.independent:
            settled = self.sums.sum(axis=1) >= _FEW_HITS[0]  # the others are all likely too low
            hidden += self.outliers() * np.exp(log_part - scale[group])
            error = _in_quadrature(spread + hidden * settled, group, size)
            error += np.bincount(group, hidden * ~settled, size)
        else:  # on the same points, the spread is that of their sum
            error = np.sqrt(sum(np.bincount(group, column, size) ** 2 for column in parts.T))
            error += np.exp(log_all_hidden - scale)
        return _Tally(log_value, scale, error, spread + hidden)

    def _hopeless(self, error: Array, goal: Array, in_all: float) -> Array:
        """Which groups have had many points, and could not meet their goal within `in_all`."""
        spent = np.bincount(self.group, self.count, len(goal))
        if spent.max() < _FAIR_TRY * in_all:
            return np.zeros(len(goal), bool)
        # Where the points do little better than random ones, the error falls as 1/√N.
        rough = np.where(self.variance_per_point > _ROUGH, error * np.sqrt(self.count), 0)
        ratio = np.bincount(self.group, rough, len(goal)) / goal
        needed = (ratio * _LEAST_COVERAGE / COVERAGE) ** 2
        return (spent >= _FAIR_TRY * in_all) & (needed > in_all)

    def _most_gainful(self, error: Array, groups: int, most: int) -> Array:
        """The integrals on which more points would lower their group's error fastest."""
        can_go_on = self.count < most
        gain, best = error / np.sqrt(np.maximum(self.count, self.first)), np.zeros(groups)
        np.maximum.at(best, self.group, gain * can_go_on)
        stuck = np.bincount(self.group, error * ~can_go_on, groups)
        nearly_best = gain > _NEARLY_BEST * best[self.group]
        return can_go_on & nearly_best & (error > _DWARFED * stuck[self.group])


def _in_quadrature(errors: Array, group: Array, size: int) -> Array:
    """Each group's error, if its integrals' are independent.

    Several spreads together are known better than one (Welch and Satterthwaite), so the coverage
    factor falls towards its limit.
    """
    squares = np.bincount(group, errors**2, size)
    shares = np.bincount(group, (errors**2 / np.maximum(squares, 1e-300)[group]) ** 2, size)
    return np.sqrt(squares) * (_LEAST_COVERAGE + (COVERAGE - _LEAST_COVERAGE) * shares) / COVERAGE
