"""A quantity as a weighted sum of measured inputs, and the uncertainty of that sum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..engine.block import Block, WeightedSum, intersect
from ..engine.likelihood import Likelihood, LognormalErrors
from ..model.model import Model
from ..model.parts import remembered
from ..support.arrays import Array, Values
from ..support.decimals import tidy
from .blocks import blocks_of, likelihood_of


@dataclass(frozen=True)
class Measurand:
    """reading = offset + Σ weight × input. A measured component is its own single input.

    Values of the inputs, `x`, have the shape (row, input).
    """

    index: list[int]  # of the inputs, among the case's quantities
    weights: Array
    offset: float
    possible: Array  # an interval that holds the quantity's true value
    block: Block  # the block that holds the inputs, and their positions in it
    within: list[int]
    range: Array  # the quantity's own

    @cached_property
    def likelihoods(self) -> list[Likelihood]:
        return [self.block.measured[k] for k in self.within]

    @cached_property
    def biases(self) -> Array:
        return np.array([each.bias for each in self.likelihoods])

    @property
    def bias(self) -> float:
        return float(self.weights @ self.biases)

    @property
    def lognormal(self) -> bool:
        return len(self.index) == 1 and isinstance(self.likelihoods[0], LognormalErrors)

    @property
    def u_depends_on_split(self) -> bool:
        return len(self.index) > 1 and any(each.relative for each in self.likelihoods)

    @cached_property
    def typical(self) -> Array:
        """The priors' medians, as one row. Inputs without a prior take an even share."""
        known = self.block.known
        x = np.array([known[k].centre if k in known else np.nan for k in self.within])
        shares = np.abs(self.weights * x)[~np.isnan(x)]
        share = shares.mean() if shares.any() else 1.0
        return np.where(np.isnan(x) | ~shares.any(), share / np.abs(self.weights), x)[None]

    def total(self, x: Array) -> Array:
        """The quantity's value. A sum that is on a limit in decimals is on it here too."""
        if len(self.index) == 1 and self.weights[0] == 1 and not self.offset:
            return x[:, 0]
        parts = x * self.weights
        return tidy(self.offset + parts.sum(axis=1), abs(self.offset) + np.abs(parts).sum(axis=1))

    def moved(self, x: Array, value: Values) -> Array:
        """Inputs whose total is `value`, each changed in proportion to its size."""
        size = np.abs(np.where(x.any(axis=1, keepdims=True), x, self.typical))
        shares = np.sign(self.weights) * size / (size @ np.abs(self.weights))[:, None]
        # The first step loses digits if the inputs become much smaller. The second restores them.
        for _ in range(2):
            gap = value - self.offset - x @ self.weights
            x = tidy(x + shares * gap[:, None], np.abs(x))
        return x

    def each_u(self, true: Array, own: Values = np.nan) -> Array:
        """The inputs' standard uncertainties at these true values, unless they have their `own`."""
        u = np.empty(true.shape)
        for k, each in enumerate(self.likelihoods):
            u[:, k] = each.u(true[:, k] + each.bias * each.of_measured)
        return np.where(np.isnan(own), u, own)

    def u(self, true: Array, own: Values = np.nan) -> Array:
        """The quantity's standard uncertainty, by the law of propagation (JCGM 100 eq. 13)."""
        parts = self.each_u(true, own) * self.weights
        correlation = self.block.error_correlation[np.ix_(self.within, self.within)]
        return np.sqrt(np.maximum(((parts @ correlation) * parts).sum(axis=1), 0))

    def u_at(self, value: float) -> float:
        """The quantity's standard uncertainty at this true value, for a typical item."""
        return float(self.u(self.moved(self.typical, value))[0])

    def without_priors(self) -> Block:
        """The block of the inputs with flat priors. A derived quantity is added last."""
        size, square = len(self.index), np.ix_(self.within, self.within)
        ranges, errors = self.block.range[self.within], self.block.error_correlation[square]
        block = Block((None,) * size, tuple(self.likelihoods), ranges, np.eye(size), errors)
        if size == 1 and self.weights[0] == 1 and not self.offset:
            return replace(block, range=intersect(ranges, self.range[None]))
        padded = np.eye(size + 1)
        padded[:size, :size] = errors
        return Block(
            (None,) * (size + 1),
            (*self.likelihoods, None),
            np.vstack([ranges, self.range]),
            np.eye(size + 1),
            padded,
            sums={size: WeightedSum(dict(enumerate(self.weights)), self.offset)},
        )


def _possible(block: Block, k: int) -> Array:
    """The interval that quantity k can lie in, from the ranges and the priors' supports."""
    if k not in block.sums:
        return block.possible[k]
    weights = block.sums[k].weights
    ends = sum(np.sort(weight * _possible(block, j)) for j, weight in weights.items())
    return intersect(block.possible[k], block.sums[k].offset + np.asarray(ends))


@remembered
def measurands_of(case: Model) -> list[Measurand]:
    """The measurand of each component and sum."""
    found = {}
    for index, block in blocks_of(case):
        offset, matrix = block.reading_map
        for k, i in enumerate(index):
            within = np.flatnonzero(matrix[k]).tolist()
            positions, weights = [index[j] for j in within], matrix[k, within]
            found[i] = Measurand(
                positions, weights, offset[k], _possible(block, k), block, within, block.range[k]
            )
    return [found[i] for i in range(len(found))]


@remembered
def stated_measurands(case: Model) -> list[Measurand]:
    """As `measurands_of`, for rules and reports: a sum with a stated u is its own input."""
    found = list(measurands_of(case))
    for i, each in enumerate(case.sums, len(case.components)):
        if each.uncertainty:
            measurand, one = found[i], np.ones((1, 1))
            errors = replace(likelihood_of(each.uncertainty, 1), bias=measurand.bias)
            block = Block((None,), (errors,), measurand.range[None], one, one)
            found[i] = Measurand([i], one[0], 0.0, measurand.possible, block, [0], measurand.range)
    return found
