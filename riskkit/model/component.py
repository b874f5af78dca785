"""One component of a material: its limits, its prior and its uncertainty."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

from ..support.errors import InputError, at, check_keys, number, text
from ..support.messages import Message
from .interval import NO_LIMITS, Interval, Limits
from .parts import Table, store
from .priors import Distribution, Prior
from .quantity import Quantity
from .uncertainty import Uncertainty

_UNCERTAINTY = [each.name for each in fields(Uncertainty)]


@dataclass(frozen=True, init=False)
class Component(Quantity):
    """One component of a material.

    Parameters
    ----------
    name, unit : str
        Tables are matched by the name, and converted to the unit.
    tolerance : (lower, upper)
        Where the true value must lie, ends included. None leaves a side open.
    acceptance : (lower, upper)
        Where the reading must lie. A side that is None equals the tolerance limit.
    range : (lower, upper)
        Where the true value can lie; it truncates the prior.
    prior : Prior, dict or scipy distribution
        The true values in production. Global risks need one.
    uncertainty : Uncertainty, dict or float
        A number is a standard uncertainty. Only a component derived from a balance has none.
    decimals : int
        Round the reading to so many places, halves to even, before it is compared (ASTM E29).
    maximum_uncertainty : float
        The greatest expanded uncertainty U with which a result may be accepted, at the rule's k
        (2 without a rule). A result with a greater U is undecided, unless it fails anyway.

    Examples
    --------
    >>> tin = rk.Component("Sn", "%", tolerance=(7.5, 8.5), acceptance=(7.6, None))
    >>> tin.acceptance_limits
    (7.6, 8.5)
    """

    name: str
    unit: str = ""
    tolerance: Interval = NO_LIMITS
    acceptance: Interval = NO_LIMITS
    range: Interval = NO_LIMITS
    prior: Prior | None = None
    uncertainty: Uncertainty | None = None
    decimals: int | None = None
    maximum_uncertainty: float | None = None

    def __init__(
        self,
        name: str,
        unit: str = "",
        tolerance: Limits = None,
        acceptance: Limits = None,
        range: Limits = None,
        prior: Prior | Table | Distribution | None = None,
        uncertainty: Uncertainty | Table | float | None = None,
        decimals: int | None = None,
        maximum_uncertainty: float | None = None,
    ) -> None:
        """Check every field, and keep it in its standard form."""
        if not text("a component's name", name).strip():
            raise InputError("a component's name is empty; give it one.")
        store(self, name=name, unit=unit, decimals=decimals)
        store(self, tolerance=tolerance, acceptance=acceptance)
        with at(f"component {name!r}"):
            self._check_limits()
            if maximum_uncertainty is not None:
                maximum = number("maximum_uncertainty", maximum_uncertainty, above=0)
                store(self, maximum_uncertainty=maximum)
            with at("range"):
                store(self, range=Interval.of(range))
            with at("prior"):
                store(self, prior=None if prior is None else Prior.of(prior))
            with at("uncertainty"):
                if uncertainty is not None:
                    store(self, uncertainty=Uncertainty.of_any(uncertainty))

    def warnings(self) -> list[str]:
        """Warn of a relative uncertainty of 1 or more, which is often a percentage."""
        given = self.uncertainty
        relative = max(given.relative, given.shared.relative) if given else 0.0
        if relative < 1:
            return []
        return [
            Message(
                f"The relative uncertainty of {{subject}} is {relative:g}, that is "
                f"{100 * relative:g} %.",
                f"If {relative:g} % is meant, write {relative / 100:g}.",
                subject=self.name,
            )
        ]

    def vary(self, **changes: Any) -> Component:
        """Change fields, parameters of the prior, or keys of the uncertainty."""
        own = [each.name for each in fields(self)]
        changed = replace(self, **{key: changes.pop(key) for key in own if key in changes})
        if not changes:
            return changed
        prior, uncertainty = changed.prior, changed.uncertainty
        with at(f"component {self.name!r}"):
            parameters = dict(prior.parameters) if prior else {}
            check_keys(changes, [*own, *parameters, *_UNCERTAINTY])
            if shared := [key for key in changes if key in parameters and key in _UNCERTAINTY]:
                raise InputError(
                    f"{shared[0]!r} is ambiguous here; give a whole prior or uncertainty."
                )
            with at("prior"):
                given = {key: changes.pop(key) for key in parameters if key in changes}
                if prior and given:
                    prior = Prior(prior.distribution, **parameters | given)
            with at("uncertainty"):
                if changes and uncertainty:
                    uncertainty = replace(uncertainty, **changes)
                elif changes:
                    uncertainty = Uncertainty(**changes)
        return replace(changed, prior=prior, uncertainty=uncertainty)
