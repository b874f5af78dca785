"""What the engines work on: components that depend on each other, and their readings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ..support.arrays import Array, Values
from .estimate import Estimate
from .likelihood import Likelihood, LognormalErrors
from .marginals import Marginal, Mixture, Normal


@dataclass(frozen=True)
class WeightedSum:
    """offset + Σ weight × component, over positions in a block."""

    weights: Mapping[int, float]
    offset: float = 0.0


@dataclass(frozen=True)
class Block:
    """Components, and after them any sums. Limits are arrays of shape (..., quantity, 2)."""

    priors: tuple[Marginal | None, ...]  # None: flat, or a sum
    likelihoods: tuple[Likelihood | None, ...]  # None: read as the sum of other readings
    range: Array
    prior_correlation: Array
    error_correlation: Array
    members: tuple[int, ...] = ()  # of the mass balance
    model: str = ""
    total: float = 0.0
    derived: int | None = None
    # By position. A balance's derived component is one, and comes first: others may count it.
    sums: Mapping[int, WeightedSum] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.priors)

    @cached_property
    def free(self) -> list[int]:
        return [i for i in range(self.size) if i not in self.sums]

    def _affine(self, summed: Iterable[int]) -> tuple[Array, Array]:
        """The offset (quantity) and matrix (quantity, quantity) that work out these sums."""
        offset, matrix = np.zeros(self.size), np.eye(self.size)
        for i in summed:
            weights = self.sums[i].weights
            offset[i] = self.sums[i].offset + sum(w * offset[j] for j, w in weights.items())
            matrix[i] = sum(w * matrix[j] for j, w in weights.items())
        return offset, matrix

    @cached_property
    def true_map(self) -> tuple[Array, Array]:
        """All true values are offset + matrix @ c, where only the free ones of c count."""
        return self._affine(self.sums)

    @cached_property
    def reading_map(self) -> tuple[Array, Array]:
        """All readings are offset + matrix @ m, where only the measured ones of m count."""
        return self._affine(i for i in self.sums if i not in self.measured)

    @cached_property
    def parts(self) -> list[int]:
        """The balance's members that are not derived."""
        return [i for i in self.members if i != self.derived]

    @cached_property
    def measured(self) -> dict[int, Likelihood]:
        return {i: each for i, each in enumerate(self.likelihoods) if each is not None}

    @cached_property
    def known(self) -> dict[int, Marginal]:
        return {i: each for i, each in enumerate(self.priors) if each is not None}

    @cached_property
    def peaked(self) -> dict[int, Mixture]:
        """The peaks of the priors that have several."""
        return {i: each.peaks for i, each in self.known.items() if each.peaks}

    @cached_property
    def flat(self) -> list[int]:
        """The components with a flat prior. In a balance with no priors the derived one is too."""
        derived = None if set(self.parts) & set(self.known) else self.derived
        without = [i for i in self.measured if i not in self.known]
        return [i for i in without if i not in self.sums or i == derived]

    @cached_property
    def flat_in_log(self) -> list[int]:
        return [i for i in self.flat if isinstance(self.measured[i], LognormalErrors)]

    @cached_property
    def coupled(self) -> list[int]:
        """The components whose errors are correlated."""
        return np.flatnonzero((self.error_correlation != 0).sum(axis=1) > 1).tolist()

    @property
    def correlated(self) -> bool:
        """Whether any true values are correlated."""
        return bool(np.count_nonzero(self.prior_correlation) > self.size)

    @property
    def on_a_line(self) -> bool:
        """Whether one number fixes every true value."""
        return len(self.free) == 1 and not self.coupled

    def normal(self, components: Iterable[int]) -> bool:
        """Whether none of these components has a prior other than a normal one."""
        return all(isinstance(self.priors[i], Normal | None) for i in components)

    @cached_property
    def crowded(self) -> bool:
        """Whether earlier members of a sequential balance can leave a later one short of room."""
        if self.model != "sequential" or len(self.parts) < 2 or set(self.parts) - set(self.known):
            return False
        return sum(float(self.known[i].value(9.0)) for i in self.parts) > self.total

    @cached_property
    def possible(self) -> Array:
        """An interval (quantity, 2) that holds each true value, from its range and its prior."""
        limits = self.range.copy()
        for i, prior in self.known.items():
            limits[i] = intersect(limits[i], np.array(prior.support))
        if self.model == "closure":  # the range holds before closure
            limits[self.parts] = 0.0, self.total
        return limits

    def room(self, i: int, used: Values) -> tuple[Values, Values]:
        """The least and greatest prior score of sequential member i, once `used` is taken."""
        lower, upper = self.range[i]
        prior = self.known[i]
        return prior.score(lower), prior.score(np.clip(self.total - used, lower, upper))

    def by_difference(self, rest: int) -> Block:
        """The same block, with member `rest` written as the total less the other members."""
        others = WeightedSum({i: -1.0 for i in self.members if i != rest}, self.total)
        sums = {i: each for i, each in self.sums.items() if i != self.derived}
        return replace(self, derived=rest, sums={rest: others, **sums})

    def alone(self, i: int) -> Block:
        """The block of component i alone, without any correlation, balance or sum."""
        one = np.ones((1, 1))
        return Block((self.priors[i],), (self.likelihoods[i],), self.range[[i]], one, one)


@dataclass(frozen=True)
class Evidence:
    """Rows of readings, all censored in the same components.

    `lower` and `upper` are (row, quantity). They are equal where a reading is not censored.
    """

    lower: Array
    upper: Array
    likelihoods: dict[int, Likelihood]
    # Where a row stands for one mode of a posterior: the peaks that count, as a mask (row, peak).
    peaks: dict[int, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def censored(self) -> list[int]:
        return [i for i in self.likelihoods if np.any(self.lower[:, i] < self.upper[:, i])]

    @cached_property
    def near(self) -> Array:
        """The reading, or the limit at which it is censored."""
        return np.where(np.isfinite(self.lower), self.lower, self.upper)

    def rows(self, index: Array) -> Evidence:
        likelihoods = {i: each.rows(index) for i, each in self.likelihoods.items()}
        peaks = {i: each[index] for i, each in self.peaks.items()}
        return Evidence(self.lower[index], self.upper[index], likelihoods, peaks)

    def key(self, i: int) -> Array:
        """All that component i's likelihood depends on, as (row, 4)."""
        each = self.likelihoods[i]
        columns = self.lower[:, i], self.upper[:, i], each.absolute, each.relative
        return np.stack(np.broadcast_arrays(*columns), axis=1)

    def alone(self, i: int) -> Evidence:
        peaks = {0: self.peaks[i]} if i in self.peaks else {}
        return Evidence(self.lower[:, [i]], self.upper[:, [i]], {0: self.likelihoods[i]}, peaks)

    def log_prior(self, i: int, prior: Marginal, row: Array, x: Array) -> Array:
        """The density of prior i at x, (row, point), from each row's own peaks alone."""
        if i in self.peaks:
            return prior.log_density_of(x, self.peaks[i][row])
        return prior.log_density(x)

    def log_likelihood(self, i: int, row: Array, c: Array) -> Array:
        """The log likelihood of component i, for true values c of shape (row, point)."""
        at = row[:, None]
        return self.likelihoods[i].rows(at).log_likelihood(self.lower[at, i], self.upper[at, i], c)


def evidence(block: Block, lower: Array, upper: Array, u: Array) -> Evidence:
    """The evidence of readings from `lower` to `upper`. All three arrays are (row, quantity).

    `u` is a reading's own uncertainty, or NaN. A u that follows the reading is fixed here too.
    """
    likelihoods = {}
    for i, each in block.measured.items():
        fixed = u[:, i]
        if np.isnan(fixed[0]) and each.of_measured and lower[0, i] == upper[0, i]:
            fixed = each.u(lower[:, i])
        near = np.where(np.isfinite(lower[:, i]), lower[:, i], upper[:, i])
        likelihoods[i] = each if np.isnan(fixed[0]) else each.with_u(fixed, near)
    return Evidence(lower, upper, likelihoods)


class PosteriorMethod(Protocol):
    """A way to work out the posterior of one block, for rows of readings."""

    def split(self, row: Array, limits: Array, rtol: float) -> tuple[Estimate, Estimate]:
        """P(all within limits) and P(not), each to rtol. `limits` is (row, quantity, 2)."""

    def moments(self) -> tuple[Array, Array]:
        """Mean and covariance for the first row."""


def intersect(a: Array, b: Array) -> Array:
    """The intersection of two arrays of intervals, (..., 2)."""
    return np.stack([np.maximum(a[..., 0], b[..., 0]), np.minimum(a[..., 1], b[..., 1])], axis=-1)


def unlimited(*shape: int) -> Array:
    """Intervals from −∞ to ∞, as (*shape, 2)."""
    limits = np.empty((*shape, 2))
    limits[...] = -np.inf, np.inf
    return limits


def beyond_support_opened(limits: Array, support: Array) -> Array:
    """Open the limits (..., 2) that no true value within the support can pass."""
    return np.where((limits - support) * [-1, 1] >= 0, unlimited(), limits)


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """The index of the first of each set of equal rows, and the set of each row."""
    table = np.ascontiguousarray(table)
    keys = table.view(f"V{table.shape[1] * table.itemsize}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def pairs(labels: Array, sorted_labels: Array) -> tuple[Array, Array]:
    """The positions, in each array, of all pairs that have the same label."""
    start, stop = (np.searchsorted(sorted_labels, labels, side) for side in ("left", "right"))
    first = np.repeat(np.arange(len(labels)), stop - start)
    return first, np.arange(len(first)) - np.searchsorted(first, first) + start[first]


def weighted_moments(values: Array, log_weight: Array) -> tuple[Array, Array]:
    """Mean and covariance of values of shape (component, point)."""
    weight = np.exp(log_weight - log_weight.max())
    values, weight = values[:, weight > 0], weight[weight > 0] / weight.sum()
    mean = values @ weight
    offset = values - mean[:, None]
    return mean, (offset * weight) @ offset.T
