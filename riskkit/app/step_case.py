"""Step 2: components with their limits and uncertainties, sums, and a balance."""

from typing import Any

import ipywidgets as widgets

from ..case import load
from ..support.errors import InputError, collected
from ..tables.survey import Proposal
from ..views.upload_button import Arrival, UploadButton
from . import controls
from .controls import Field, FieldGroup, box, button, card, html, make, message, show
from .entries import Entry
from .quantities import ComponentEntry, SumEntry
from .rows import ComponentRow, SumRow
from .session import Session
from .wording import plain

_ADVICE = (
    "Give the limits of the specification, and each uncertainty as its certificate states it, "
    "with its coverage factor k. A row left empty is not assessed."
)
_OF_REPLICATES = (
    " With replicates, give the uncertainty of a single reading: it is divided by the square root "
    "of their number, but for any systematic part (under More)."
)
_BALANCES = [
    ("none", ""),
    ("one component is the rest", "difference"),
    ("all are scaled to the total", "closure"),
    ("drawn in order; one is the rest", "sequential"),
]


class _BalancePanel:
    def __init__(self, session: Session) -> None:
        self._session, self.group = session, FieldGroup(session, session.form.balance)
        self._members: dict[ComponentEntry, Field] = {}
        self._ticks = box("rk-row rk-members")
        line = box(
            "rk-row",
            self.group.choice("model", "Mass balance", _BALANCES),
            self.group.text("total", "Total", "narrow"),
            self.group.choice("derived", "The rest is"),
        )
        self.box = box("rk-stack rk-balance", line, self._ticks, self.group.message)

    def refresh(self) -> None:
        """Show the balance, with a tick box for each component."""
        form = self._session.form
        named = [(each.name or "(no name)", each) for each in form.components]
        self.group.refresh("members", derived=named)
        show(self.box, form.balance.model)
        show(self.group.fields["derived"].widget, form.balance.model != "closure")
        members = [each for each in form.active if form.balance.model]
        for each in members:
            if each not in self._members:
                tick = make(widgets.Checkbox, "rk-check", indent=False)
                self._members[each] = Field(self._session, tick, each, "in_balance")
            # A label is typeset, so a dollar sign in it must not open a formula.
            self._members[each].widget.description = each.name.replace("$", "＄")
            self._members[each].widget.disabled = each is form.balance.rest
        self._ticks.children = [self._members[each].widget for each in members]


class CaseStep:
    def __init__(self, session: Session) -> None:
        """Make the widgets of step 2."""
        self._session, self.group = session, FieldGroup(session, session.form)
        self.rows: dict[Entry, Any] = {}
        self.balance = _BalancePanel(session)
        self.upload = UploadButton("Load a saved case", ".toml", self._arrived)
        self.upload.add_class("rk-last")
        self.picker = make(widgets.Dropdown, "rk-field rk-wide rk-picker")
        self.picker.observe(self._picked, "value")
        self.add_component = button("+ Component", self._add_component)
        self.add_sum = button("+ Sum", self._add_sum, tooltip="A limit on a total, for instance")
        self.add_balance = button("+ Mass balance", self._add_balance)
        self._components, self._sums = box("rk-stack rk-rows"), box("rk-stack rk-rows")
        self._loading, self._advice, self._messages = html(), html(), html()
        self._proposals: list[Proposal] = []
        title = self.group.text("title", "Material", "wide", "for the report's title")
        replicates = self.group.text("replicates", "Replicates averaged", "medium")
        adding = self.picker, self.add_component, self.add_sum, self.add_balance
        self.box = card(
            2,
            "Limits and uncertainties",
            box("rk-row", title, replicates, self.upload),
            self._loading,
            self._advice,
            self._components,
            self._sums,
            self.balance.box,
            box("rk-row", *adding),
            self.group.message,
            self._messages,
        )

    def _arrived(self, arrival: Arrival) -> None:
        self._loading.value = arrival.refusal and message(arrival.refusal)
        if arrival.path:
            self._session.interject(lambda: self._load(arrival))

    def _load(self, arrival: Arrival) -> None:
        try:
            with collected():  # they are shown with the results
                case = load(str(arrival.path))
        except InputError as error:
            refusal = plain(error, arrival.path)
            self._loading.value = message(refusal, label="Not loaded")
            return
        with self._session.lock:
            form = self._session.form.copy()
            form.load(case)
            self._session.replace(form, undo="loading the case")

    def _picked(self, change: Any) -> None:
        if chosen := [each for each in self._proposals if each.name == change.new]:
            with self._session.editing() as form:
                form.add_component(chosen[0])

    def _add_component(self) -> None:
        with self._session.editing() as form:
            form.add_component()

    def _add_sum(self) -> None:
        with self._session.editing() as form:
            form.add_sum()

    def _add_balance(self) -> None:
        with self._session.editing() as form:
            form.balance.model = "difference"

    def refresh(self) -> None:
        """Show the form's rows, the columns that can be added, and any error in the case."""
        session, form = self._session, self._session.form
        survey = session.findings.surveys.get("results")
        if survey or not form.results.path:
            self._proposals = survey.proposals + survey.others if survey else []
        self.group.refresh("components")
        averaged = form.replicates.strip() != "1"
        self._advice.value = message(_ADVICE + _OF_REPLICATES if averaged else _ADVICE, "note")
        self._refresh_rows()
        self.balance.refresh()
        show(self.add_balance, not form.balance.model)
        unused = [each.name for each in form.unused(self._proposals) if form.mode == "table"]
        controls.offer(self.picker, f"+ From the table ({len(unused)} more)", unused)
        error = session.findings.errors.get("case") if session.current else None
        self._messages.value = (message(str(error)) if error else "") + self._loaded_parts()

    def _refresh_rows(self) -> None:
        form, old = self._session.form, self.rows
        self.rows = {}
        for each in (*form.components, *form.sums):
            kind: Any = SumRow if isinstance(each, SumEntry) else ComponentRow
            self.rows[each] = old.pop(each, None) or kind(self._session, each)
            self.rows[each].refresh([each.name for each in self._proposals])
        self._components.children = [self.rows[each].box for each in form.components]
        self._sums.children = [self.rows[each].box for each in form.sums]
        for row in old.values():
            controls.discard(row.box)

    def _loaded_parts(self) -> str:
        form, case = self._session.form, self._session.findings.case
        parts = ("source",) if form.prior.fitted else ("correlation", "history", "source")
        kept = [f"its {each}" for each in parts if form.loaded and getattr(case, each, None)]
        text = f"Kept from the loaded case, though not shown here: {', '.join(kept)}."
        return message(text, "note") if kept else ""
