"""Results against their limits: the geometry of the small pictures that a template draws as SVG.

Positions are per cent of the picture's width.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.interval import Interval
from ..risks.measurand import measurands_of
from ..support.arrays import Array
from ..support.digits import limit_text
from . import report_words as words
from .report_items import AssessedItems, Cause
from .report_uncertainty import Expanded

_MARGIN = 14.0  # per cent at each side, for a limit's label
_BINS = 48


@dataclass(frozen=True)
class LimitDrawing:
    inside: tuple[float, float]  # the tolerance interval
    limits: list[tuple[float, str, int]]  # position, label and side of each tolerance limit
    acceptance: list[float]
    reading: float | None = None
    bar: tuple[float, float] | None = None  # reading ± U, or all that a censored one may be
    bins: list[tuple[float, float, float]] = field(default_factory=list)  # left, width, height


@dataclass(frozen=True)
class Result:
    """One line of a statement of conformity."""

    shown: Cause
    uncertainty: str
    bias: str
    statement: str
    picture: LimitDrawing


class _Scale:
    """Spans the limits and the given values."""

    def __init__(self, tolerance: Interval, acceptance: Interval | None, values: list[float]):
        self.tolerance = tolerance
        self.guarded = [each for each in acceptance or () if each not in tolerance]
        finite = [each for each in (*tolerance, *self.guarded, *values) if math.isfinite(each)]
        self.ends = min(finite, default=0.0), max(finite, default=0.0)

    def at(self, value: float) -> float:
        lowest, highest = self.ends
        if math.isinf(value):
            return 100.0 if value > 0 else 0.0
        if lowest == highest:
            return 50.0
        return round(_MARGIN + (100 - 2 * _MARGIN) * (value - lowest) / (highest - lowest), 2)

    def picture(self) -> LimitDrawing:
        """The drawing of the limits alone."""
        lower, upper = self.tolerance
        limits = [
            (self.at(each), limit_text(each)[0], side)
            for side, each in enumerate(self.tolerance)
            if math.isfinite(each)
        ]
        guarded = [self.at(each) for each in self.guarded if math.isfinite(each)]
        return LimitDrawing((self.at(lower), self.at(upper)), limits, guarded)


@np.errstate(all="ignore")
def result_of(items: AssessedItems, i: int) -> Result:
    """The only item's result for quantity i."""
    reading, most = items.readings.lower[0, i], items.readings.upper[0, i]
    uncertainty, ends = "", [each[0, i] for each in items.readings.bounds()]
    if exact := reading == most:
        expanded = Expanded.of(items.case, items.readings, i)
        uncertainty, ends[:] = expanded.text(0), expanded.ends(0)
    axis = _Scale(items.case.quantities[i].tolerance, items.acceptance(0, i), ends)
    picture = replace(
        axis.picture(),
        reading=axis.at(reading) if exact else None,
        bar=None if np.isnan(ends).any() else (axis.at(ends[0]), axis.at(ends[1])),
    )
    bias = measurands_of(items.case)[i].bias
    uncorrected = f"(bias {bias:g})" if bias else ""
    return Result(items.cause(0, i), uncertainty, uncorrected, items.cell_statements[0, i], picture)


def histogram_of(items: AssessedItems, i: int) -> LimitDrawing:
    """The histogram of the uncensored readings of quantity i."""
    quantity, lower, upper = items.case.quantities[i], items.readings.lower, items.readings.upper
    values = lower[lower[:, i] == upper[:, i], i]
    ends = [values.min(), values.max()] if len(values) else []
    acceptance = None if words.by_item(quantity) else Interval(*quantity.acceptance_limits)
    axis = _Scale(quantity.tolerance, acceptance, ends)
    if not len(values):
        return axis.picture()
    counts, edges = _binned(values, axis)
    bins = [
        (axis.at(left), round(max(axis.at(right) - axis.at(left), 0.5), 2), count / counts.max())
        for count, left, right in zip(counts, edges, edges[1:], strict=False)
        if count
    ]
    return replace(axis.picture(), bins=bins)


def _binned(values: Array, axis: _Scale) -> tuple[Array, Array]:
    """The counts and the edges. Each bin holds equally many steps of rounded readings."""
    distinct = np.unique(values)
    width = (axis.ends[1] - axis.ends[0]) / _BINS or 1.0
    step = min(np.diff(distinct).min(), width) if len(distinct) > 1 else width
    width = step * math.ceil(width / step)
    start = distinct[0] - step / 2
    counts = np.bincount(((values - start) / width).astype(int))
    return counts, start + width * np.arange(len(counts) + 1)
