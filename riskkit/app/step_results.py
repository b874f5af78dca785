"""Step 1: the results to be assessed."""

from .controls import FieldGroup, box, button, card, html, message, show
from .form import Form
from .session import Session
from .table_panel import TablePanel

_MODES = [("A table of results", "table"), ("One item, typed", "item")]


class ResultsStep:
    def __init__(self, session: Session) -> None:
        self._session, self.group = session, FieldGroup(session, session.form)
        self.table = TablePanel(session, "results", "Upload a table")
        self.example = button("Try the example", self._open_example, "rk-last")
        self.clear = button("Start again", self._clear)
        self._item = box(
            "rk-row",
            self.group.text("label", "Item", "wide", "sample or batch number"),
            html(message("Type each reading beside its component in step 2.", "note")),
        )
        head = box("rk-row rk-middle", self.group.switch("mode", _MODES), self.example, self.clear)
        self.box = card(1, "Results", head, self.table.box, self._item)

    def _open_example(self) -> None:
        self._session.replace(Form.example(), undo="loading the example")

    def _clear(self) -> None:
        self._session.replace(Form(), undo="starting again")

    def refresh(self) -> None:
        show(self.clear, self._session.unsaved)
        self.group.refresh()
        self.table.refresh()
        show(self.table.box, self._session.form.mode == "table")
        show(self._item, self._session.form.mode == "item")
