"""The entries for components, sums and a mass balance."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..model.component import Component
from ..model.interval import NO_LIMITS, Ruled
from ..model.priors import Prior
from ..model.sums import Sum, formula_of
from ..model.uncertainty import Uncertainty
from ..support.errors import InputError
from . import formula, typed
from .entries import Entry, Problem
from .typed import number_text, per_cent_text


def _places(text: str) -> int:
    if not (value := typed.number(text)).is_integer():
        raise InputError("give a whole number of decimal places.")
    return int(value)


def _in_the_unit(text: str) -> float:
    if text.endswith("%"):
        raise InputError(
            "leave out the % sign, and choose under “Stated as” whether this is in the unit "
            "or a percentage of the value."
        )
    return typed.number(text.removeprefix("±"))


@dataclass(eq=False)
class QuantityEntry(Entry):
    """The fields that components and sums share, as typed."""

    name: str = ""
    unit: str = ""
    lower: str = ""
    upper: str = ""
    accept_lower: str = ""
    accept_upper: str = ""
    decimals: str = ""
    size: str = ""
    kind: str = "absolute"  # or "relative" or "factor": which key of Uncertainty `size` is
    k: str = "2"
    of: str = "measured"
    plus_absolute: str = ""
    plus_relative: str = ""
    shared_absolute: str = ""
    shared_relative: str = ""
    bias: str = ""
    dof: str = ""
    truncated: bool = False

    @staticmethod
    def _texts(given: Component | Sum) -> dict[str, Any]:
        stated = NO_LIMITS if isinstance(given.acceptance, Ruled) else given.acceptance
        return {
            "name": given.name,
            "unit": given.unit,
            "lower": number_text(given.tolerance.lower),
            "upper": number_text(given.tolerance.upper),
            "accept_lower": number_text(stated.lower),
            "accept_upper": number_text(stated.upper),
            "decimals": number_text(given.decimals),
            **(_uncertainty_texts(given.uncertainty) if given.uncertainty else {}),
        }

    @property
    def states_acceptance(self) -> bool:
        return bool((self.accept_lower + self.accept_upper).strip())

    def _limited(self, make: Callable[..., Any], use_stated: bool) -> Any:
        """Make the quantity, with one kind of limit at a time, so that an error has its field."""
        self.need("name", "give it a name.")
        steps: list[tuple[str, str, Any]] = [
            ("upper", "tolerance", self.interval("lower", "upper"))
        ]
        if use_stated:
            steps += [("accept_upper", "acceptance", self.interval("accept_lower", "accept_upper"))]
        steps += [("decimals", "decimals", self.value("decimals", _places))]
        made, arguments = None, {}
        for key, argument, value in steps:
            arguments[argument] = value
            if not self.problems:
                with self.blaming(key):
                    made = make(self.name.strip(), self.unit.strip(), **arguments)
        return None if self.problems else made

    def _uncertainty(self) -> Uncertainty | None:
        """The uncertainty that the fields state; None if there is none, or a field is wrong."""
        if not self.size.strip():
            return None
        self.need("k", "give k: 2 for most certificates, 1 for a standard uncertainty.")
        parse = {"absolute": _in_the_unit, "relative": typed.per_cent, "factor": typed.number}
        shared = {
            "absolute": self.value("shared_absolute") or 0.0,
            "relative": self.value("shared_relative", typed.per_cent) or 0.0,
        }
        given = {
            "absolute": self.value("plus_absolute") or 0.0,
            "relative": self.value("plus_relative", typed.per_cent) or 0.0,
            "k": self.value("k", typed.positive),
            "bias": self.value("bias") or 0.0,
            "dof": self.value("dof", typed.positive),
            "truncated": self.truncated,
            "systematic": shared if any(shared.values()) else None,
        }
        if given.get(self.kind):
            self.problems[f"plus_{self.kind}"] = Problem("the uncertainty is stated so already.")
        given[self.kind] = self.value("size", parse[self.kind])
        if self.problems:
            return None
        if self.kind != "factor" and (given["relative"] or shared["relative"]):
            given["of"] = self.of
        with self.blaming("size"):
            _check_size(given)
            return Uncertainty(**given)
        return None


@dataclass(eq=False)
class ComponentEntry(QuantityEntry):
    column: str = ""  # of the table; empty to find it by the name
    reading: str = ""  # of a typed item
    maximum_uncertainty: str = ""
    least: str = ""
    most: str = ""
    in_balance: bool = True
    origin: str = ""  # its name in the loaded case
    prior: Prior | None = None  # from the loaded case
    proposed: tuple[str, str] = ("", "")  # its name and unit, as the table gave them
    made: Component | None = None

    @classmethod
    def of_component(cls, given: Component) -> ComponentEntry:
        return cls(
            **cls._texts(given),
            maximum_uncertainty=number_text(given.maximum_uncertainty),
            least=number_text(given.range.lower),
            most=number_text(given.range.upper),
            origin=given.name,
            prior=given.prior,
        )

    @property
    def begun(self) -> bool:
        """Whether the row has more than a name and a unit. Only then is it assessed."""
        typed_in = self.lower + self.upper + self.size + self.reading
        return bool(typed_in.strip() or self.origin or self.states_acceptance)

    @property
    def edited(self) -> bool:
        return (self.name, self.unit) != self.proposed

    def build(self, *, derived: bool, with_prior: bool, use_stated: bool) -> Component | None:
        if not derived:
            self.need("size", "give the uncertainty.")
        more: dict[str, Any] = {
            "uncertainty": self._uncertainty(),
            "maximum_uncertainty": self.value("maximum_uncertainty", typed.positive),
            "range": self.interval("least", "most"),
            "prior": self.prior if with_prior and not derived else None,
        }
        self.made = self._limited(partial(Component, **more), use_stated)
        return self.made


def _check_size(given: dict[str, Any]) -> None:
    """Refuse a bad size in the form's words, and not in those of a case file."""
    sizes = [given.get(key, 0) for key in ("absolute", "relative", "factor")]
    if min(sizes) < 0 or not (any(sizes) or given["systematic"]):
        raise InputError("give an uncertainty above 0.")
    if given["relative"] >= given["k"]:
        raise InputError("a standard uncertainty of 100 % or more is better stated as a factor.")


def _uncertainty_texts(given: Uncertainty) -> dict[str, Any]:
    """The fields that state this uncertainty."""

    def per_cent(fraction: float) -> str:
        return per_cent_text(fraction) if fraction else ""

    if given.factor:
        main = {"kind": "factor", "size": number_text(given.factor)}
    elif given.relative and not given.absolute:
        main = {"kind": "relative", "size": per_cent(given.relative)}
    else:
        main = {"size": number_text(given.absolute), "plus_relative": per_cent(given.relative)}
    return main | {
        "k": number_text(given.k),
        "of": given.of or "measured",
        "shared_absolute": number_text(given.shared.absolute or None),
        "shared_relative": per_cent(given.shared.relative),
        "bias": number_text(given.bias or None),
        "dof": number_text(given.dof),
        "truncated": given.truncated,
    }


@dataclass(eq=False)
class SumEntry(QuantityEntry):
    expression: str = ""
    censored: str = ""
    made: Sum | None = None

    @classmethod
    def of_sum(cls, given: Sum) -> SumEntry:
        return cls(
            **cls._texts(given),
            expression=formula_of(given.weights, number_text),
            censored=given.censored or "",
        )

    def build(self, names: Collection[str], use_stated: bool) -> Sum | None:
        self.need("expression", "write the sum, such as A + B + 0.5 × C.")
        weights = self.value("expression", lambda text: formula.weights(text, names))
        if weights is not None and not any(weights.values()):
            self.problems["expression"] = Problem("its terms cancel.")
        make = partial(
            Sum, weights=weights, censored=self.censored or None, uncertainty=self._uncertainty()
        )
        self.made = self._limited(make, use_stated)
        return self.made


@dataclass(eq=False)
class BalanceEntry(Entry):
    model: str = ""  # none
    total: str = "100"
    derived: ComponentEntry | None = None

    @property
    def rest(self) -> ComponentEntry | None:
        """The component that is the rest, if the model has one."""
        return self.derived if self.model in ("difference", "sequential") else None

    def checked_total(self) -> float | None:
        self.need("total", "give the total, such as 100.")
        return self.value("total", typed.positive)
