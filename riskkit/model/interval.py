"""Tolerance limits, acceptance limits and ranges."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..support.digits import limit_text
from ..support.errors import InputError, number
from .parts import build, store


@dataclass(frozen=True)
class Interval:
    """Limits include their end points. None is a side left out."""

    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        for side in ("lower", "upper"):
            if getattr(self, side) is not None:
                store(self, **{side: number(side, getattr(self, side), infinite=True)})
        lower, upper = self
        if lower >= upper:
            remedy = "swap them, or correct one" if lower > upper else "leave room between them"
            raise InputError(
                f"the lower limit {lower:g} is not below the upper limit {upper:g}; {remedy}."
            )

    @classmethod
    def of(cls, given: Any) -> Interval:
        if isinstance(given, tuple | list) and len(given) == 2:
            return cls(*given)
        return cls() if given is None else build(cls, given)

    def __iter__(self) -> Iterator[float]:
        yield -math.inf if self.lower is None else self.lower
        yield math.inf if self.upper is None else self.upper

    def text(self, beside: Interval | None = None) -> str:
        """The limits as text, marked if rounded. `beside` is the tolerance that they guard."""
        ends = zip(self, beside or Interval(), strict=True)
        (lower, exact), (upper, also) = (limit_text(*each) for each in ends)
        if lower == "-inf":
            shown = "none" if upper == "inf" else f"≤ {upper}"
        else:
            shown = f"≥ {lower}" if upper == "inf" else f"{lower} to {upper}"
        return shown if exact and also else f"{shown} (rounded)"

    def __str__(self) -> str:
        return self.text()


@dataclass(frozen=True)
class Ruled(Interval):
    """Acceptance limits that a case's rule has set, and will set anew when the case changes."""

    by_item: bool = False  # each item has limits of its own, and these are a typical one's

    def to_table(self) -> None:
        """Nothing, since a file keeps the rule and not the limits that follow from it."""


Limits = Interval | tuple[float | None, float | None] | Mapping[str, float] | None
NO_LIMITS = Interval()
