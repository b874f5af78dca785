"""A mass balance: true values that sum to a total (Guide 2023 §3.3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError, at, choice, number, text
from .component import Component
from .parts import names, store


@dataclass(frozen=True)
class Balance:
    """True values that sum to a total.

    Parameters
    ----------
    model : "closure", "difference" or "sequential"
        Models 1, 2 and 3 of Guide 2023: all are scaled to the total; one is the total minus the
        others; or they are drawn in order, each within what is left.
    total : float
        Such as 100, for percentages.
    derived : str
        The component that is the rest; closure has none. It has no prior, and without an
        uncertainty it is read by difference too.
    components : list of str
        The members, by default all.

    Examples
    --------
    >>> parts = [rk.Component("Cu", "%"), rk.Component("Sn", "%", uncertainty=0.05)]
    >>> bronze = rk.Case(parts, balance=rk.Balance("difference", 100, derived="Cu"))
    >>> print(bronze.posterior({"Sn": 8.1}).mean["Cu"].round(2))
    91.9
    """

    model: str
    total: float
    derived: str | None = None
    components: Sequence[str] | None = None

    def __post_init__(self) -> None:
        """Check the model, the total and the derived component."""
        with at("balance"):
            choice("model", self.model, ("closure", "difference", "sequential"))
            store(self, total=number("total", self.total, above=0))
            if self.components is not None:
                store(self, components=names("components", self.components))
            if self.model == "closure" and self.derived is not None:
                raise InputError("closure derives no component; remove 'derived'.")
            if self.model != "closure" and self.derived is None:
                raise InputError(
                    f"'derived' is missing; the {self.model} model needs one component that is the "
                    "rest."
                )
            if self.derived is not None:
                text("derived", self.derived)

    def check(self, members: Sequence[Component]) -> None:
        """Refuse members that cannot sum to the total."""
        if len(members) < 2:
            raise InputError("it needs at least two components.")
        if len(units := {each.unit for each in members} - {""}) > 1:
            raise InputError(
                f"its components have different units ({', '.join(sorted(units))}); "
                "convert them, or list the members in 'components'."
            )
        if self.derived is not None:
            derived = choice("derived", self.derived, [each.name for each in members])
            if any(each.prior for each in members if each.name == derived):
                raise InputError(f"{derived!r} is derived from the others; remove its prior.")
        lower, upper = self.room(members)
        if lower.sum() >= self.total or upper.sum() <= self.total or (lower >= upper).any():
            raise InputError(
                f"no composition can meet both the limits and the balance: the lower limits sum to "
                f"{lower.sum():g} and the upper to {upper.sum():g}, against a total of "
                f"{self.total:g}. Correct the limits or the total."
            )

    def room(self, members: Sequence[Component]) -> tuple[Array, Array]:
        """The least and the most of each member in an item that conforms."""
        limits = np.array([[*each.tolerance, *each.range] for each in members])
        lower = np.maximum(limits[:, ::2].max(axis=1), 0)
        upper = np.minimum(limits[:, 1::2].min(axis=1), self.total)
        return lower, upper
