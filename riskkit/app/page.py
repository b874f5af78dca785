"""The whole form: four steps, and a status bar."""

from html import escape
from typing import Any

from . import controls
from .controls import box, button, html, inert, mark, show
from .download_button import STATIC
from .entries import Problem
from .form import Form
from .session import Session
from .step_case import CaseStep
from .step_decision import DecisionStep
from .step_download import DownloadStep
from .step_results import ResultsStep

_HEAD = (
    "<h1>riskkit</h1><p>Does it pass, and how likely is that verdict to be wrong? "
    "Your data stay on this computer.</p>"
)
_STEP_OF = {"results": 1, "case": 2, "history": 3, "prior": 3, "rule": 3, "outcome": 3}


class Page:
    """The form of `riskkit app`. It shows itself in JupyterLab too."""

    def __init__(self) -> None:
        """Make the four steps and the bar, for an empty form."""
        self.session = Session(self._refresh, self._refresh_status)
        self.download = DownloadStep(self.session)
        self.status = html(classes="rk-grow")
        self.undo = button("Undo", self.session.undo)
        self._steps, self._built_for = box("rk-stack rk-steps"), Form()
        style = (STATIC / "app.css").read_text(encoding="utf-8")
        self.box = box(
            "rk-app rk-stack",
            html(f"<style>{style}</style>{_HEAD}", "rk-head"),
            self._steps,
            self.download.box,
            box("rk-status rk-row rk-middle", self.status, self.undo),
        )
        self._refresh()

    def _build(self) -> None:
        session, old = self.session, self._steps.children
        self.results, self.case = ResultsStep(session), CaseStep(session)
        self.decision, self._built_for = DecisionStep(session), session.form
        self._refresh()
        self._steps.children = [self.results.box, self.case.box, self.decision.box]
        for each in old:
            controls.discard(each)

    def _refresh(self) -> None:
        session = self.session
        if self._built_for is not session.form:
            return self._build()
        mark(self.box, "rk-stale", not session.current)
        mark(self.box, "rk-unsaved", session.unsaved)
        self.download.refresh()
        for step in (self.decision, self.case, self.results):
            step.refresh()
        self.undo.description = session.undoing
        show(self.undo, session.previous)
        self._refresh_status()

    def _refresh_status(self) -> None:
        if activity := self.session.activity:
            value = "" if activity.share is None else f' value="{activity.share:.3f}"'
            kind, text = "busy", f"<progress{value}></progress>{escape(activity.text)}…"
        else:
            kind, text = self._standing()
        self.status.value = inert(f'<p class="rk-is-{kind}" role="status">{text}</p>')

    def _standing(self) -> tuple[str, str]:
        found = self.session.findings
        if found.assessment:
            items = found.assessment.items
            return "done", escape(items.headline) if items else "The global risks are in step 3."
        problems = self.session.form.all_problems()
        problems += [(_STEP_OF[place], Problem("")) for place in found.errors]
        step, first = min(problems, key=lambda each: (each[1].pending, each[0]))
        link = f'<a href="#rk-step-{step}">step {step}</a>'
        if first.pending:
            return "waiting", f"Next, in {link}: {escape(first.text)}"
        return "wrong", f"Something in {link} needs your attention."

    def __repr__(self) -> str:
        return "<the form of riskkit app; it needs JupyterLab or Voilà>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return self.box._repr_mimebundle_(**options) | {"text/plain": repr(self)}
