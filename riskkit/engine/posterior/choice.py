"""Which method gives a block's posterior: the first of these that applies and meets rtol.

conjugate                 normal priors, and normal errors of a fixed size
quadrature                one number fixes every true value
expectation_propagation   independent errors, no closure, and no sum near its limits
importance                any block; `checked` tests it where it can fail
"""

import math

import numpy as np

from ...support.arrays import Array
from ..block import Block, Evidence, PosteriorMethod, beyond_support_opened
from ..estimate import FLOOR, Estimate
from .boxes import better
from .checked import CheckedPosterior
from .conjugate import GaussianPosterior
from .expectation_propagation import PropagatedPosterior
from .quadrature import LinePosterior

_CONVERGENT = 2e-3  # with a larger relative error the series may diverge, and is not used
_ROWS_OF_FOUR = 2000  # at a time for four quantities; the boxes of n take memory as n³
_PROPAGATED_ROWS, _SAMPLED_ROWS = 1024, 256  # a second or two of work
_FEW_COMBINATIONS, _ROWS_OF_MANY_MODES = 64, 80  # of peaks; an item may have a mode for each


def rows_at_a_time(block: Block) -> int:
    """The number of rows in one batch: many share the set-up, but take more memory."""
    if block.on_a_line or block.normal(block.free):
        return max(_ROWS_OF_FOUR * 4**3 // max(block.size, 4) ** 3, 1)
    combinations = math.prod(len(each.weights) for each in block.peaked.values())
    if combinations > _FEW_COMBINATIONS and (block.sums or not PropagatedPosterior.fits(block)):
        return _ROWS_OF_MANY_MODES
    return _PROPAGATED_ROWS if PropagatedPosterior.fits(block) else _SAMPLED_ROWS


def posterior_of(block: Block, evidence: Evidence) -> PosteriorMethod:
    """The first method that applies to this block and these readings."""
    if GaussianPosterior.fits(block, evidence):
        return GaussianPosterior(block, evidence)
    if block.on_a_line:
        return LinePosterior(block, evidence)
    if PropagatedPosterior.fits(block):
        return _PropagatedOrWeighted(block, evidence)
    return CheckedPosterior(block, evidence)


class _PropagatedOrWeighted:
    """Expectation propagation, and sampling for the rows in which that falls short.

    Each is set up for the rows first asked of it, and kept while it serves: the particular risks
    ask for the total's limits again, one at a time.
    """

    def __init__(self, block: Block, evidence: Evidence) -> None:
        self.block, self.evidence = block, evidence
        self._propagated: tuple[Array, PropagatedPosterior] | None = None
        self._weighted: tuple[Array, CheckedPosterior] | None = None

    def split(self, row: Array, limits: Array, rtol: float) -> tuple[Estimate, Estimate]:
        """Try expectation propagation, and sample the rows in which it misses rtol.

        `row` is (row,), `limits` is (row, quantity, 2), and the results are (row,).
        """
        inside, outside = (Estimate(*np.full((2, len(row)), np.nan)) for _ in range(2))

        def offer(rows: Array, found: tuple[Estimate, Estimate]) -> None:
            take = better(found[0], inside[rows])
            for each, new in zip((inside, outside), found, strict=True):
                each.value[rows[take]], each.error[rows[take]] = new.value[take], new.error[take]

        place, propagated = self._propagated_for(row, limits, rtol)
        if len(rows := np.flatnonzero(propagated.covers(place, limits))):
            offer(rows, propagated.split(place[rows], limits[rows], rtol))
        least = np.maximum(np.minimum(inside.value, outside.value), FLOOR)
        inside.value[~(inside.error <= _CONVERGENT * least)] = np.nan
        if len(rows := np.flatnonzero(np.isnan(inside.value) | (inside.error > rtol * least))):
            place, weighted = self._weighted_for(row[rows])
            offer(rows, weighted.split(place, limits[rows], rtol))
        return inside, outside

    def _propagated_for(
        self, row: Array, limits: Array, rtol: float
    ) -> tuple[Array, PropagatedPosterior]:
        """Each row's place in a posterior for these limits; the last one is reused if it fits."""
        if self._propagated and (place := _places(row, self._propagated[0])) is not None:
            found = self._propagated[1]
            asked = beyond_support_opened(limits, found.support[place])
            if (np.isinf(asked) | (asked == found.limits[place])).all():
                return place, found
        found = PropagatedPosterior(self.block, self.evidence.rows(row), limits, rtol)
        self._propagated = row, found
        return np.arange(len(row)), found

    def _weighted_for(self, row: Array) -> tuple[Array, CheckedPosterior]:
        if not self._weighted or _places(row, self._weighted[0]) is None:
            distinct = np.unique(row)
            self._weighted = distinct, CheckedPosterior(self.block, self.evidence.rows(distinct))
        return np.searchsorted(self._weighted[0], row), self._weighted[1]

    def moments(self) -> tuple[Array, Array]:
        return self._weighted_for(np.zeros(1, int))[1].moments()


def _places(rows: Array, among: Array) -> Array | None:
    """Where these rows are among others, which are in order; None if any is not there."""
    return np.searchsorted(among, rows) if np.isin(rows, among).all() else None
