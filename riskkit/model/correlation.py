"""Correlation of true values, and of measurement errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.errors import InputError, at, choice, number
from .parts import names, store


@dataclass(frozen=True, kw_only=True)
class Correlation:
    """How the components' true values, and their errors, vary together.

    Parameters
    ----------
    components : list of str
        The order of the rows; by default all components that have a prior.
    true_values : matrix
        The correlation of normal priors, and of a Gaussian copula for others.
    errors : "same", "independent" or matrix
        "same" is that of the true values. For lognormal errors it is that of their logarithms.

    Examples
    --------
    >>> tied = rk.Correlation(true_values=[[1, 0.3], [0.3, 1]], errors="independent")
    >>> pair = rk.load("alcohols").select("IPA", "MEK").replace(correlation=tied)
    >>> print(pair.prior_summary().correlation.loc["IPA", "MEK"].round(2))
    0.3
    """

    components: Sequence[str] | None = None
    true_values: ArrayLike | None = None
    errors: str | ArrayLike
    _valid: dict[str, Array] = field(init=False, repr=False, compare=False, default_factory=dict)
    _messages: list[str] = field(init=False, repr=False, compare=False, default_factory=list)

    def __post_init__(self) -> None:
        """Check the matrices, and repair one that rounding has made invalid."""
        with at("correlation"):
            if self.components is not None:
                store(self, components=names("components", self.components))
            if isinstance(self.errors, str):
                choice("errors", self.errors, ("same", "independent"))
                if self.true_values is None:
                    raise InputError("'true_values' is missing; add the matrix.")
            keys = [] if self.true_values is None else ["true_values"]
            for key in keys if isinstance(self.errors, str) else [*keys, "errors"]:
                with at(key):
                    matrix = _matrix(getattr(self, key))
                    store(self, **{key: tuple(map(tuple, matrix.tolist()))})
                    self._valid[key] = _valid(matrix)
                if (change := np.abs(self._valid[key] - matrix).max()) > 1e-9:
                    self._messages.append(
                        f"The correlation matrix {key!r} is not positive semi-definite, "
                        "as rounding "
                        f"can cause; the nearest valid one is used (largest change {change:.1g})."
                    )

    def _matrices(self, size: int) -> tuple[Array, Array]:
        for key, matrix in self._valid.items():
            if len(matrix) != size:
                raise InputError(
                    f"{key} has {len(matrix)} rows for {size} components; "
                    "name its components in 'components', in the matrix's order."
                )
        true = self._valid.get("true_values", np.eye(size))
        return true, true if self.errors == "same" else self._valid.get("errors", np.eye(size))


def _matrix(given: Any) -> Array:
    """The given rows as a square, symmetric array with 1 on the diagonal."""
    try:
        rows = [list(row) for row in (given.to_numpy() if hasattr(given, "to_numpy") else given)]
    except TypeError:
        rows = []
    if not rows or any(len(row) != len(rows) for row in rows):
        raise InputError("give a square matrix, row by row, such as [[1, 0.2], [0.2, 1]].")
    matrix = np.array([[number(f"row {i + 1}, column {j + 1}", r) for j, r in enumerate(row)]
                       for i, row in enumerate(rows)])  # fmt: skip
    for wrong, cause in (
        (np.diag(np.abs(np.diag(matrix) - 1) > 1e-9), "the diagonal must be 1 (not a variance)"),
        (np.abs(matrix) > 1 + 1e-9, "a correlation lies between -1 and 1"),
        (np.abs(matrix - matrix.T) > 1e-9, "it differs from its mirror; make the matrix symmetric"),
    ):
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise InputError(f"row {i + 1}, column {j + 1} is {matrix[i, j]:g}; {cause}.")
    return matrix


def _valid(matrix: Array) -> Array:
    """The matrix, or the nearest valid one if rounding explains the difference."""
    least = np.linalg.eigvalsh(matrix)[0]
    if least > -1e-12:
        return (matrix + matrix.T) / 2
    near = nearest(matrix)
    # Coefficients rounded to two decimals move by up to 0.005, to three by a tenth of that.
    slack = 0.0075 if np.allclose(matrix, matrix.round(2), rtol=0, atol=1e-12) else 0.001
    if np.abs(near - matrix).max() > slack:
        raise InputError(
            f"the matrix is not positive semi-definite (least eigenvalue {least:.2g}): these "
            "correlations cannot all hold at once. Check their signs, "
            "and take all from one data set."
        )
    return near


def nearest(matrix: Array) -> Array:
    """The nearest correlation matrix (Higham, IMA J. Numer. Anal. 22 (2002) 329)."""
    unit, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(200):
        values, vectors = np.linalg.eigh(unit - correction)
        positive = (vectors * np.maximum(values, 0)) @ vectors.T
        correction += positive - unit
        unit = positive.copy()
        np.fill_diagonal(unit, 1)
        if np.abs(np.diag(positive) - 1).max() < 1e-12:
            break
    scale = np.sqrt(np.diag(positive))
    return (positive + positive.T) / 2 / np.outer(scale, scale)
