"""The control for one answer on how a table is read."""

from typing import Any

import ipywidgets as widgets

from ..support.errors import listed
from ..support.messages import Message
from ..tables.options import Unsettled
from ..tables.survey import Survey
from .controls import Field, Options, box, html, make, mark, message
from .session import Session
from .source import NO_MEANING, Key, TableEntry, field_of
from .wording import READING, plain

_AUTOMATIC = ("automatic", "")
_MOST_VALUES = 2000  # in a list to choose from
_HINTS = {
    "missing": "-999; no data",
    "skip": "Blank*; QC*",
    "keep": "SD",
    "units": "for every component",
    "encoding": "cp1252",
    "plus_minus": "u, U or a value of k",
}
_FIXED_CHOICES: dict[str, Options] = {
    "layout": [
        ("a column to a component", "wide"),
        ("a row to a result", "long"),
        ("a column to an item", "transposed"),
    ],
    "decimal": [("point", "."), ("comma", ",")],
    "flags": [
        ("nothing: the result stands", NO_MEANING),
        ("the result is below this number", "<"),
        ("the result is above this number", ">"),
        ("there is no result", "missing"),
    ],
}
_ONE_OF, _SEVERAL_OF = ("sheet", "analyte", "result", "columns"), ("id", "items", "where")


class Answer:
    """The control for one keyword of `read_results`, or for one key of its dict."""

    def __init__(self, session: Session, source: TableEntry, key: Key) -> None:
        """Make the kind of widget that this keyword needs."""
        self.key, self._source, option = key, source, key[0]
        traits: dict[str, Any] = {"description": READING[option]}
        if option == "average":
            kind, size, traits["indent"] = widgets.Checkbox, "check", False
        elif option in _SEVERAL_OF:
            kind, size, traits["rows"] = widgets.SelectMultiple, "wide", 4
        elif option in (*_ONE_OF, *_FIXED_CHOICES):
            kind, size, traits["options"] = widgets.Dropdown, "wide", [_AUTOMATIC]
        else:
            kind, size = widgets.Text, "wide"
            traits["placeholder"] = "" if key[1] else _HINTS.get(option, "")
        self.widget = make(kind, f"rk-field rk-{size}", **traits)
        if options := self._options(None, []):  # a loaded case may have given an answer already
            self.widget.options = options
        self._field, self._message = Field(session, self.widget, source.answers, key), html()
        self.box = box("rk-answer", self.widget, self._message)

    def refresh(self, survey: Survey | None, questions: list[Unsettled], blocking: bool) -> None:
        """Show the choices that the table offers, and the questions that this control answers."""
        self._field.refresh(self._options(survey, questions))
        problem = self._source.problems.get(field_of(self.key))
        mark(self.widget, "rk-wrong", problem or blocking)
        lines = [message(self._subject(), "note")] if self.key[1] else []
        lines += [message(problem.text)] if problem else []
        # A column's question stands once, beside its first word that may censor a result.
        for each in (q for q in questions if self.key[2:] in ((), tuple(q.choices[:1]))):
            text = plain(Message.of(each).changed(further=()), self._source.path)
            lines.append(message(text, "error" if blocking else "warning"))
        self._message.value = "".join(lines)

    def _subject(self) -> str:
        option, name, *word = self.key
        if option == "where":
            return f"The values of “{name}” to keep."
        if option == "flags":
            return f"For “{word[0]}” under “{name}”."
        return f"For {listed(self._source.sharing(name) if option == 'units' else [name], 30)}."

    def _options(self, survey: Survey | None, questions: list[Unsettled]) -> Options | None:
        """The choices of a menu; None for a control that is no menu."""
        option, given = self.key[0], self._source.answers.get(self.key)
        if option in _FIXED_CHOICES:
            return [_AUTOMATIC, *_FIXED_CHOICES[option]]
        if option not in (*_ONE_OF, *_SEVERAL_OF):
            return None
        # After a wrong answer there is no survey, and the user needs the other choices still.
        names = [value for _, value in self.widget.options]
        if survey:
            known = {"sheet": survey.sheets, "columns": [each.name for each in survey.proposals]}
            known["where"] = survey.words.get(self.key[1], [])[:_MOST_VALUES]
            names = known.get(option, survey.headings)
        asked = [each for question in questions for each in question.choices[:_MOST_VALUES]]
        chosen = given if isinstance(given, tuple) else [given] if given else []
        every = dict.fromkeys([*names, *asked, *chosen])
        if option == "where":
            return [(each or "(empty)", each) for each in every]
        return [_AUTOMATIC, *((each, each) for each in every if each)]
