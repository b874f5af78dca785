"""A limit on a weighted sum of components, such as total impurities."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..support.errors import InputError, at, check_keys, choice, number, text
from .component import Component
from .interval import NO_LIMITS, Interval, Limits
from .parts import Table, store
from .quantity import Quantity
from .uncertainty import Uncertainty

CENSORED_SHARES = {"lower": 0.0, "middle": 0.5, "upper": 1.0}  # of x, for a member that reads "<x"


@dataclass(frozen=True, init=False)
class Sum(Quantity):
    """A weighted sum of components, with limits of its own; give it in `Case(sums=[...])`.

    Its true value and its reading are the weighted sums of its members'. It counts in the total
    risks, has particular ones, and takes rules and guard bands as a component does.

    Parameters
    ----------
    name, unit : str
        No unit is converted: the weights must bring the members to this one.
    weights : dict
        Any real number for each member. A limit a/b ≤ L is the sum a − L·b ≤ 0.
    tolerance, acceptance : (lower, upper)
        As for a `Component`.
    decimals : int
        Round the sum of the unrounded readings to so many places before it is compared.
    censored : "lower", "middle" or "upper"
        In the decision, a member that reads "<x" counts as 0, x/2 or x. Without this, the item is
        undecided if 0 and x give different decisions. The risks treat the reading as censored.
    uncertainty : Uncertainty, dict or float
        The uncertainty that the laboratory states for the sum. Rules and reports use it in place
        of the propagated one. The risks still follow from the members' uncertainties.

    Examples
    --------
    >>> toxins = [rk.Component(name, "µg/kg", uncertainty=0.1) for name in ("B1", "G1")]
    >>> total = rk.Sum("Total", "µg/kg", weights={"B1": 1, "G1": 1}, tolerance=(None, 4))
    >>> rk.Case(toxins, sums=[total]).specific_risks({"B1": 1.9, "G1": 2.3}).statement
    'fail'
    """

    name: str
    unit: str = ""
    weights: Mapping[str, float] = field(kw_only=True, hash=False)
    tolerance: Interval = NO_LIMITS
    acceptance: Interval = NO_LIMITS
    decimals: int | None = None
    censored: str | None = None
    uncertainty: Uncertainty | None = None

    def __init__(
        self,
        name: str,
        unit: str = "",
        *,
        weights: Mapping[str, float],
        tolerance: Limits = None,
        acceptance: Limits = None,
        decimals: int | None = None,
        censored: str | None = None,
        uncertainty: Uncertainty | Table | float | None = None,
    ) -> None:
        """Check every field, and keep it in its standard form."""
        if not text("a sum's name", name).strip():
            raise InputError("a sum's name is empty; give it one.")
        store(self, name=name, unit=unit, decimals=decimals)
        store(self, tolerance=tolerance, acceptance=acceptance)
        with at(f"sum {name!r}"):
            self._check_limits()
            with at("weights"):
                store(self, weights=_weights(weights))
            if censored is not None:
                store(self, censored=choice("censored", censored, CENSORED_SHARES))
            if uncertainty is not None:
                with at("uncertainty"):
                    store(self, uncertainty=_stated_uncertainty(uncertainty))

    def vary(self, **changes: Any) -> Sum:
        """Change fields."""
        with at(f"sum {self.name!r}"):
            check_keys(changes, [each.name for each in fields(self)])
        return replace(self, **changes)

    def check(self, components: Sequence[Component]) -> list[str]:
        """Refuse a member that is no component, and return a warning about mixed units."""
        units = {each.name: each.unit for each in components}
        for name in self.weights:
            choice("component", name, units)
        mixed = {self.unit, *(units[name] for name in self.weights)} - {""}
        if len(mixed) > 1 and len({abs(each) for each in self.weights.values()} - {0, 1}) == 0:
            return [
                f"The sum {self.name} mixes the units {', '.join(sorted(mixed))}, and its weights "
                "do not convert them."
            ]
        return []

    @property
    def definition(self) -> str:
        """The formula, and how a censored member counts, as sentences."""
        text = f"{self.name} = {self.formula}."
        if self.censored:
            counted = {"lower": "0", "middle": "x/2", "upper": "x"}[self.censored]
            text += f" A result “<x” counts as {counted} in it ({self.censored} bound)."
        return text

    @property
    def formula(self) -> str:
        return formula_of(self.weights, "{:.6g}".format)


def formula_of(weights: Mapping[str, float], digits: Callable[[float], str]) -> str:
    """A weighted sum as text, such as "C + 0.2 × Mn". `digits` writes a weight."""
    terms = []
    for name, weight in weights.items():
        times = "" if abs(weight) == 1 else f"{digits(abs(weight))} × "
        terms.append(f"{'−' if weight < 0 else '+'} {times}{name}")
    return " ".join(terms).removeprefix("+ ")


def _stated_uncertainty(given: Any) -> Uncertainty:
    stated = Uncertainty.of_any(given)
    for key in ("bias", "dof", "truncated"):
        if getattr(stated, key):
            raise InputError(f"{key!r} belongs to the members of a sum; state it there.")
    if stated.of == "mean":
        raise InputError('of is "mean", but a sum has no prior; use "measured" or "true".')
    return stated


def _weights(given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(
            f"found {given!r}; give a number for each member, as {{ a = 1, b = 0.5 }}."
        )
    weights = {text("a member", name): number(repr(name), given[name]) for name in given}
    if not any(weights.values()):
        raise InputError("there is none other than 0; give at least one member a weight.")
    return weights
