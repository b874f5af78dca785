"""One component's past results, and the intervals that they stand for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ..model.history import FEWEST
from ..support.arrays import Array

UNROUNDED = 1e-6  # of the interquartile range: a finer step is as good as none
ON_THE_STEP = 0.95  # a few results may have been written with more digits
MOST_NEGATIVE = 0.25  # beyond this share, negative results are no longer noise about a zero
# Neighbours share a cell if they are this close both in normal score and in share of the span.
# That leaves about 50 cells, with the extreme results each in its own, for any number of results.
SCORE_STEP, SPAN_STEP = 0.2, 1 / 24


@dataclass(frozen=True)
class Cells:
    """Intervals, and how many results lie in each. The likelihood needs no more."""

    lower: Array
    upper: Array
    counts: Array

    @cached_property
    def width(self) -> Array:
        """The width of each cell, or 0 if it is censored."""
        return np.nan_to_num(self.upper - self.lower, posinf=0.0)

    @cached_property
    def middle(self) -> Array:
        """The middle of each cell, or its limit if it is censored."""
        return np.where(np.isfinite(self.lower), self.lower + self.width / 2, self.upper)


@dataclass(frozen=True)
class Sample:
    """Results as intervals: lower = upper for a number, one end infinite if censored."""

    lower: Array
    upper: Array

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def exact(self) -> Array:
        return self.lower[self.lower == self.upper]

    @cached_property
    def below(self) -> Array:
        return self.upper[np.isneginf(self.lower)]

    @cached_property
    def above(self) -> Array:
        return self.lower[np.isposinf(self.upper)]

    @cached_property
    def values(self) -> Array:
        """All results, with each censored one at its limit."""
        return np.concatenate([self.exact, self.below, self.above])

    @cached_property
    def median(self) -> float:
        return float(np.median(self.values))

    @cached_property
    def spread(self) -> float:
        return float(self.values.std())

    @cached_property
    def step(self) -> float:
        return rounding(self.exact)

    @cached_property
    def half_step(self) -> float:
        """How far a result may be from its reading; above 0 even if it is not rounded."""
        return max(self.step, _finest(np.unique(self.exact))) / 2

    @cached_property
    def near_zero(self) -> float:
        """Results at or below 0 are taken as lying below this; 0 if there are none such.

        A 0 is below half a rounding step. A few small negative results are noise about a small
        content, and widen that class to their own size. Larger ones are ordinary numbers.
        """
        positive, least = np.sort(self.exact[self.exact > 0]), self.values.min()
        if least > 0 or not len(positive):
            return 0.0
        if (self.values < 0).mean() > MOST_NEGATIVE or -least > np.quantile(positive, 0.75) / 2:
            return 0.0
        half_step = min(self.step or np.inf, positive[0]) / 2
        return float(half_step - least)

    @cached_property
    def sparse(self) -> bool:
        """Whether too few results differ for any family to be fitted."""
        measured = self.exact[self.exact != 0] if self.values.min() >= 0 else self.exact
        kinds = len(np.unique(self.exact)) + bool(len(self.below)) + bool(len(self.above))
        return len(measured) < FEWEST or kinds < 3 or np.ptp(self.exact) == 0

    @property
    def positive(self) -> bool:
        """Whether the results can come from a family that has no negative values."""
        return bool(self.values.min() > 0 or self.near_zero)

    def _below_detection(self) -> tuple[Array, Array]:
        """The tops of the results that are censored from below, and the results that remain.

        Laboratories differ on whether 0.0096 is "<0.01" or 0.01, so the two are taken together.
        """
        tops, rest = np.maximum(self.below, self.near_zero or -np.inf), self.exact
        at_limit = np.isclose(rest, tops.min(initial=np.inf), rtol=1e-9, atol=0)
        if at_limit.any() and at_limit[rest.argmin()] and len(np.unique(rest)) > FEWEST:
            tops = np.append(tops, np.full(at_limit.sum(), tops.min()))
            return np.where(tops == tops.min(), tops + self.step / 2, tops), rest[~at_limit]
        return tops, rest

    @cached_property
    def cells(self) -> Cells:
        """Group the results into intervals: neighbouring values, censored ones, and zeros."""
        (tops, exact), top = self._below_detection(), self.near_zero or -np.inf
        low, half = exact[exact < top], self.half_step
        first, last, counts = _neighbours(exact[exact >= top])
        below, n_below = np.unique(tops, return_counts=True)
        above, n_above = np.unique(self.above, return_counts=True)
        kinds = [
            (np.maximum(first - half, top), last + half, counts),
            (np.full(len(below), -np.inf), below, n_below),
            (above, np.full(len(above), np.inf), n_above),
        ]
        if len(low):
            kinds.append((low.min(keepdims=True), np.array([top]), np.array([len(low)])))
        return Cells(*(np.concatenate(each) for each in zip(*kinds, strict=True)))


def _neighbours(values: Array) -> tuple[Array, Array, Array]:
    """The first and last value of each group of neighbours, and its count."""
    x, counts = np.unique(values, return_counts=True)
    score = ndtri((counts.cumsum() - counts / 2) / len(values))
    place = (x - x[0]) / (np.ptp(x) or 1)
    new = np.diff(np.floor(score / SCORE_STEP)) + np.diff(np.floor(place / SPAN_STEP)) > 0
    starts = np.flatnonzero(np.append(True, new))
    return x[starts], x[np.append(starts[1:], len(x)) - 1], np.add.reduceat(counts, starts)


def _finest(different: Array) -> float:
    """The least step that matters, and that floating point can hold."""
    quartiles = np.quantile(different, [0.25, 0.75])
    return float(max(UNROUNDED * np.ptp(quartiles), 1e-13 * np.abs(quartiles).max()))


def rounding(values: Array) -> float:
    """The step to which nearly all values are rounded; 0 if it is too fine to matter."""
    x, counts = np.unique(values, return_counts=True)
    if len(x) < 2:
        return 0.0
    # Steps are counted from the commonest value. It fits any step, so it is left out of the test.
    commonest = x[counts.argmax()]
    offsets = values[values != commonest] - commonest
    coarsest, finest = np.log10([np.ptp(x), _finest(x)])
    for power in range(int(np.ceil(coarsest)), int(np.floor(finest)), -1):
        for step in (10.0**power, 10.0**power / 2):
            steps = offsets / step
            whole = (np.abs(steps - steps.round()) < 1e-5) & (np.abs(steps) > 0.5)
            if whole.mean() > ON_THE_STEP:
                return step
    return 0.0
