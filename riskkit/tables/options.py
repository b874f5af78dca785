"""What a user may say about a table, and the error that asks for it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ..support.errors import InputError, at, check_keys, choice, number, text
from ..support.messages import Message
from . import cells

LAYOUTS = ("wide", "long", "transposed")


class Unsettled(InputError):
    """A table can be read in more ways than one, and a keyword of `read_results` would settle it.

    Attributes
    ----------
    option : str
        The keyword.
    choices : list of str
        Values that it might take; none if the user must type one.
    component : str
        The key, where the keyword takes a dict by component.
    """

    def __init__(
        self,
        fact: str,
        remedy: str = "",
        choices: Iterable[str] = (),
        component: str = "",
        **examples: Any,
    ) -> None:
        """The arguments are those of a `Message`. The remedy's first keyword is the `option`."""
        subject = [component] if component else []
        message = Message(fact, remedy, kind="table", subject=subject, examples=examples)
        super().__init__(message)
        self.option = next(iter(message.keywords), "")
        self.choices, self.component = list(choices), component


class Patterns:
    """The texts of `skip` or `keep`: a cell's whole text, in which * stands for any, or `row 7`."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._patterns = {
            each: re.compile(".*".join(map(re.escape, cells.tidy(each).split("*"))), re.I)
            for each in texts
        }
        self.unused = list(self._patterns)

    def __bool__(self) -> bool:
        return bool(self._patterns)

    def match(self, texts: Iterable[str]) -> bool:
        tidied = [cells.tidy(each) for each in texts] if self else []
        found = [name for name, each in self._patterns.items() if any(map(each.fullmatch, tidied))]
        self.unused = [name for name in self.unused if name not in found]
        return bool(found)


@dataclass(frozen=True)
class Options:
    """The keywords of `read_results`, checked."""

    sheet: str | int | None = None
    id: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None
    layout: str | None = None
    analyte: str | None = None
    result: str | None = None
    average: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    plus_minus: str | float | None = None
    detection_limits: Mapping[str, float] = field(default_factory=dict)
    skip: Patterns = field(default_factory=Patterns)
    keep: Patterns = field(default_factory=Patterns)


def checked(keywords: Mapping[str, Any], names: list[str] | None) -> Options:
    """`names` are those that a dict by component may have; None if there is no case."""
    check_keys(keywords, [each.name for each in fields(Options)])
    given = {key: value for key, value in keywords.items() if value is not None}
    for key in given.keys() & {"id", "missing", "skip", "keep"}:
        texts = _texts(key, given[key])
        given[key] = Patterns(texts) if key in ("skip", "keep") else texts
    for key in given.keys() & {"columns", "units", "detection_limits"}:
        given[key] = _by_component(key, given[key], names)
    for key in given.keys() & {"encoding", "analyte", "result"}:
        text(key, given[key])
    choice("decimal", given.get("decimal", "."), (".", ","))
    choice("layout", given.get("layout", "wide"), LAYOUTS)
    if given.get("average", False) not in (True, False):
        raise InputError(f"average is {given['average']!r}; give True or False.")
    if isinstance(meaning := given.get("plus_minus", "u"), str):
        choice("plus_minus", meaning, ("u", "U"))
    else:
        number("plus_minus", meaning, above=0)
    if given.get("layout") == "wide" and given.keys() & {"analyte", "result"}:
        raise InputError("analyte= and result= name columns of a long table, not of a wide one.")
    return Options(**given)


def _texts(key: str, given: object) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    values = list(given) if several else [given]  # type: ignore[call-overload]
    return tuple(
        each if isinstance(each, str) else cells.of_number(number(key, each)) for each in values
    )


def _by_component(key: str, given: object, names: list[str] | None) -> dict[str, str | float]:
    if key == "units" and isinstance(given, str) and names:
        given = dict.fromkeys(names, given)
    if not isinstance(given, Mapping):
        raise InputError(f"{key} is {given!r}; give a dict by component.")
    with at(key):
        check_keys(given, given if names is None else names)
        if key == "detection_limits":
            return {name: number(name, value, above=0) for name, value in given.items()}
        return {name: str(value) for name, value in given.items()}
