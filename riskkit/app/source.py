"""A table that the user has given, with their answers on how to read it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..model.table_options import BY_COMPONENT, TableOptions
from ..support.messages import Message
from ..tables.options import Unsettled
from . import typed
from .entries import Entry, Problem

# A keyword of read_results and then the keys of its dict, such as ("flags", "Type", "LOQ"). For a
# keyword without a dict, and for the unit of all components, the second part is "".
Key = tuple[str, ...]
NO_MEANING = "="  # stands for "" among the meanings of a flag, since "" is no answer
_LISTS = ("missing", "skip", "keep")


@dataclass(frozen=True)
class TableFile:
    """A file, and the keywords with which to read it."""

    path: Path
    options: dict[str, Any]


def _parsed(option: str, answer: Any) -> Any:
    if option in _LISTS:  # not at commas, since a code may be -99,9
        return [each.strip() for each in re.split("[;\n]", answer) if each.strip()]
    if option in ("id", "items"):
        return [each for each in answer if each]
    if option == "detection_limits" or (option == "plus_minus" and answer not in ("u", "U")):
        return typed.number(answer)
    return "" if option == "flags" and answer == NO_MEANING else answer


def _answer(option: str, value: Any) -> Any:
    """A keyword's value as its control holds it."""
    if option in _LISTS:
        return "; ".join(value)
    if option == "flags":
        return value or NO_MEANING
    if isinstance(value, list) or option == "where":
        return (value,) if isinstance(value, str) else tuple(value)
    return value if isinstance(value, str | bool) else typed.number_text(value)


def _by_key(key: Key, value: Any) -> dict[Key, Any]:
    if not isinstance(value, dict):
        return {key if len(key) > 1 else (*key, ""): value}
    return {k: v for name, each in value.items() for k, v in _by_key((*key, name), each).items()}


def field_of(key: Key) -> str:
    return ": ".join(filter(None, key))


@dataclass(eq=False)
class TableEntry(Entry):
    path: Path | None = None
    notice: str = ""  # why there is no file, after an attempt to give one
    answers: dict[Key, Any] = field(default_factory=dict)
    described: dict[Key, Any] = field(default_factory=dict)  # the values in the loaded case
    # Components that got the same question about their unit share the first one's answer.
    same_unit: dict[str, list[str]] = field(default_factory=dict)

    def replace(self, path: Path | None, notice: str = "") -> None:
        """A new file starts from the loaded case's description, and with no other answers."""
        self.path, self.notice, self.same_unit = path, notice, {}
        self.answers.clear()
        self.answers.update({key: _answer(key[0], each) for key, each in self.described.items()})

    def describe(self, options: TableOptions | None) -> None:
        """Start from a loaded case's description, and drop that of the case before it."""
        had_description = bool(self.described)
        self.described = _by_key((), options.to_table()) if options else {}
        if options or had_description:
            self.replace(self.path, self.notice)

    def share_units(self, questions: Iterable[Unsettled]) -> bool:
        """Note which components have equal questions. True if one now gets another's answer."""
        answered = False
        for message in (Message.of(each) for each in questions if each.option == "units"):
            names = self.same_unit.setdefault(message.fact, [])
            new = [each for each in message.subjects if each not in names]
            answered |= bool(new and names and self.answers.get(("units", names[0])))
            names += new
        return answered

    def sharing(self, name: str) -> list[str]:
        """The components that share an answer on their unit with this one; the first holds it."""
        return next((names for names in self.same_unit.values() if name in names), [name])

    def options(self, components: list[str]) -> dict[str, Any]:
        """The keywords of read_results that the answers give."""
        answers = dict(self.answers)
        for name in components:
            if shared := answers.get(("units", self.sharing(name)[0])):
                answers["units", name] = answers.get(("units", name)) or shared
        if answers.get(("units", "")) and any(answers.get(("units", each)) for each in components):
            general = answers.pop(("units", ""))
            answers |= {("units", e): answers.get(("units", e)) or general for e in components}
        options: dict[str, Any] = {}
        for key, answer in answers.items():
            if not answer or (key[0] in BY_COMPONENT and key[1] not in ("", *components)):
                continue
            *path, last = key if key[1] else key[:1]
            with self.blaming(field_of(key)):
                unchanged = key in self.described and answer == _answer(key[0], self.described[key])
                value = self.described[key] if unchanged else _parsed(key[0], answer)
                place = options
                for each in path:
                    place = place.setdefault(each, {})
                place[last] = value
        return options

    def table(self, components: list[str]) -> TableFile | None:
        if not self.path:
            self.problems["file"] = Problem(self.notice or "upload a table.", not self.notice)
            return None
        options = self.options(components)
        return None if self.problems else TableFile(self.path, options)
