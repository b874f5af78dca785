"""A costly smooth function of one variable, by cubic interpolation on an even grid."""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Array, Values

_CELLS = 4096  # the table then stays in the cache
_ACCURACY = 1e-8  # as a shift of the argument or of the value, whichever is a normal score
_ROUNDING = 1e-14


class CubicTable:
    """f on [start, stop]. It gives NaN outside, and in cells that miss f at their middle.

    With `of_score` the argument is the normal score, and otherwise the value is.
    """

    def __init__(
        self, f: Callable[[Array], Array], start: float, stop: float, of_score: bool
    ) -> None:
        """Fit a cubic to each cell, and blank the cells that are not accurate enough.

        `cells` is (coefficient, cell), with the highest power first and a NaN cell at each end.
        """
        step = (stop - start) / _CELLS
        self.start, self.per_unit = start - step, 1 / step
        knots = start + step * np.arange(-1, _CELLS + 2)
        values = f(knots)
        before, left, right, after = (values[k : k + _CELLS] for k in range(4))
        # Lagrange's cubic through four knots, in the share t of the middle cell.
        cubic = (after - before) / 6 + (left - right) / 2
        square = (before + right) / 2 - left
        cells = np.array([cubic, square, right - left - square - cubic, left])
        miss = np.abs(np.polyval(cells, 0.5) - f(knots[1:-2] + step / 2))
        allowed = _ACCURACY * (np.abs(right - left) / step if of_score else 1.0)
        cells[:, ~(miss <= allowed + _ROUNDING * np.abs(left))] = np.nan
        self.cells = np.pad(cells, ((0, 0), (1, 1)), constant_values=np.nan)

    def __call__(self, x: Values) -> Array:
        t = np.fmin(np.fmax((np.asarray(x) - self.start) * self.per_unit, 0.0), _CELLS + 1.0)
        cell = np.floor(t)
        t, k = t - cell, cell.astype(np.intp)
        y = self.cells[0].take(k)
        for coefficients in self.cells[1:]:
            y *= t
            y += coefficients.take(k)
        return y


def patched(found: Array, exact: Callable[[Array], Array], x: Values) -> Array:
    """Fill the NaN that a table gave for x with values of the exact function."""
    if not (gaps := np.isnan(found)).any():
        return found
    found = np.array(found)
    found[gaps] = exact(np.asarray(x)[gaps])
    return found
