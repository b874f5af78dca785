"""One line of the form for each component and each sum."""

from html import escape
from typing import Any

from ..model.interval import NO_LIMITS
from ..model.uncertainty import Uncertainty
from ..support.messages import Message
from ..tables.options import Unsettled
from . import controls
from .controls import FieldGroup, box, button, html, mark, message, show
from .quantities import ComponentEntry, QuantityEntry, SumEntry
from .session import Session

_KINDS = [("± in the unit", "absolute"), ("± per cent", "relative"), ("factor (×, ÷)", "factor")]
_BASES = [("the reading", "measured"), ("the true value", "true"), ("the prior's mean", "mean")]
_BOUNDS = [
    ("anything from 0 to x; may be undecided", ""),
    ("0 (lower bound)", "lower"),
    ("x/2 (middle bound)", "middle"),
    ("x (upper bound)", "upper"),
]


class _Row:
    """The line for one quantity. Its rare fields are made when they are first unfolded."""

    bases = _BASES
    rare = (
        *("plus_absolute", "plus_relative", "shared_absolute", "shared_relative"),
        *("accept_lower", "accept_upper", "decimals"),
        *("maximum_uncertainty", "bias", "dof", "least", "most"),
    )

    def __init__(self, session: Session, entry: QuantityEntry, classes: str) -> None:
        self.session, self.entry, self.group = session, entry, FieldGroup(session, entry)
        self._more, self._summary = box("rk-row rk-more rk-hidden"), html()
        self.toggle = button("More", self._toggle, "rk-quiet", "Further fields")
        self.remove = button("✕", self._remove, "rk-quiet", "Remove this row")
        line = box(f"rk-line {classes}", *self._fields(), self.toggle, self.remove)
        parts = line, self._more, self.group.message, self._summary
        self.box = box("rk-stack rk-quantity", *parts)

    def _fields(self) -> list[Any]:
        raise NotImplementedError

    def _limits(self) -> list[Any]:
        return [self.group.text("lower", "Lower limit"), self.group.text("upper", "Upper limit")]

    def _rare_fields(self) -> list[Any]:
        text = self.group.text
        return [
            self.group.choice("of", "Per cent is of", self.bases, "medium"),
            text("plus_absolute", "Further, in the unit", hint="in quadrature"),
            text("plus_relative", "Further, per cent", hint="in quadrature"),
            text("shared_absolute", "Systematic, in the unit"),
            text("shared_relative", "Systematic, per cent"),
            text("accept_lower", "Accept from", hint="by the rule"),
            text("accept_upper", "Accept up to", hint="by the rule"),
            text("decimals", "Round to decimals", hint="no rounding"),
        ]

    def _toggle(self) -> None:
        with self.session.lock:
            self._unfold(self.toggle.description == "More")

    def _unfold(self, wanted: bool) -> None:
        if not self._more.children:
            self._more.children = self._rare_fields()
        self.toggle.description = "Less" if wanted else "More"
        show(self._more, wanted)

    def _remove(self) -> None:
        with self.session.editing(undo="removing the row") as form:
            form.remove(self.entry)

    def _refresh(self, facts: list[str], **options: Any) -> None:
        """Show the entry's fields, its problems, and a line of facts."""
        entry = self.entry
        if set(entry.problems) & set(self.rare):
            self._unfold(True)
        self.group.refresh(**options)
        if entry.states_acceptance:
            sides = {"from": entry.accept_lower, "up to": entry.accept_upper}
            facts.append(
                "accept " + " ".join(f"{key} {each}" for key, each in sides.items() if each)
            )
        if entry.decimals:
            facts.append(f"rounded to {entry.decimals} decimals")
        said = "" if entry.problems else " · ".join(facts)
        self._summary.value = said and controls.inert(f'<p class="rk-facts">{escape(said)}</p>')


class ComponentRow(_Row):
    entry: ComponentEntry

    def __init__(self, session: Session, entry: ComponentEntry) -> None:
        super().__init__(session, entry, "rk-component")

    def _fields(self) -> list[Any]:
        text, choice = self.group.text, self.group.choice
        return [
            text("name", "Name"),
            text("unit", "Unit"),
            choice("column", "Column"),
            text("reading", "Reading"),
            *self._limits(),
            text("size", "Uncertainty"),
            choice("kind", "Stated as", _KINDS),
            text("k", "k"),
        ]

    def _rare_fields(self) -> list[Any]:
        text = self.group.text
        return [
            *super()._rare_fields(),
            text("maximum_uncertainty", "Maximum U, in the unit", hint="no maximum"),
            text("bias", "Bias"),
            text("dof", "Degrees of freedom"),
            text("least", "Least possible value"),
            text("most", "Greatest possible value"),
            self.group.check("truncated", "Readings stay within the possible values"),
        ]

    def refresh(self, columns: list[str]) -> None:
        """Show the entry. `columns` are the table's columns that can be chosen."""
        form, entry, fields = self.session.form, self.entry, self.group.fields
        calculated = entry is form.balance.rest and not entry.size.strip()
        for key, mode in (("column", "table"), ("reading", "item")):
            show(fields[key].widget, form.mode == mode)
            fields[key].widget.disabled = calculated
        mark(self.box, "rk-idle", entry not in form.active)
        question = self._question()
        offered = [*(question.choices if question else []), *columns, entry.column]
        named = [(each, each) for each in dict.fromkeys(offered) if each]
        facts = ["the rest of the balance", *self._facts()] if calculated else self._facts()
        self._refresh(facts, column=[("by its name", ""), *named])
        if question:
            fields["column"].widget.add_class("rk-wrong")
            self.group.message.value += message("choose the column that holds it.", label="Column")

    def _question(self) -> Unsettled | None:
        """The reader's question, if it cannot tell which column is this component's."""
        questions = self.session.findings.questions("results") if self.session.current else []
        own = (each for each in questions if self.entry.name.strip() in Message.of(each).subjects)
        return next((each for each in own if each.option == "columns"), None)

    def _facts(self) -> list[str]:
        """What the folded fields say, in words."""
        if not (made := self.entry.made):
            return []
        facts = []
        if (given := made.uncertainty) and given != Uncertainty(given.absolute or 1, k=given.k):
            facts.append(f"{'U' if given.k != 1 else 'u'}: {given}")
        if made.range != NO_LIMITS:
            facts.append(f"possible values {made.range}")
        if made.maximum_uncertainty:
            facts.append(f"maximum U {made.maximum_uncertainty:g}")
        if made.prior and self.session.form.prior.choice == "case":
            facts.append(f"prior {made.prior}")
        return facts


class SumRow(_Row):
    bases = _BASES[:2]  # a sum has no prior

    def __init__(self, session: Session, entry: SumEntry) -> None:
        super().__init__(session, entry, "rk-sum")
        second_line = box(
            "rk-row rk-of-sum",
            self.group.choice("censored", "A result “<x” counts as", _BOUNDS, "widest"),
            self.group.text("size", "Uncertainty of the sum", hint="from its members"),
            self.group.choice("kind", "Stated as", _KINDS, "medium"),
            self.group.text("k", "k", "narrow"),
        )
        self.box.children = (self.box.children[0], second_line, *self.box.children[1:])

    def _fields(self) -> list[Any]:
        text = self.group.text
        expression = text("expression", "Sum of", hint="A + B + 0.5 × C")
        return [text("name", "Name"), text("unit", "Unit"), expression, *self._limits()]

    def refresh(self, columns: list[str]) -> None:
        self._refresh([])
