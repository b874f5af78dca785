"""Types of numpy arrays, and of records that hold several."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A float or an array, as the caller's input was. Checkers cannot tell which, hence the Any.
Values = Array | Any


class Stacked:
    """For a dataclass whose arrays share their first axis: an index applies to them all."""

    def _arrays(self) -> list[Array]:
        return [getattr(self, each.name) for each in fields(self)]  # type: ignore[arg-type]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One record that holds the rows of all these."""
        return cls(*map(np.concatenate, zip(*(each._arrays() for each in parts), strict=True)))

    def __getitem__(self, index: Array | slice | int) -> Self:
        return type(self)(*(each[index] for each in self._arrays()))

    def __setitem__(self, index: Any, other: Self) -> None:
        for own, given in zip(self._arrays(), other._arrays(), strict=True):
            own[index] = given
