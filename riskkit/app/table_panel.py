"""Upload a table, see what was understood of it, and answer the reader's questions."""

from __future__ import annotations

from typing import Any

import ipywidgets as widgets

from ..support.messages import Message, merged
from ..tables.account import Account
from ..tables.options import Unsettled
from ..tables.survey import Survey
from . import controls, understood
from .controls import Field, Options, box, html, make, mark, message, show
from .form import Form
from .session import Activity, Session
from .source import BY_COMPONENT, Key, Source, field_of
from .transfer import Arrival, Upload
from .wording import READING, plain

_ENDINGS = ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods"
_ONLY_IF_ASKED = ("detection_limits", "columns")
_AUTOMATIC = ("automatic", "")
_HINTS = {
    "missing": "-999; no data",
    "skip": "Blank*; QC*",
    "keep": "SD",
    "units": "for every component",
    "encoding": "cp1252",
    "plus_minus": "u, U or a value of k",
}
_CHOICES: dict[str, Options] = {
    "layout": [
        ("a column to a component", "wide"),
        ("a row to a result", "long"),
        ("a column to an item", "transposed"),
    ],
    "decimal": [("point", "."), ("comma", ",")],
    "plus_minus": [("a standard uncertainty u", "u"), ("an expanded uncertainty U", "U")],
    "sheet": [],
    "analyte": [],
    "result": [],
    "columns": [],
}


class _Answer:
    """The control for one keyword of `read_results`."""

    def __init__(self, session: Session, source: Source, key: Key) -> None:
        self.key, self._source, (option, component) = key, source, key
        traits: dict[str, Any] = {"description": READING[option]}
        if option == "average":
            kind, size, traits["indent"] = widgets.Checkbox, "check", False
        elif option == "id":
            kind, size, traits["rows"] = widgets.SelectMultiple, "wide", 4
        elif option in _CHOICES:
            kind, size, traits["options"] = widgets.Dropdown, "wide", [_AUTOMATIC]
        else:
            kind, size = widgets.Text, "wide"
            traits["placeholder"] = "" if component else _HINTS.get(option, "")
        self.widget = make(kind, f"rk-field rk-{size}", **traits)
        self._field = Field(session, self.widget, source.answers, key)
        self._message, self._component = html(), component
        self.box = box("rk-answer", self.widget, self._message)

    def refresh(self, survey: Survey | None, questions: list[Unsettled], blocking: bool) -> None:
        self._field.refresh(self._options(survey, questions))
        problem = self._source.problems.get(field_of(self.key))
        mark(self.widget, "rk-wrong", problem or blocking)
        kind, path = "error" if blocking else "warning", self._source.path
        lines = [message(f"For {self._component}.", "note")] * bool(self._component)
        lines += [message(problem.text)] if problem else []
        lines += [message(plain(each, path), kind) for each in questions]
        self._message.value = "".join(lines)

    def _options(self, survey: Survey | None, questions: list[Unsettled]) -> Options | None:
        option, given = self.key[0], self._source.answers.get(self.key)
        if option != "id" and option not in _CHOICES:
            return None
        if _CHOICES.get(option):
            return [_AUTOMATIC, *_CHOICES[option]]
        # After a wrong answer there is no survey, and the user needs the other choices still.
        names = [value for _, value in self.widget.options]
        if survey:
            known = {"sheet": survey.sheets, "columns": [each.name for each in survey.proposals]}
            names = known.get(option, survey.headings)
        asked = [each for question in questions for each in question.choices]
        chosen = given if isinstance(given, tuple) else [given]
        named = [(each, each) for each in dict.fromkeys([*names, *asked, *chosen]) if each]
        return [_AUTOMATIC, *named]


class TablePanel:
    """`place` is "results" or "history"."""

    def __init__(self, session: Session, place: str, label: str) -> None:
        self._session, self._place = session, place
        self._source: Source = getattr(session.form, place)
        self.upload = Upload(label, _ENDINGS, self._arrived)
        self._file, self._account = html(classes="rk-grow"), html(classes="rk-derived rk-account")
        self._errors = html()
        self._asked, self._others = box("rk-stack rk-asked"), box("rk-row rk-options")
        self._more = make(widgets.Accordion, "rk-fold", children=[self._others])
        self._more.titles = ["Change how the table is read"]
        self.answers: dict[Key, _Answer] = {}
        self._path = self._source.path
        self._details = box("rk-stack", self._account, self._errors, self._asked, self._more)
        self.box = box("rk-stack", box("rk-row rk-middle", self.upload, self._file), self._details)

    def _arrived(self, arrival: Arrival) -> None:
        """From its first moment, an upload ends the use of the file before it."""
        under_way = not (arrival.path or arrival.refusal)
        if not under_way or not arrival.share:
            with self._session.editing():
                self._source.replace(arrival.path, arrival.refusal)
        if under_way:
            self._session.report(Activity(f"Uploading {arrival.name}", arrival.share))
        elif arrival.path and self._place == "results" and self._session.form.has_example_case:
            # The user's results must not be judged by the example's limits unawares.
            own = Form(results=Source(arrival.path))
            self._session.replace(own, undo="clearing the example")

    def refresh(self) -> None:
        source, session = self._source, self._session
        if self._path != source.path:  # a new file has its own questions
            self._path, self.answers = source.path, {}
            self._account.value = self._errors.value = ""
            old = [*self._asked.children, *self._others.children]
            self._asked.children = self._others.children = []
            for each in old:
                controls.discard(each)
        self._file.value = self._file_line()
        show(self._details, source.path)
        if source.path and session.current:
            self._show_findings()

    def _file_line(self) -> str:
        if path := self._source.path:
            return message(path.name, "note", "In use")
        if self._source.notice:
            return message(self._source.notice)
        return message("CSV, xlsx, xls or ods, as it comes from the laboratory.", "note")

    def _show_findings(self) -> None:
        found, path = self._session.findings, self._source.path
        survey, account = found.surveys.get(self._place), found.accounts.get(self._place)
        error = found.errors.get(self._place)
        offers = [*(account.offers if account else []), error]
        questions = [each for each in offers if self._is_asked_here(each)]
        wanted = [("sheet", "")] * bool(survey and len(survey.sheets) > 1)
        self._arrange([*wanted, *filter(None, map(_key, questions)), *self._source.answers])
        for key, answer in self.answers.items():
            own: Any = [each for each in questions if _key(each) == key]
            answer.refresh(survey, own, error in own)
            if key[0] in ("analyte", "result") and answer.box in self._others.children:
                show(answer.box, not survey or survey.layout == "long")
        unanswerable = error and error not in questions
        self._errors.value = message(plain(error, path)) if unanswerable else ""
        self._account.value = self._understood(account or survey, questions)

    def _is_asked_here(self, error: Exception | None) -> bool:
        """The column of a result is chosen beside its component, in step 2."""
        key = _key(error)
        return key is not None and (
            key[0] != "columns" or (self._place == "history" and bool(key[1]))
        )

    def _understood(self, found: Account | Survey | None, questions: list[Any]) -> str:
        if found is None:
            return ""
        # A warning that is also a question stands beside its control.
        asked = {Message.of(each).fact for each in questions}
        own = [each for each in found.notes if each.fact not in asked]
        if isinstance(found, Survey):
            table = understood.of_survey(found)
        else:
            table = understood.of_account(found)
            own = [each.changed(place="") for each in own]
        return table + controls.messages(map(plain, merged(own)), "warning")

    def _arrange(self, asked: list[Key]) -> None:
        """A control that was once asked for stays in sight, so that its answer can be changed."""
        usual = [(each, "") for each in READING if each not in _ONLY_IF_ASKED]
        for key in (*asked, *usual):
            if key not in self.answers:
                self.answers[key] = _Answer(self._session, self._source, key)
        is_open = self._more.selected_index is not None
        for key in asked:
            answer = self.answers[key].box
            in_use = is_open and answer in self._others.children
            if answer not in self._asked.children and not in_use:
                self._asked.children += (answer,)
        boxes = [self.answers[key].box for key in usual if key[0] != "sheet"]
        self._others.children = [each for each in boxes if each not in self._asked.children]


def _key(error: Exception | None) -> Key | None:
    """Of the control that would settle this, if there is one here."""
    if isinstance(error, Unsettled) and error.option in READING:
        return error.option, error.component if error.option in BY_COMPONENT else ""
    return None
