"""What a user says about a table of results: the keywords of `read_results`, and `[table]`."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from numbers import Integral, Real
from typing import Any

from ..support.errors import InputError, at, check_keys, choice, number, text
from .parts import store

LAYOUTS = ("wide", "long", "transposed")
MEANINGS = ("<", ">", "", "missing")  # of a word in a column of flags
BY_COMPONENT = ("columns", "units", "detection_limits")


@dataclass(frozen=True)
class TableOptions:
    """The keywords of `read_results`, checked. Several texts are kept as a tuple."""

    sheet: str | int | None = None
    id: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None
    layout: str | None = None
    analyte: str | None = None
    result: str | None = None
    average: bool = False
    units: Mapping[str, str] | str = field(default_factory=dict, hash=False)
    plus_minus: str | float | None = None
    detection_limits: Mapping[str, float] = field(default_factory=dict, hash=False)
    skip: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    flags: Mapping[str, Mapping[str, str]] = field(default_factory=dict, hash=False)
    items: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        """Check the lists and the dicts, and keep them in their standard form."""
        for key in ("id", "missing", "skip", "keep", "items"):
            store(self, **{key: _texts(key, getattr(self, key))})
        for key, checked in _DICTS.items():
            given = getattr(self, key)
            if key == "units" and isinstance(given, str):
                continue
            if not isinstance(given, Mapping):
                by = "component" if key in BY_COMPONENT else "heading"
                raise InputError(f"{key} is {given!r}; give a dict by {by}.")
            with at(key):
                store(self, **{key: {_text(key, k): checked(k, v) for k, v in given.items()}})
        self._check_single_values()

    def _check_single_values(self) -> None:
        """Check the keywords that take one value."""
        if isinstance(self.sheet, Integral) and not isinstance(self.sheet, bool):
            store(self, sheet=int(self.sheet) or "0")
        elif self.sheet is not None:
            text("sheet", self.sheet)
        for key in ("encoding", "analyte", "result"):
            if getattr(self, key) is not None:
                text(key, getattr(self, key))
        for key, known in (("decimal", (".", ",")), ("layout", LAYOUTS)):
            if getattr(self, key) is not None:
                choice(key, getattr(self, key), known)
        if self.average not in (True, False):
            raise InputError(f"average is {self.average!r}; give True or False.")
        store(self, average=bool(self.average))
        if isinstance(self.plus_minus, str):
            choice("plus_minus", self.plus_minus, ("u", "U"))
        elif self.plus_minus is not None:
            store(self, plus_minus=number("plus_minus", self.plus_minus, above=0))
        if self.layout == "wide" and (self.analyte or self.result or self.items):
            raise InputError(
                "analyte, result and items name columns of a transposed or long table, "
                "not of a wide one."
            )

    def check_names(self, names: Collection[str]) -> None:
        """Refuse a key that is to be a component's name, and is none of these."""
        for key, given in self._by_component().items():
            with at(key):
                check_keys(given, names)

    def only_for(self, names: Collection[str]) -> TableOptions:
        """Without what is said of other components."""
        kept: dict[str, Any] = {
            key: {name: each for name, each in given.items() if name in names}
            for key, given in self._by_component().items()
        }
        return replace(self, **kept)

    def _by_component(self) -> dict[str, Mapping[str, Any]]:
        given = {key: getattr(self, key) for key in BY_COMPONENT}
        return {key: each for key, each in given.items() if not isinstance(each, str)}

    def to_table(self) -> dict[str, Any]:
        """The keywords that are given, as a case file holds them."""
        given = {key: each for key, each in vars(self).items() if each}
        given = {key: list(each) if type(each) is tuple else each for key, each in given.items()}
        if self.where:
            values = self.where.items()
            given["where"] = {
                key: each[0] if len(each) == 1 else list(each) for key, each in values
            }
        return given


def _text(key: str, given: object) -> str:
    """A heading or a cell, which the user may give as a number, a date, True or False."""
    if isinstance(given, bool | date):
        return str(given)
    if isinstance(given, Real):
        return repr(number(key, given)).removesuffix(".0")
    return text(key, given)


def _texts(key: str, given: object) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    values = list(given) if several else [given]  # type: ignore[call-overload]
    return tuple(_text(key, each) for each in values)


def _values(heading: str, given: object) -> tuple[str, ...]:
    if not (values := _texts(repr(heading), given)):
        raise InputError(f"{heading!r} has no value; give the value of the rows to keep.")
    return values


def _meanings(heading: str, given: object) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(
            f'{heading!r} is {given!r}; give a meaning for each word, as in {{"LOQ": "<"}}.'
        )
    with at(repr(heading)):
        return {_text("a word", w): choice("the meaning", m, MEANINGS) for w, m in given.items()}


# How the values of each dict are checked, from a key and its value.
_DICTS: dict[str, Any] = {
    "columns": _text,
    "units": _text,
    "detection_limits": lambda name, value: number(name, value, above=0),
    "where": _values,
    "flags": _meanings,
}
