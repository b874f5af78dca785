"""What is to be said about a table besides its results."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.messages import Message, merged
from .options import Unsettled

MOST_QUESTIONS = 20  # in one error: a screenful


@dataclass
class ReadingLog:
    """Reading goes on after a question, with a likely answer, so that one run finds them all."""

    steps: list[str] = field(default_factory=list)  # what was done, where there is no doubt
    places: dict[str, Array] = field(default_factory=dict)  # by component: see `Results.places`
    used: set[Hashable] = field(default_factory=set)  # the user's texts that matched a cell
    _warnings: dict[Hashable, list[Unsettled]] = field(default_factory=dict)
    _questions: dict[Hashable, list[Unsettled]] = field(default_factory=dict)
    _bad_cells: dict[Hashable, list[Unsettled]] = field(default_factory=dict)

    def warn(
        self,
        fact: str,
        remedy: str = "",
        choices: Iterable[str] = (),
        component: str = "",
        **more: Any,
    ) -> None:
        """Keep a warning. The arguments are those of `Unsettled`."""
        _add(self._warnings, Unsettled(fact, remedy, choices, component, **more))

    def ask(self, error: InputError) -> None:
        """Keep a question or a fault, for which the table is refused in the end."""
        _add(self._questions, error)

    def bad_cell(self, error: InputError, group: Hashable) -> None:
        """Keep the fault of one cell. Equal faults of one `group` share a line."""
        _add(self._bad_cells, error, group)

    def step(self, message: str) -> None:
        if message not in self.steps:
            self.steps.append(message)

    @property
    def warnings(self) -> list[Message]:
        return [Message.of(each) for each in _joined(self._warnings)]

    @property
    def offers(self) -> list[Unsettled]:
        """The warnings that an option settles."""
        return [each for each in _joined(self._warnings) if each.option]

    @property
    def questions(self) -> list[Unsettled]:
        return _joined(self._questions) + _joined(self._bad_cells)

    def refuse_if_unsettled(self) -> None:
        """Raise one error that lists the open questions and the bad cells."""
        if not (questions := self.questions):
            return
        first, *others = map(Message.of, questions[:MOST_QUESTIONS])
        if len(questions) > MOST_QUESTIONS:
            others.append(Message(f"There are at least {len(questions) - MOST_QUESTIONS} more."))
        error = Unsettled(first.changed(further=others), "", questions[0].choices)
        error.questions = questions
        raise error


def _add(groups: dict[Hashable, list[Unsettled]], error: InputError, group: Hashable = "") -> None:
    message = Message.of(error)
    question = error if isinstance(error, Unsettled) else Unsettled(message)
    groups.setdefault((message.fact, message.remedy, group), []).append(question)


def _joined(groups: dict[Hashable, list[Unsettled]]) -> list[Unsettled]:
    return [
        Unsettled(merged(map(Message.of, alike))[0], "", alike[0].choices)
        for alike in groups.values()
    ]
