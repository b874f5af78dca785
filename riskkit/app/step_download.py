"""Step 4: the report, the case file and the verdicts, through the browser's downloads."""

from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets

from .. import case_files
from ..case import Case
from ..documents.report import as_html, as_pdf
from ..model.report_fields import LABELS, LASTING, ReportFields
from ..support.errors import InputError
from .calculation import FormResults
from .controls import box, card, html, make, message
from .download_button import DownloadButton
from .session import Session
from .wording import plain

_LINES = (
    ("laboratory", "address", "signatory"),
    ("specification", "method"),
    ("customer", "number", "sample"),
    ("sampled", "received", "tested", "remarks"),
)
_DOCUMENTS = {
    "report.pdf": "Report (PDF)",
    "report.html": "Report (web page)",
    "verdicts.xlsx": "Verdicts (xlsx)",
    "case.toml": "Case file",
}
_NOTE = (
    "The case file holds how the table is read, steps 2 and 3, and the first two lines of fields "
    "here. Load it next time, and only the results are new."
)


def _saved_case(found: FormResults, fields: ReportFields) -> Case:
    """The case with the fields that stay the same from day to day."""
    assert found.case
    before = found.case.report or ReportFields()
    after = replace(before, **{key: getattr(fields, key) for key in LASTING})
    if after == before:
        return found.case
    return found.case.replace(report=None if after == ReportFields() else after)


def _document(name: str, found: FormResults, fields: ReportFields) -> bytes:
    """The content of one of the downloads."""
    case = _saved_case(found, fields)
    if name == "case.toml":
        return case_files.as_text(case).encode()
    assert found.assessment
    if name == "verdicts.xlsx":
        return found.assessment.verdicts_workbook()
    # A report records the checksum of the case as it is saved.
    assessment = found.assessment if case is found.case else replace(found.assessment, case=case)
    if name == "report.pdf":
        return as_pdf(assessment, fields)
    return as_html(assessment, fields).encode()


class DownloadStep:
    def __init__(self, session: Session) -> None:
        """Make the report's fields and a button for each document."""
        self._session, self._form = session, session.form
        self.fields = {
            key: make(widgets.Text, "rk-field rk-grow", description=label)
            for key, label in LABELS.items()
        }
        for key, widget in self.fields.items():
            widget.observe(partial(self._typed, key), "value")
        self.buttons = {
            name: DownloadButton(label, partial(self._clicked, name))
            for name, label in _DOCUMENTS.items()
        }
        self.message = html()
        self.box = card(
            4,
            "Download",
            *(box("rk-row", *(self.fields[key] for key in line)) for line in _LINES),
            box("rk-row rk-downloads", *self.buttons.values()),
            self.message,
            html(message(_NOTE, "note")),
        )

    def _ready(self, name: str) -> bool:
        found = self._session.findings
        verdicts = found.assessment and found.assessment.specific
        needed = {"case.toml": found.case, "verdicts.xlsx": verdicts}.get(name, found.assessment)
        return self._session.current and bool(needed)

    def _clicked(self, name: str) -> None:
        with self._session.lock:
            if self._ready(name):  # the form may have changed since the click
                self.message.value = ""
                self._session.submit(partial(self._write, name))

    def _typed(self, key: str, change: Any) -> None:
        """Keep a report's field. It changes no result, so nothing is calculated again."""
        with self._session.lock:
            if change.new != self._session.form.report.get(key, ""):
                self._session.form.report[key], self._session.unsaved = change.new, True

    def _filled(self) -> ReportFields:
        with self._session.lock:
            return ReportFields(
                **{key: each.strip() for key, each in self._session.form.report.items()}
            )

    def _write(self, name: str) -> None:
        """Write one document and send it to the browser."""
        session, fields = self._session, self._filled()
        session.begin(f"Writing {name}")
        try:
            data = _document(name, session.findings, fields)
        except InputError as error:
            self.message.value = message(plain(error))
            return
        if fields != self._filled():  # the user changed a field meanwhile
            return self._write(name)
        with session.publishing():
            form = session.form
            stem = form.results.path.stem if form.mode == "table" and form.results.path else ""
            subject = form.title if name == "case.toml" else fields.number or stem or form.label
            self.buttons[name].deliver(f"{subject} {name}".strip(), data)

    def refresh(self) -> None:
        if self._form is not self._session.form:  # otherwise the user may be typing in a field
            self._form = self._session.form
            for key, widget in self.fields.items():
                widget.value = self._form.report.get(key, "")
        for name, each in self.buttons.items():
            each.disabled = not self._ready(name)
