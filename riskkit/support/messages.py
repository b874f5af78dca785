"""Warnings and errors as records, so that nothing has to parse their text."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

Kind = Literal[
    "case",  # the case itself
    "reading",  # a reading that is missing or impossible
    "implausible",  # readings that the model does not expect
    "undecided",  # why an item has no decision
    "rtol",  # a probability that is less exact than was asked
    "table",  # how a table was read
    "fit",  # fitted priors
    "limits",  # a search for limits
    "output",  # a figure, a report or another file
]
# Names a setting for one kind of user, from its keyword and an example of its value (or None).
Wording = Callable[[str, Any], str]
_FIELD = re.compile(r"\{(\w+)\}")


def in_python(keyword: str, value: Any) -> str:
    if value is None:
        return f"{keyword}="
    return f"{keyword}={value if value is True else json.dumps(value, ensure_ascii=False)}"


class Message(str):
    """One warning or error. As a string, it is the whole text for a user of Python.

    Attributes
    ----------
    kind : str
    subjects : tuple of str
        The components that it is about.
    fact : str
        What is the case. Its first "{subject}" stands for "Pb", or for "each of Pb and Cd", and
        "{subjects}" stands for "Pb, Cd".
    remedy : str
        What the user can do. A keyword in braces, such as "{skip}", stands for that setting.
        It holds no text of the user's, but may have "{subject}" too.
    examples : dict
        Values for the remedy's keywords.
    place : str
        The file or sheet, which is written before the fact.
    cell : str
        The first cell of a table that the fact applies to, and `cells` how many there are.
    further : tuple of Message
        For an error, the other faults that were found. Each takes a line.
    """

    kind: Kind
    subjects: tuple[str, ...]
    fact: str
    remedy: str
    examples: Mapping[str, Any]
    place: str
    cell: str
    cells: int
    further: tuple[Message, ...]

    def __new__(
        cls,
        fact: str,
        remedy: str = "",
        *,
        kind: Kind = "case",
        subject: str | Iterable[str] = (),
        examples: Mapping[str, Any] | None = None,
        place: str = "",
        cell: str = "",
        cells: int = 1,
        further: Iterable[Message] = (),
    ) -> Message:
        """Make the record, with its text worded for Python."""
        draft = super().__new__(cls)
        draft.kind, draft.fact, draft.remedy, draft.place = kind, fact, remedy, place
        draft.subjects = (subject,) if isinstance(subject, str) else tuple(subject)
        draft.examples, draft.further = examples or {}, tuple(further)
        draft.cell, draft.cells = cell, cells
        message = super().__new__(cls, draft.worded(in_python))
        vars(message).update(vars(draft))
        return message

    @classmethod
    def of(cls, given: object) -> Message:
        """The record that a warning or an error holds. Plain text is taken as a fact."""
        if isinstance(given, Exception) and given.args:
            given = getattr(given, "_message", given.args[0])
        return given if isinstance(given, Message) else cls(str(given))

    def changed(self, **parts: Any) -> Message:
        own = {key: value for key, value in vars(self).items() if key != "subjects"}
        return Message(**{**own, "subject": self.subjects, **parts})

    def at(self, place: object) -> Message:
        """With a place in front of any that it has."""
        return self.changed(place=f"{place}: {self.place}" if self.place else str(place))

    @property
    def keywords(self) -> list[str]:
        """The settings that the remedy names."""
        return [each for each in _FIELD.findall(self.remedy) if each != "subject"]

    @property
    def stated(self) -> str:
        """The place and the fact, without the remedy."""
        fact = self.fact
        if self.subjects:
            each_of = _each_of(
                self.subjects, capital=fact.startswith("{subject}") and not self.cell
            )
            fact = re.sub(
                r"\{subject(s?)\}",
                lambda found: ", ".join(self.subjects) if found[1] else each_of,
                fact,
                count=1,
            )
        cell = f"{self.cell} (and {self.cells - 1} more)" if self.cells > 1 else self.cell
        return ": ".join(filter(None, [self.place, cell, fact]))

    def worded(self, wording: Wording) -> str:
        """The whole text, with the remedy's settings named as this kind of user knows them."""
        lines, given = [], {""}
        for each in (self, *self.further):
            remedy = each._remedy_for(wording)
            lines.append(each.stated if remedy in given else f"{each.stated} {remedy}")
            given.add(remedy)
        return "\n".join(lines)

    def _remedy_for(self, wording: Wording) -> str:
        def filled(field: re.Match[str]) -> str:
            if field[1] == "subject":
                return _each_of(self.subjects)
            return wording(field[1], self.examples.get(field[1]))

        return _FIELD.sub(filled, self.remedy)


def _each_of(names: tuple[str, ...], capital: bool = False) -> str:
    *first, last = names
    if not first:
        return last
    return f"{'Each' if capital else 'each'} of {', '.join(first)} and {last}"


def merged(warnings: Iterable[str]) -> list[Message]:
    """Each warning once. Warnings that differ only in their subject or their cell become one."""
    groups: dict[tuple[str, ...], list[Message]] = {}
    for each in map(Message.of, warnings):
        groups.setdefault((each.place, each.fact, each.remedy), []).append(each)
    return [
        alike[0].changed(
            subject=dict.fromkeys(name for each in alike for name in each.subjects),
            cells=sum({each.cell: each.cells for each in alike}.values()),
        )
        for alike in groups.values()
    ]
