"""What components and sums share: a name, a unit, and limits."""

from ..support.decimals import before_rounding
from ..support.errors import InputError, at, text, whole
from .interval import Interval, Ruled
from .parts import store

MOST_DECIMALS = 12


class Quantity:
    name: str
    unit: str
    tolerance: Interval
    acceptance: Interval
    decimals: int | None

    def _check_limits(self) -> None:
        """Check the limits and the rounding, and refuse those that accept nothing."""
        text("unit", self.unit)
        for key in ("tolerance", "acceptance"):
            with at(key):
                store(self, **{key: Interval.of(getattr(self, key))})
        if self.decimals is not None:
            store(self, decimals=whole("decimals", self.decimals, -MOST_DECIMALS))
            if self.decimals > MOST_DECIMALS:
                raise InputError(f"decimals is {self.decimals}; give at most {MOST_DECIMALS}.")
        lower, upper = self.acceptance_limits
        if lower >= upper:
            raise InputError(
                f"acceptance: the limits cross ({lower:g} and {upper:g}), so nothing is "
                "accepted; the guard bands overlap, make them narrower."
            )
        if len(set(self.accepted_readings)) < 2:
            raise InputError(
                f"decimals: no reading rounded to {self.decimals} places lies within the "
                f"acceptance limits, {self.acceptance_text}; keep more places."
            )

    @property
    def acceptance_limits(self) -> tuple[float, float]:
        """The limits in force for the case's u: a side left out equals the tolerance limit."""
        (lower, upper), given = self.tolerance, self.acceptance
        return (
            lower if given.lower is None else given.lower,
            upper if given.upper is None else given.upper,
        )

    @property
    def accepted_readings(self) -> tuple[float, float]:
        """The acceptance limits as they act on a reading that is not yet rounded."""
        limits = self.acceptance_limits
        return limits if self.decimals is None else before_rounding(*limits, self.decimals)

    @property
    def acceptance_text(self) -> str:
        if isinstance(self.acceptance, Ruled) and self.acceptance.by_item:
            return "by each item's u"
        return Interval(*self.acceptance_limits).text(self.tolerance)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name
