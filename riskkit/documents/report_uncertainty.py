"""The expanded uncertainty of each result, as a report states it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.model import Model
from ..risks.measurand import stated_measurands
from ..risks.readings import Readings
from ..risks.verdicts import standard_uncertainty
from ..support.arrays import Array
from .report_words import uncertainty_text


@dataclass(frozen=True)
class Expanded:
    """One quantity's results and their U, by item. A censored result stands at its limit."""

    value: Array
    U: Array
    as_factor: bool  # the errors are lognormal, and U / value is the logarithm of the factor

    @classmethod
    def of(cls, case: Model, readings: Readings, i: int) -> Expanded:
        lower, upper = readings.lower[:, i], readings.upper[:, i]
        measurand = stated_measurands(case)[i]
        U = case.coverage_factor * standard_uncertainty(case, readings, i)
        value = np.where(np.isfinite(upper), upper, lower)
        return cls(value, U, measurand.lognormal and measurand.index == [i])

    def _factor(self, row: int) -> float | None:
        if self.as_factor and self.value[row] > 0:
            return float(np.exp(self.U[row] / self.value[row]))
        return None

    def text(self, row: int) -> str:
        factor = self._factor(row)
        return f"×/÷ {factor:.3g}" if factor else f"± {uncertainty_text(self.U[row])}"

    def ends(self, row: int) -> tuple[float, float]:
        value, factor = self.value[row], self._factor(row)
        if factor:
            return value / factor, value * factor
        return value - self.U[row], value + self.U[row]

    def for_all(self) -> str:
        """One figure that holds for every result, in the unit or in per cent; or nothing."""
        rows = np.flatnonzero(np.isfinite(self.U))
        if not len(rows):
            return ""
        U, size = self.U[rows], np.abs(self.value[rows])
        share = U.max() / size.max() if size.any() else np.nan
        absolute, relative = (np.allclose(U, each, 1e-9, 0) for each in (U[0], share * size))
        if self.as_factor:
            return self.text(rows[np.argmax(size)]) if relative else ""
        if absolute:
            return f"± {uncertainty_text(U[0], stated=True)}"
        return f"± {uncertainty_text(100 * share, stated=True)} % of the result" if relative else ""
