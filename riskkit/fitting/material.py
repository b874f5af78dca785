"""A case's true values and readings, for many productions at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from ..engine.likelihood import Likelihood
from ..model.model import Model, members
from ..risks.blocks import blocks_of, sums_of
from ..risks.measurand import measurands_of
from ..support.arrays import Array
from .curves import QuantileCurves

Columns = Mapping[int, Array]  # by position in the case: (production, item)


class Material:
    """From normal scores to the true values of a case's quantities, and on to their readings.

    A range truncates each prior on its own, and a sequential balance acts as one by difference.
    """

    def __init__(self, case: Model, priors: Mapping[int, QuantileCurves]) -> None:
        self.sums, self.measurands = sums_of(case), measurands_of(case)
        self.priors: dict[int, QuantileCurves] = {}
        self.measured: dict[int, Likelihood] = {}
        for index, block in blocks_of(case):
            for k in block.known:
                self.priors[index[k]] = priors[index[k]].truncated(block.range[k])
            self.measured |= {index[k]: each for k, each in block.measured.items()}
        closure = case.balance if case.balance and case.balance.model == "closure" else None
        self.closed, self.total = (members(case), closure.total) if closure else ([], 0.0)

    def sources(self, quantities: Iterable[int]) -> list[int]:
        """The components whose scores fix the true values of these quantities."""
        found: set[int] = set()
        for i in quantities:
            own = self.closed if i in self.closed else [i]
            found.update(self.sources(self.sums[i].weights) if i in self.sums else own)
        return sorted(found)

    def true_values(self, scores: Columns) -> dict[int, Array]:
        """All that follow from these scores."""
        true = {i: self.priors[i].values_at(z) for i, z in scores.items()}
        if self.closed and self.closed[0] in true:
            scale = self.total / sum(true[i] for i in self.closed)
            true |= {i: scale * true[i] for i in self.closed}
        for i, each in self.sums.items():
            if true.keys() >= each.weights.keys():
                true[i] = _weighted(each.offset, each.weights, each.weights.values(), true)
        return true

    def readings(self, quantities: Iterable[int], true: Columns, errors: Array) -> Columns:
        """`errors` are normal scores, of shape (component, line)."""
        wanted = {i: self.measurands[i] for i in quantities}
        read = {}
        for j in {j for measurand in wanted.values() for j in measurand.index}:
            each = self.measured[j]
            read[j] = np.clip(each.reading(true[j], errors[j]), *each.bounds)
        return {i: _weighted(e.offset, e.index, e.weights, read) for i, e in wanted.items()}


def _weighted(offset: float, index: Iterable[int], weights: Iterable[float], x: Columns) -> Array:
    return np.asarray(sum((w * x[j] for j, w in zip(index, weights, strict=True)), offset))
