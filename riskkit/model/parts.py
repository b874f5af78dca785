"""Frozen dataclasses that can be built from, and turned back into, a case file's tables."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import MISSING, fields
from functools import wraps
from typing import Any, TypeVar

from ..support.errors import InputError, at, check_keys, listed, text

Table = Mapping[str, Any]  # the keys of one part of a case file
Part = TypeVar("Part")
Derived = TypeVar("Derived")


def store(part: object, **values: Any) -> None:
    """Keep the checked form of a frozen part's fields."""
    for key, value in values.items():
        object.__setattr__(part, key, value)


def build(kind: type[Part], table: Any, place: str = "") -> Part:
    """Make a part from its table. `place` is put before an error about the table's keys."""
    if isinstance(table, kind):
        return table
    keys = [each for each in fields(kind) if each.init]  # type: ignore[arg-type]
    names = [each.name for each in keys]
    required = [each.name for each in keys if each.default is each.default_factory is MISSING]
    with at(place) if place else nullcontext():
        if not isinstance(table, Mapping):
            raise InputError(f"found {table!r}; give a table with the keys {listed(names, 9)}.")
        check_keys(table, names, required)
    return kind(**table)


def as_table(part: Any) -> Any:
    """Plain dicts, lists and numbers, without the keys that have their default value."""
    if hasattr(part, "to_table"):
        return part.to_table()
    if isinstance(part, tuple):
        return [as_table(each) for each in part]
    if not hasattr(part, "__dataclass_fields__"):
        return part
    given = ((each, getattr(part, each.name)) for each in fields(part) if each.init)
    table = {each.name: as_table(value) for each, value in given if value != each.default}
    return {key: value for key, value in table.items() if value is not None}


def names(key: str, given: Any) -> tuple[str, ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f'{key} is {given!r}; give a list of names, such as ["Rh", "Pt"].')
    found = tuple(text(f"a name in {key}", each) for each in given)
    if twice := [name for name, count in Counter(found).items() if count > 1]:
        raise InputError(f"{key} has {twice[0]!r} twice; each name may stand once.")
    return found


def remembered(derive: Callable[[Part], Derived]) -> Callable[[Part], Derived]:
    """Cache a function's result on the immutable part that is its argument."""
    key = f"_{derive.__name__}"

    @wraps(derive)
    def recall(part: Part) -> Derived:
        if key not in vars(part):
            vars(part)[key] = derive(part)
        return vars(part)[key]

    return recall
