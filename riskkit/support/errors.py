"""How riskkit says that input is bad, or that a result is doubtful."""

from __future__ import annotations

import difflib
import math
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .messages import Message


class InputError(ValueError):
    """Bad input. The message gives the place, the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     rk.load("sausages")
    ... except rk.InputError as error:
    ...     print(error)
    sausages: there is no such file or bundled example. Did you mean 'sausage'?
    """


class RiskWarning(UserWarning):
    """A result stands, but something about it is doubtful. Its `warnings` keep the text.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", rk.RiskWarning)  # a script then stops at any doubt
    """


def warn(message: str) -> None:
    """Issue a warning, which is usually a `Message`. It points at the user's own line."""
    level, frame = 2, sys._getframe(1)
    libraries = ("riskkit", "numpy", "functools")
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(libraries):
        level, frame = level + 1, frame.f_back
    warning = RiskWarning(str(message))
    vars(warning)["_message"] = message  # for `Message.of`; its `args` stay plain text
    warnings.warn(warning, stacklevel=level)


@contextmanager
def collected() -> Iterator[list[Message]]:
    """Gather riskkit's warnings in a list, each once, instead of showing them."""
    messages: list[Message] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", RiskWarning)
        show = warnings.showwarning

        def gather(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, RiskWarning):
                show(message, category, *place, **more)
            elif str(message) not in messages:
                messages.append(Message.of(message))

        warnings.showwarning = gather
        yield messages


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put a place in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (Message.of(error).at(place),)
        raise


def suggest(word: object, known: Iterable[str]) -> str:
    known = list(dict.fromkeys(known))
    names = {name.casefold(): name for name in known}
    if near := difflib.get_close_matches(str(word).casefold(), names, n=1):
        return f"Did you mean {names[near[0]]!r}?"
    return f"Choose from {listed(map(repr, known), 12)}."


def listed(things: Iterable[object], most: int = 6) -> str:
    words = [str(each) for each in things]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def choice(key: str, value: Any, known: Iterable[str]) -> str:
    known = list(known)
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{key} {value!r} is unknown. {suggest(value, known)}")
    return value


def check_keys(given: Iterable[str], known: Iterable[str], required: Iterable[str] = ()) -> None:
    given, known = list(given), list(known)
    for key in given:
        choice("key", key, known)
    if missing := [key for key in required if key not in given]:
        raise InputError(f"{listed(map(repr, missing))} is missing; add it.")


def number(key: str, value: Any, *, above: float | None = None, infinite: bool = False) -> float:
    numeric = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not numeric:
        raise InputError(f"{key} is {value!r}; give a number, such as 0.5, without quotes.")
    if value != value or (abs(value) > 1e150 and not (infinite and value in (math.inf, -math.inf))):
        raise InputError(f"{key} is {'NaN' if value != value else value}; give a finite number.")
    if above is not None and float(value) <= above:
        raise InputError(f"{key} is {value}; it must be above {above:g}.")
    return float(value)


def fraction(key: str, value: Any) -> float:
    if not 0 < number(key, value) < 1:
        raise InputError(f"{key} is {value}; give a fraction between 0 and 1 (0.01 for 1 %).")
    return float(value)


def whole(key: str, value: Any, least: int = 1) -> int:
    if number(key, value) < least or value != int(value):
        raise InputError(f"{key} is {value}; give a whole number, at least {least}.")
    return int(value)


def text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} is {value!r}; give text, in quotes.")
    return value
