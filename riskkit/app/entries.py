"""The parts of the form. Each keeps its fields as typed, and notes what is wrong with which."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ..model.interval import NO_LIMITS, Interval
from ..model.rule import Rule
from ..support.errors import InputError
from . import typed
from .typed import number_text, per_cent_text


@dataclass(frozen=True)
class Problem:
    text: str
    pending: bool = False  # not yet filled in, rather than wrong


@dataclass(eq=False)
class Entry:
    problems: dict[str, Problem] = field(default_factory=dict, init=False)  # by field

    def get(self, key: str, default: Any = None) -> Any:
        """A widget reads and writes an entry's fields as it would a dict."""
        return getattr(self, key, default)

    def __setitem__(self, key: str, value: Any) -> None:
        setattr(self, key, value)

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Keep an InputError as the problem of this field."""
        try:
            yield
        except InputError as error:
            self.problems.setdefault(key, Problem(str(error)))

    def need(self, key: str, request: str) -> None:
        if not getattr(self, key).strip():
            self.problems.setdefault(key, Problem(request, pending=True))

    def value(self, key: str, parse: Callable[[str], Any] = typed.number) -> Any:
        """The parsed field; None if it is empty or wrong."""
        if text := getattr(self, key).strip():
            with self.blaming(key):
                return parse(text)
        return None

    def interval(self, lower: str, upper: str) -> Interval:
        with self.blaming(upper):
            return Interval(self.value(lower), self.value(upper))
        return NO_LIMITS


def _share(text: str) -> float:
    if not 0 < (value := typed.per_cent(text)) < 1:
        raise InputError("give a percentage between 0 and 100.")
    return value


COMMON_RULES = {
    "pass if the result is within the limits": Rule("simple"),
    "fail only if the result minus U is above the limit (or plus U is below a lower one)": Rule(
        "guarded rejection", u_at="reading"
    ),
    "pass only if the result plus U is below the limit (and minus U is above a lower one)": Rule(
        "guarded acceptance", u_at="reading"
    ),
    "pass or fail, but conditionally if the result is within U of a limit": Rule(
        "simple", u_at="reading", statements=4
    ),
    "pass only if the probability of conformance is 95 % or more": Rule("conformance"),
    "fail only if the probability of conformance is below 5 %": Rule(
        "conformance", probability=0.05
    ),
}


@dataclass(eq=False)
class RuleEntry(Entry):
    name: str = "simple"
    r: str = "1"
    k: str = "2"
    probability: str = "95"
    u_at: str = "limit"
    statements: int = 2
    use_stated: bool = True  # acceptance limits stated for a quantity, in place of the rule's

    @classmethod
    def of_rule(cls, given: Rule) -> RuleEntry:
        sizes = number_text(given.r), number_text(given.k), per_cent_text(given.probability)
        return cls(given.name, *sizes, given.u_at, given.statements)

    def uses(self, key: str) -> bool:
        """Whether the field bears on this rule. One that does not is hidden, and not read."""
        banded = self.name.startswith("guarded") or self.statements == 4
        return {
            "r": banded,
            "k": banded or self.name in ("rss", "dobbert"),
            "probability": self.name == "conformance",
            "u_at": banded or self.name != "simple",
        }[key]

    @property
    def common(self) -> str:
        """The common rule that the fields amount to, in words; or nothing."""
        rule = replace(self).build()
        return next((words for words, each in COMMON_RULES.items() if each == rule), "")

    @common.setter
    def common(self, words: str) -> None:
        if words:
            vars(self).update(vars(self.of_rule(COMMON_RULES[words])), use_stated=self.use_stated)

    @property
    def band(self) -> float:
        """In multiples of U, and positive inside the tolerance limits."""
        sign = {"guarded acceptance": 1, "guarded rejection": -1}.get(self.name, 0)
        try:
            return sign * typed.number(self.r)
        except InputError:
            return 0.0

    @band.setter
    def band(self, value: float) -> None:
        if value := round(value, 6):
            self.name = "guarded acceptance" if value > 0 else "guarded rejection"
            self.r = number_text(abs(value))
        else:  # r still sets the width of any conditional statements
            self.name, self.r = "simple", "1"

    def build(self) -> Rule | None:
        given: dict[str, Any] = {"u_at": self.u_at} if self.uses("u_at") else {}
        for key, parse in (("r", typed.number), ("k", typed.positive), ("probability", _share)):
            if self.uses(key):
                self.need(key, "give a number.")
                given[key] = self.value(key, parse)
        if not self.problems:
            with self.blaming("r"):
                return Rule(self.name, statements=self.statements, **given)
        return None


@dataclass(eq=False)
class PriorEntry(Entry):
    choice: str = "none"  # or "case", as loaded; or fitted to the "results" or to a "history"
    distribution: str = ""  # the simplest that is adequate
    remove_uncertainty: bool = False

    @property
    def fitted(self) -> bool:
        return self.choice in ("results", "history")
