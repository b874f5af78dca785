"""Where a case's priors came from: the past results, tallied by component."""

from __future__ import annotations

import hashlib
import json
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError, at, choice, number, text, whole
from ..support.messages import Message
from .component import Component
from .parts import Table, build, names, store
from .priors import Prior

FITTED_FAMILIES = ("normal", "lognormal", "gamma", "weibull", "mixture")
FEWEST = 5  # results, for any fit
MOST_BATCHES = 20_000_000  # as many as a table of readings may hold
MOST_DIFFERENT = 1000  # values in a tally; rounding to so many does not change a fit
MOST_DIGITS = 12  # beyond these, results differ only by the noise of floating point
_ENTRY = re.compile(r"(?:([1-9]\d{0,8})×)?([<>]?)(-?\d+\.?\d*(?:e[-+]?\d+)?)", re.ASCII)


@dataclass(frozen=True)
class PastUncertainty:
    """The standard uncertainty of one past result, in the terms of `Uncertainty`."""

    absolute: float = 0.0
    relative: float = 0.0  # of the true value
    factor: float = 1.0

    def __post_init__(self) -> None:
        for key, least in (("absolute", 0), ("relative", 0), ("factor", 1)):
            store(self, **{key: number(key, getattr(self, key))})
            if getattr(self, key) < least:
                raise InputError(f"{key} is {getattr(self, key):g}; it must be at least {least}.")


NO_UNCERTAINTY = PastUncertainty()


@dataclass(frozen=True, kw_only=True)
class Record:
    """One component's past results, and how its prior was fitted to them."""

    name: str
    checksum: str  # of the prior and of all below, so that a change to either shows
    distribution: str | None = None  # if the user chose it
    bias: float = 0.0  # subtracted from the results
    scatter: PastUncertainty = NO_UNCERTAINTY  # due to their measurement
    removed: bool = False  # whether that was taken out of the prior
    results: str  # such as "3×<0.01 0.01 12×0.02"

    def __post_init__(self) -> None:
        """Check the fields, and wrap the tally into lines."""
        text("name", self.name)
        text("checksum", self.checksum)
        store(self, bias=number("bias", self.bias))
        if self.distribution is not None:
            choice("distribution", self.distribution, FITTED_FAMILIES)
        with at("scatter"):
            store(self, scatter=build(PastUncertainty, self.scatter))
        if not isinstance(self.removed, bool):
            raise InputError(f"removed is {self.removed!r}; give true or false.")
        words = text("results", self.results).split()
        store(self, results="\n".join(textwrap.wrap(" ".join(words), 96, break_on_hyphens=False)))
        with at("results"):
            if not FEWEST <= self.size <= MOST_BATCHES:
                raise InputError(f"there are {self.size}; a fit has {FEWEST} to {MOST_BATCHES:,}.")

    @cached_property
    def _entries(self) -> list[tuple[int, str, float]]:
        return [_entry(word) for word in self.results.split()]

    @property
    def size(self) -> int:
        return sum(count for count, _, _ in self._entries)

    def ends(self) -> tuple[Array, Array]:
        """Each result less the bias: lower = upper for a number, one end infinite if censored."""
        counts, signs, values = (np.array(each) for each in zip(*self._entries, strict=True))
        lower = np.where(signs == "<", -np.inf, values - self.bias)
        upper = np.where(signs == ">", np.inf, values - self.bias)
        return np.repeat(lower, counts), np.repeat(upper, counts)

    def _digest(self, prior: Prior) -> str:
        """The checksum. Saved files hold it, so what goes into it must never change."""
        fitted = [prior.distribution, *prior.parameters.values()]
        method = [self.distribution, self.bias + 0.0, *astuple(self.scatter), self.removed]
        content = json.dumps([fitted, method, self.results.split()])
        return hashlib.sha256(content.encode()).hexdigest()[:12]

    def tied_to(self, prior: Prior) -> Record:
        return replace(self, checksum=self._digest(prior))

    def describes(self, prior: Prior | None) -> bool:
        if prior is None or prior.distribution not in FITTED_FAMILIES:
            return False
        return self.checksum == self._digest(prior)


def _entry(word: str) -> tuple[int, str, float]:
    found = _ENTRY.fullmatch(word)
    if not found or not abs(float(found[3])) <= 1e150:
        raise InputError(f"{word!r} is no result; they are written as 0.25, <0.1 or 12×0.25.")
    return int(found[1] or 1), found[2], float(found[3])


def tally(lower: Array, upper: Array) -> str:
    """Results in rising order, each once and with its count; the missing ones are left out."""
    exact, digits = lower[lower == upper], MOST_DIGITS
    while len(np.unique(significant_digits(exact, digits))) > MOST_DIFFERENT and digits > 2:
        digits -= 1
    kinds = {"<": upper[np.isneginf(lower)], "": significant_digits(exact, digits)}
    kinds[">"] = lower[np.isposinf(upper)]
    return " ".join(
        (f"{count}×" if count > 1 else "") + f"{sign}{value + 0.0:.{MOST_DIGITS}g}"
        for sign, values in kinds.items()
        for value, count in zip(*np.unique(values, return_counts=True), strict=True)
    )


def significant_digits(values: Array, digits: int = MOST_DIGITS) -> Array:
    """The values rounded to so many; the nearest float, as if they had been written so."""
    different, places = np.unique(values, return_inverse=True)
    rounded = np.array([float(f"{each:.{digits}g}") for each in different])
    return rounded[places].reshape(values.shape)


@dataclass(frozen=True, repr=False, kw_only=True)
class History:
    """The past results to which `fit` fitted a case's priors.

    Attributes
    ----------
    source : str
        The name of the table, if it is known.
    batches : int
        The number of its rows.
    repeats : int
        How many of them repeat another row's batch.
    warnings : tuple of str
        What was doubtful about the fit, for the case as it was then.
    component : tuple of Record
        For each fitted component, the tally of its results.
    """

    source: str = field(default="", compare=False)
    batches: int
    repeats: int = 0
    warnings: Sequence[str] = ()
    component: Sequence[Record]

    def __post_init__(self) -> None:
        """Check the counts, the warnings and the records."""
        with at("history"):
            text("source", self.source)
            store(self, batches=whole("batches", self.batches, FEWEST))
            store(self, repeats=whole("repeats", self.repeats, 0))
            if self.repeats >= self.batches:
                raise InputError(f"repeats is {self.repeats}; it must be fewer than the batches.")
            if not isinstance(self.warnings, list | tuple):
                raise InputError(f"warnings is {self.warnings!r}; give a list of texts.")
            store(self, warnings=tuple(text("a warning", each) for each in self.warnings))
            store(self, component=_records(self.component))
            names("the list of components", [each.name for each in self.component])

    def __repr__(self) -> str:
        return f"<history of {self.batches} batches>"

    def changed(self, components: Iterable[Component]) -> list[str]:
        """The components whose priors are not those that were fitted to these results."""
        records = {each.name: each for each in self.component}

        def matches(each: Component) -> bool:
            record = records.get(each.name)
            return record.describes(each.prior) if record else each.prior is None

        return [each.name for each in components if not matches(each)]

    def describing(self, components: Sequence[Component]) -> History | None:
        """The history of just these components; None unless it accounts for all their priors."""
        wanted = {each.name for each in components}
        kept = [each for each in self.component if each.name in wanted]
        if not kept or self.changed(components):
            return None
        return self if len(kept) == len(self.component) else replace(self, component=kept)


def _records(given: object) -> tuple[Record, ...]:
    if not isinstance(given, list | tuple) or not given:
        raise InputError("'component' must be one or more tables, headed [[history.component]].")
    found = []
    for position, each in enumerate(given, 1):
        name = each.get("name") if isinstance(each, Mapping) else None
        with at(f"component {name or position!r}"):
            found.append(build(Record, each))
    return tuple(found)


def history_of(
    given: History | Table | None, components: Sequence[Component], messages: list[str]
) -> History | None:
    """The part of a history that describes these components' priors.

    A case that was varied in Python loses a history that no longer fits. A case file gets a warning
    too, since whoever edited it may not expect that.
    """
    if given is None:
        return None
    history = build(History, given, "history")
    if not isinstance(given, History) and (changed := history.changed(components)):
        messages.append(
            Message(
                "The prior of {subject} does not match the case's history: one of them was changed "
                "after the fit. The history is ignored, so the global risks have no interval.",
                "Fit again, or delete the [history] tables.",
                subject=changed,
            )
        )
    return history.describing(components)
