"""Step 3: the prior, the decision rule, and what follows from them."""

import math
from typing import Any

import ipywidgets as widgets

from ..support.errors import listed
from .controls import FieldGroup, box, card, html, make, mark, message, show
from .entries import COMMON_RULES
from .session import Session
from .table_panel import TablePanel
from .wording import REMOVE_UNCERTAINTY, plain

_PRIORS = {
    "none": "none: the readings alone",
    "case": "as in the loaded case",
    "results": "fitted to the table of step 1",
    "history": "fitted to another table",
}
_FAMILIES = ("normal", "lognormal", "gamma", "weibull", "mixture")
_RULES = [
    ("simple acceptance", "simple"),
    ("guarded acceptance", "guarded acceptance"),
    ("guarded rejection", "guarded rejection"),
    ("probability of conformance", "conformance"),
    ("root-sum-square guard band", "rss"),
    ("Dobbert's guard band", "dobbert"),
]
_STATEMENTS = [("pass or fail", 2), ("also conditional (ILAC-G8)", 4)]
_BAND = 2  # multiples of U on each side of the slider; a wider band can be typed
_WAITING = "The verdicts and risks appear here when the steps above are complete."
_ABOUT_PRIORS = (
    "A prior describes what production usually gives. It is needed for the global risks, and it "
    "refines each item's risk."
)


class _PriorPanel:
    def __init__(self, session: Session) -> None:
        """Make the widgets for the choice of a prior and for the fit."""
        self._session, self.group = session, FieldGroup(session, session.form.prior)
        self.history = TablePanel(session, "history", "Upload past results")
        families = [("the simplest that fits", ""), *((each, each) for each in _FAMILIES)]
        self._fitting = [
            self.group.choice("distribution", "Distribution", families),
            self.group.check("remove_uncertainty", REMOVE_UNCERTAINTY),
        ]
        self._fit = html(classes="rk-derived")
        self.box = box(
            "rk-stack",
            box("rk-row", self.group.choice("choice", "Prior", size="widest"), *self._fitting),
            self.group.message,
            html(message(_ABOUT_PRIORS, "note")),
            self.history.box,
            self._fit,
        )

    def refresh(self) -> None:
        session, form = self._session, self._session.form
        offered = [key for key in _PRIORS if key != "case" or form.has_loaded_priors]
        self.group.refresh(choice=[(_PRIORS[key], key) for key in offered])
        for each in self._fitting:
            show(each, form.prior.fitted)
        show(self.history.box, form.prior.choice == "history")
        self.history.refresh()
        if session.current:
            error = session.findings.errors.get("prior")
            self._fit.value = message(plain(error)) if error else session.findings.fit_html


class _RulePanel:
    def __init__(self, session: Session) -> None:
        """Make the widgets for the decision rule and the guard band's slider."""
        self._session, self.group = session, FieldGroup(session, session.form.rule)
        group, self._following, self._position = self.group, False, 0.0
        self.slider = make(
            widgets.FloatSlider,
            "rk-slider",
            description="Guard band, in multiples of U",
            min=-_BAND,
            max=_BAND,
            step=0.05,
        )
        self.slider.observe(self._moved, "value")
        ends = "<span>← accept more</span><span>tolerance limit</span><span>accept fewer →</span>"
        self._band = box("rk-stack rk-band", self.slider, html(f'<p class="rk-ends">{ends}</p>'))
        self._messages = html()
        line = box(
            "rk-row",
            group.choice("name", "Decision rule", _RULES),
            group.choice("statements", "Statements", _STATEMENTS),
            group.text("probability", "Accept from, per cent"),
            group.text("r", "Guard band, in U"),
            group.text("k", "k of that U", "narrow"),
            group.choice(
                "u_at",
                "Per cent taken at",
                [("the limit", "limit"), ("the reading", "reading")],
                "medium",
            ),
        )
        common = [*((each, each) for each in COMMON_RULES), ("another rule, as set below", "")]
        common_line = box(
            "rk-row", group.choice("common", "What the rule does", common, "sentence")
        )
        stated = group.check("use_stated", "Use the acceptance limits given in step 2")
        self.box = box(
            "rk-stack rk-part", common_line, line, group.message, self._band, stated, self._messages
        )

    def _moved(self, change: Any) -> None:
        with self._session.lock:
            if not self._following:
                self._position = change.new
                with self._session.editing() as form:
                    form.rule.band = change.new

    def refresh(self) -> None:
        """Show the fields that this rule uses, and move the slider to its guard band."""
        session, rule = self._session, self._session.form.rule
        guarded = rule.name.startswith("guarded")
        width = "Guard band, in U" if guarded else "Conditional zone, in U"
        self.group.fields["r"].widget.description = width
        self.group.refresh()
        for key in ("r", "k", "probability", "u_at"):
            show(self.group.fields[key].widget, rule.uses(key))
        show(self._band, guarded or rule.name == "simple")
        if math.isfinite(rule.band) and not math.isclose(rule.band, self._position, abs_tol=1e-6):
            self._follow(rule.band)
        stated = [each.name for each in session.form.quantities if each.states_acceptance]
        show(self.group.fields["use_stated"].widget, stated)
        error = session.findings.errors.get("rule") if session.current else None
        mark(self.group.fields["name"].widget, "rk-wrong", error)
        fact = f"The rule does not move the acceptance limits of {listed(stated)}."
        note = message(fact, "note") if stated and rule.use_stated else ""
        self._messages.value = (message(plain(error)) if error else "") + note

    def _follow(self, band: float) -> None:
        self._following, self._position = True, band
        reach = max(_BAND, math.ceil(abs(band)))
        with self.slider.hold_trait_notifications():
            self.slider.min, self.slider.max, self.slider.value = -reach, reach, band
        self._following = False


class DecisionStep:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.prior, self.rule = _PriorPanel(session), _RulePanel(session)
        self.outcome = html(classes="rk-outcome")
        self.box = card(3, "Rule and verdicts", self.prior.box, self.rule.box, self.outcome)

    def refresh(self) -> None:
        session = self._session
        self.prior.refresh()
        self.rule.refresh()
        mark(self.outcome, "rk-outdated", not session.current and session.outcome)
        if error := session.findings.errors.get("outcome"):
            self.outcome.value = message(plain(error)) if session.current else ""
        else:
            self.outcome.value = session.outcome or message(_WAITING, "empty")
