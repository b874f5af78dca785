"""Upload a table, see what was understood of it, and answer the reader's questions."""

import itertools
from functools import partial
from typing import Any

import ipywidgets as widgets

from ..model.table_options import BY_COMPONENT
from ..support.messages import Message, merged
from ..tables import notation
from ..tables.account import Account
from ..tables.options import Unsettled
from ..tables.survey import Survey
from ..views.upload_button import TABLE_ENDINGS, Arrival, UploadButton
from . import controls, understood
from .controls import box, html, make, message, show
from .form import Form
from .session import Activity, Session
from .source import Key, TableEntry
from .table_answers import Answer
from .wording import READING, plain

_ONLY_IF_ASKED = ("detection_limits", "columns", "where", "flags")
_BY_HEADING = {"where": "+ Keep only some rows, by", "flags": "+ Say what the words mean in"}
_MOST_WORDS = 20  # in a column of flags


class TablePanel:
    """The upload and the questions for one table: the "results" or the "history"."""

    def __init__(self, session: Session, place: str, label: str) -> None:
        """Make the widgets. `label` is that of the upload button."""
        self._session, self._place = session, place
        self._source: TableEntry = getattr(session.form, place)
        self.upload = UploadButton(label, TABLE_ENDINGS, self._arrived)
        self._file, self._account = html(classes="rk-grow"), html(classes="rk-derived rk-account")
        self._errors = html()
        self._asked, self._others = box("rk-stack rk-asked"), box("rk-row rk-options")
        self._more = make(widgets.Accordion, "rk-fold", children=[self._others])
        self._more.titles = ["Change how the table is read"]
        self.answers: dict[Key, Answer] = {}
        self._path = self._source.path
        self.pickers = {key: make(widgets.Dropdown, "rk-field rk-wide") for key in _BY_HEADING}
        for option, picker in self.pickers.items():
            picker.observe(partial(self._picked, option), "value")
        pickers = box("rk-row", *self.pickers.values())
        self._details = box(
            "rk-stack", self._account, self._errors, self._asked, pickers, self._more
        )
        self.box = box("rk-stack", box("rk-row rk-middle", self.upload, self._file), self._details)

    def _arrived(self, arrival: Arrival) -> None:
        """Handle an upload. The previous file is dropped as soon as a new one begins."""
        under_way = not (arrival.path or arrival.refusal)
        if not under_way or not arrival.share:
            with self._session.editing():
                self._source.replace(arrival.path, arrival.refusal)
        if under_way:
            self._session.report(Activity(f"Uploading {arrival.name}", arrival.share))
        elif arrival.path and self._place == "results" and self._session.form.has_example_case:
            # The user's results must not be judged by the example's limits unawares.
            own = Form(results=TableEntry(arrival.path))
            self._session.replace(own, undo="clearing the example")

    def _picked(self, option: str, change: Any) -> None:
        """Add the controls for this column's values."""
        with self._session.lock:
            if change.new and (survey := self._session.findings.surveys.get(self._place)):
                self._arrange(_keys_of_column(option, change.new, survey.words[change.new]))
                change.owner.value = ""
                self._show_findings()

    def refresh(self) -> None:
        """Show the file in use, and what was read from it."""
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
        """Show what was understood, and a control for each question."""
        found, path = self._session.findings, self._source.path
        survey, account = found.surveys.get(self._place), found.accounts.get(self._place)
        blocking, offers = found.questions(self._place), account.offers if account else []
        asked = {each: self._keys(each) for each in (*blocking, *offers)}
        wanted: list[Key] = [("sheet", "")] if survey and len(survey.sheets) > 1 else []
        self._arrange([*wanted, *itertools.chain(*asked.values()), *self._source.answers])
        for key, answer in self.answers.items():
            own = [each for each, keys in asked.items() if key in keys]
            answer.refresh(survey, own, any(each in blocking for each in own))
            if key[0] in ("analyte", "result", "items") and answer.box in self._others.children:
                show(answer.box, not survey or survey.layout != "wide")
        unanswered: list[object] = [each for each in blocking if not asked[each]]
        if self._place in found.errors and not blocking:
            unanswered = [found.errors[self._place]]
        self._errors.value = controls.messages((plain(each, path) for each in unanswered), "error")
        self._account.value = self._understood(account or survey, [q for q in asked if asked[q]])
        self._offer_columns(survey.words if survey else {})

    def _offer_columns(self, words: dict[str, list[str]]) -> None:
        for option, picker in self.pickers.items():
            offered = [name for name in words if option == "where" or _holds_flags(words[name])]
            controls.offer(picker, f"{_BY_HEADING[option]} …", offered)

    def _keys(self, question: Unsettled) -> list[Key]:
        """The controls that answer a question. A component's column is chosen in step 2."""
        option, names = question.option, Message.of(question).subjects
        if option not in READING or (option == "columns" and self._place == "results"):
            return []
        if option in _BY_HEADING:
            about_column = names and question.choices
            return _keys_of_column(option, names[0], question.choices) if about_column else []
        if option == "units" and names:
            return [(option, self._source.sharing(names[0])[0])]
        if option in BY_COMPONENT and (names or option != "units"):
            return [(option, name) for name in names]
        return [(option, "")]

    def _understood(self, found: Account | Survey | None, questions: list[Any]) -> str:
        if found is None:
            return ""
        # A warning that is also a question stands beside its control.
        asked = {Message.of(each).fact for each in questions}
        own = [each for each in found.messages if each.fact not in asked]
        if isinstance(found, Survey):
            table = understood.of_survey(found)
        else:
            table = understood.of_account(found)
            own = [each.changed(place="") for each in own]
        return table + controls.messages(map(plain, merged(own)), "warning")

    def _arrange(self, asked: list[Key]) -> None:
        """Place the controls. One that was asked for stays in sight, so that it can be changed."""
        usual: list[Key] = [(each, "") for each in READING if each not in _ONLY_IF_ASKED]
        for key in (*asked, *usual):
            if key not in self.answers:
                self.answers[key] = Answer(self._session, self._source, key)
        is_open = self._more.selected_index is not None
        for key in asked:
            answer = self.answers[key].box
            in_use = is_open and answer in self._others.children
            if answer not in self._asked.children and not in_use:
                self._asked.children += (answer,)
        boxes = [self.answers[key].box for key in usual if key[0] != "sheet"]
        self._others.children = [each for each in boxes if each not in self._asked.children]


def _holds_flags(words: list[str]) -> bool:
    return len(words) <= _MOST_WORDS and not all(map(notation.is_result, filter(None, words)))


def _keys_of_column(option: str, heading: str, words: list[str]) -> list[Key]:
    if option == "where":
        return [(option, heading)]
    return [(option, heading, word) for word in words if word]
