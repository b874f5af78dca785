"""One user's form, and the results that belong to it. Nothing here is a widget."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from ..support.errors import InputError, collected
from ..support.progress import listening
from . import outcome
from .calculation import Calculation, FormResults
from .form import Form, Request
from .worker import Superseded, Task, Worker

PAUSE = 0.15  # seconds without a keystroke before the work starts
_BETWEEN_REPORTS = 0.2  # seconds; more frequent messages would slow the browser down


@dataclass(frozen=True)
class Activity:
    text: str
    share: float | None = None  # of the work that is done, where that is known


class Session:
    """The form and its results, which agree only while `current` is true.

    The kernel's threads change the form, and the worker's thread changes the results. Each holds
    `lock` meanwhile.
    """

    def __init__(self, show: Callable[[], None], show_activity: Callable[[], None]) -> None:
        self.lock, self.worker = threading.RLock(), Worker()
        self.form, self.findings, self.outcome = Form(), FormResults(), ""
        self.current, self.unsaved = True, False
        self.activity: Activity | None = None
        self.previous: Form | None = None
        self.undoing = ""  # what a return to the previous form would do
        self._show, self._show_activity = show, show_activity
        self._task, self._reported = Task(), 0.0
        self._calculation = Calculation(self.begin)
        self.form.request()

    @contextmanager
    def editing(self, undo: str = "") -> Iterator[Form]:
        """Change the form inside this context. `undo` names a change that discards something."""
        with self.lock:
            if undo and self.unsaved:
                self.previous, self.undoing = self.form.copy(), f"Undo {undo}"
            yield self.form
            self.unsaved = True
            self._restart()

    def replace(self, form: Form, undo: str) -> None:
        with self.editing(undo):
            self.form = form

    def undo(self) -> None:
        """Exchange the form with the previous one, so that this can be undone as well."""
        with self.editing():
            if self.previous:
                self.form, self.previous = self.previous, self.form
                verb, _, what = self.undoing.partition(" ")
                self.undoing = f"{'Redo' if verb == 'Undo' else 'Undo'} {what}"

    def interject(self, work: Callable[[], None]) -> None:
        """Run short work on the worker's thread, ahead of any long calculation."""
        with self.lock:
            self.worker.insist(work)
            self._restart()

    def _restart(self) -> None:
        self.worker.supersede()
        self.current, self.activity = False, Activity("Updating")
        self.submit(partial(self._calculate, self.form.request()))
        self._show()

    def submit(self, work: Callable[[], None]) -> None:
        """Run the work on the worker's thread. It stops if the form changes."""

        def run(task: Task) -> None:
            self._task = task
            try:
                with collected(), listening(self._advance):
                    work()
            except Exception as error:  # otherwise the page would wait for ever
                self._fail(error)
            with self.publishing():
                self.activity = None

        self.worker.submit(run)

    @contextmanager
    def publishing(self) -> Iterator[None]:
        """For the worker: change what is shown, unless the form has changed meanwhile."""
        with self.lock:
            self._task.check()
            yield
            self._show()

    def _fail(self, error: Exception) -> None:
        cause = traceback.format_exception_only(error)[-1].strip()
        failure = InputError(f"riskkit itself failed on these inputs ({cause}).")
        with self.publishing():
            self.findings = FormResults(errors={"outcome": failure})
            self.outcome, self.current = "", True

    def begin(self, text: str, share: float | None = None) -> None:
        """For the worker: say what it is doing."""
        with self.lock:
            self._task.check()
            self.report(Activity(text, share))

    def report(self, activity: Activity | None) -> None:
        with self.lock:
            self.activity, self._reported = activity, time.monotonic()
            self._show_activity()

    def _advance(self, label: str, done: int, total: int | None) -> None:
        self._task.check()
        if self.activity and time.monotonic() > self._reported + _BETWEEN_REPORTS:
            self.begin(self.activity.text, done / total if total else None)

    def _calculate(self, request: Request) -> None:
        """Calculate and show the results of a request, and then the slower interval."""
        self._task.check(after=PAUSE)
        found = self._calculation.look(request)
        self._propose(found)
        self._calculation.finish(request, found)
        self._share_units(found)
        shown = outcome.of_assessment(
            found.assessment, with_interval=False, fitted_here=bool(found.fit)
        )
        with self.publishing():
            self.findings, self.outcome, self.current = found, shown, True
        if found.assessment and found.assessment.case.history:
            self.begin("Calculating the interval of the global risks")
            shown = outcome.of_assessment(
                found.assessment, with_interval=True, fitted_here=bool(found.fit)
            )
            with self.publishing():
                self.outcome = shown

    def _share_units(self, found: FormResults) -> None:
        """Start again if a component's question on its unit was answered for another."""
        with self.lock:
            self._task.check()
            for place in ("results", "history"):
                if getattr(self.form, place).share_units(found.questions(place)):
                    self._restart()
                    raise Superseded

    def _propose(self, found: FormResults) -> None:
        """Offer a new table's columns in the form, and then start again."""
        survey = found.surveys.get("results")
        with self.lock:
            self._task.check()
            if survey and self.form.is_new(survey.proposals):
                self.form.propose(survey.proposals)
                self._restart()
                raise Superseded
