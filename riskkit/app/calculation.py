"""Calculate the form's results with the library. A step is repeated only if its inputs change."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from ..case import Case
from ..documents.assessment import Assessment, assess
from ..fitting.fit import Fit, fit
from ..model.rule import Rule
from ..model.table_options import BY_COMPONENT
from ..support.errors import InputError, collected
from ..tables.account import Account
from ..tables.options import Unsettled
from ..tables.results import inspect_results
from ..tables.survey import Survey, survey
from . import outcome
from .form import Request
from .source import TableFile

Found = TypeVar("Found")


@dataclass
class FormResults:
    """All that was calculated from one state of the form.

    `surveys` and `accounts` have the keys "results" and "history". `errors` has those keys, and
    "case", "prior", "rule" and "outcome".
    """

    surveys: dict[str, Survey] = field(default_factory=dict)
    accounts: dict[str, Account] = field(default_factory=dict)
    errors: dict[str, InputError] = field(default_factory=dict)
    fit: Fit | None = None
    fit_html: str = ""
    case: Case | None = None
    assessment: Assessment | None = None

    def questions(self, place: str) -> list[Unsettled]:
        """What must be answered before this table can be read."""
        if place in self.errors:
            return getattr(self.errors[place], "questions", [])
        return self.surveys[place].questions if place in self.surveys.keys() - self.accounts else []

    @contextmanager
    def blaming(self, place: str) -> Iterator[None]:
        self.errors.pop(place, None)
        try:
            yield
        except InputError as error:
            self.errors[place] = error


class Calculation:
    """Runs the steps. It calls `begin` before each slow one, which may raise to stop it."""

    def __init__(self, begin: Callable[[str], None]) -> None:
        self._begin = begin
        self._last: dict[str, tuple[Any, Any]] = {}

    def _step(self, activity: str, inputs: Any, work: Callable[[], Found]) -> Found:
        if activity not in self._last or self._last[activity][0] != inputs:
            self._begin(activity)
            try:
                with collected():  # each result carries its own warnings
                    self._last[activity] = inputs, work()
            except InputError as error:  # a large file is slow to refuse, too
                self._last[activity] = inputs, error
        if isinstance(found := self._last[activity][1], InputError):
            raise found
        return found

    @staticmethod
    def _tables(request: Request) -> dict[str, TableFile]:
        given = {"results": request.table, "history": request.history}
        return {place: table for place, table in given.items() if table}

    def look(self, request: Request) -> FormResults:
        """Survey the uploaded files, without a case."""
        found = FormResults()
        for place, table in self._tables(request).items():
            options = {key: each for key, each in table.options.items() if key not in BY_COMPONENT}
            with found.blaming(place):
                work, inputs = partial(survey, table.path, **options), (table.path, options)
                found.surveys[place] = self._step(f"Opening the {place}", inputs, work)
        return found

    def finish(self, request: Request, found: FormResults) -> None:
        """Make the case, read the tables, fit and assess, as far as the form is complete."""
        case = None
        if request.arguments is not None:
            with found.blaming("case"), collected():
                case = Case(**request.arguments)
        if case is None:
            return
        self._read(request, case, found)
        if request.fitting is not None:
            with found.blaming("prior"):
                self._fit(request, case, found)
            if found.fit is None:
                return
            case = found.fit.case
        if request.rule:
            with found.blaming("rule"), collected():
                found.case = _completed(case, request)
        if found.case and request.complete and not found.errors:
            with found.blaming("outcome"):
                self._assess(request, found.case, found)

    def _read(self, request: Request, case: Case, found: FormResults) -> None:
        """Read the results and the history for this case."""
        for place, table in self._tables(request).items():
            columns = request.columns
            if place == "history":  # which may head a column by the component's name instead
                seen, names = found.surveys.get(place), set[str]()
                if seen and seen.proposals:
                    names = {*seen.headings, *(each.name for each in seen.proposals)}
                columns = {name: each for name, each in columns.items() if each in names}
            options = table.options | {"columns": columns | table.options.get("columns", {})}
            with found.blaming(place):
                work = partial(inspect_results, table.path, case, **options)
                inputs = table.path, case, options
                found.accounts[place] = self._step(f"Reading the {place}", inputs, work)

    def _fit(self, request: Request, case: Case, found: FormResults) -> None:
        if not (account := found.accounts.get(request.fit_to)):
            return
        # An account compares by identity, and is read anew whenever the case changes.
        work = partial(fit, case, account.frame, **request.fitting or {})
        fitted = found.fit = self._step("Fitting the priors", (account, request.fitting), work)
        found.fit_html = self._step("Drawing the fits", fitted, partial(outcome.of_fit, fitted))

    def _assess(self, request: Request, case: Case, found: FormResults) -> None:
        self._begin("Calculating the risks")
        results = found.accounts.get("results") if request.item is None else request.item
        assessment = assess(case, results)
        # The reader of a report must know how the past results were read, too.
        if history := found.accounts.get("history"):
            assessment.warnings.extend(history.messages)
        found.assessment = assessment


def _completed(case: Case, request: Request) -> Case:
    """The case with its rule and the description of its table, as it is to be saved."""
    loaded = request.loaded
    # Simple acceptance needs no rule, and without one the file may stay in format 1.
    rule = request.rule if request.rule != Rule("simple") or (loaded and loaded.rule) else None
    case = case.replace(rule=rule, table=request.description)
    return loaded if loaded and case == loaded else case  # which is saved with its comments
