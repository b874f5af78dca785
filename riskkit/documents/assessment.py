"""One case and one table, assessed: what `riskkit assess` prints and a report shows."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from .. import case_files
from ..case import Case, standard_frame
from ..engine.estimate import Estimate
from ..fitting.interval import fit_warnings, global_rtol, interval_of, interval_table
from ..risks.checks import need_priors
from ..risks.results import GLOBAL, GlobalRisks, SpecificRisks
from ..support import disk
from ..support.display import Section
from ..support.errors import InputError, at, collected
from ..support.messages import Message, Wording, in_python, merged
from ..tables.account import Account, places_of
from ..tables.export import FIRST_SHEET, workbook
from ..tables.frames import written_places
from ..tables.results import inspect_results
from .report_items import AssessedItems
from .report_warnings import check_share

GivenResults: TypeAlias = pd.DataFrame | Account | disk.PathLike | None


@dataclass(frozen=True)
class SourceFile:
    """A file that was read, and the SHA-256 of the bytes that it gave."""

    name: str
    sha256: str


@dataclass(frozen=True, eq=False)
class Assessment:
    case: Case
    case_file: SourceFile | None
    table: pd.DataFrame | None
    account: Account | None  # None unless the table came from a file
    rtol: float
    overall: GlobalRisks | None
    no_prior: Message | None  # why there are no global risks
    specific: SpecificRisks | None
    warnings: list[str]

    @property
    def global_rtol(self) -> float:
        return global_rtol(self.case, self.rtol)

    @cached_property
    def items(self) -> AssessedItems | None:
        if self.table is None or self.specific is None:
            return None
        places = places_of(self.account) if self.account else written_places(self.table)
        return AssessedItems(self.case, self.table, self.specific, places)

    @cached_property
    def interval(self) -> pd.DataFrame | None:
        """The interval of the global risks for fitted priors. It can take some seconds."""
        with collected():
            return self.overall and interval_of(self.case, risks=self.overall)

    @cached_property
    def interval_shown(self) -> list[Section]:
        """The interval as a table of text, and a sentence on its origin; or nothing."""
        return [] if self.interval is None else interval_table(self.case, self.overall)

    @property
    def all_warnings(self) -> list[Message]:
        """The warnings, with those of the fit that the priors came from."""
        return list(map(Message.of, dict.fromkeys(self.warnings + fit_warnings(self.case))))

    @property
    def short_warnings(self) -> list[Message]:
        """The warnings merged, and without the name of the table, since there is only one."""
        source = self.account.source if self.account else ""
        return merged(
            each.changed(place="") if each.place == source else each for each in self.all_warnings
        )

    def verdicts(self) -> pd.DataFrame:
        """A row for each item: its statement, decision and risk, then each reading and its own."""
        if self.items is None:
            raise InputError("verdicts need a table of results; give one.")
        return self.items.verdicts()

    def verdicts_workbook(self) -> bytes:
        """An xlsx file: the verdicts, and on a second sheet the rule and the warnings."""
        case = self.case
        records = [("Decision rule", f"{case.rule_text}.")]
        records += [("Sum", each.definition) for each in case.sums]
        for each in case.quantities:
            records += [(f"Tolerance of {each.label}", str(each.tolerance))]
            records += [(f"Acceptance of {each.label}", each.acceptance_text)]
        records += [("Warning", each.stated) for each in self.short_warnings]
        messages = pd.DataFrame(records, columns=["subject", "text"]).set_index("subject")
        return workbook({FIRST_SHEET: self.verdicts(), "Rule and warnings": messages})

    def as_json(self, wording: Wording = in_python) -> dict[str, Any]:
        warnings = [each.worded(wording) for each in (*self.all_warnings, self.no_prior) if each]
        return {
            "global": self.overall and _global_json(self.overall),
            "specific": _specific_json(self.specific) if self.specific else [],
            "warnings": warnings,
            "interval": None if self.interval is None else self.interval.to_dict("index"),
        }


def _plain(estimate: Estimate) -> dict[str, float] | None:
    if math.isnan(estimate.value):
        return None
    return {"value": float(estimate.value), "error": float(estimate.error)}


def _global_json(overall: GlobalRisks) -> dict[str, Any]:
    def four(risks: GlobalRisks) -> dict[str, Any]:
        return {key: _plain(getattr(risks, key)) for key in GLOBAL}

    particular = {name: four(each) for name, each in overall.particular.items()}
    return four(overall) | {"particular": particular}


def _specific_json(risks: SpecificRisks) -> list[dict[str, Any]]:
    return [
        {
            "item": item,
            "accepted": bool(risks.accepted[k]) if risks.accepted[k] or risks.rejected[k] else None,
            "statement": str(risks.statement[k]),
            "risk": _plain(risks.risk[k]),
            "conformance": _plain(risks.conformance[k]),
        }
        for k, item in enumerate(risks.labels.tolist())
    ]


def _case(given: Case | disk.PathLike) -> tuple[Case, SourceFile | None]:
    if isinstance(given, Case):
        return given, None
    data = case_files.read(given)
    with at(given):
        case = case_files.parse(Case, data)
    return case, SourceFile(case_files.locate(given).name, disk.checksum(data))


def _table(
    results: GivenResults, case: Case, reading: dict[str, Any]
) -> tuple[pd.DataFrame | None, Account | None, list[str]]:
    """The table, the account of its file, and the warnings from reading it."""
    if isinstance(results, str | os.PathLike):
        results = inspect_results(results, case, **reading)
    elif reading:
        raise InputError(
            f"{', '.join(reading)} is for reading a file of results; give one, or leave it out."
        )
    if isinstance(results, Account):
        return results.frame, results, list(results.messages)
    if isinstance(results, pd.DataFrame):
        return standard_frame(results, case), None, results.attrs.get("warnings", [])
    if results is not None:
        raise InputError("give the results as a file name or a DataFrame, one row to an item.")
    return None, None, []


def _no_prior(case: Case) -> Message | None:
    try:
        need_priors(case)
    except InputError as error:
        return Message.of(error)
    return None


def assess(
    case: Case | disk.PathLike, results: GivenResults = None, *, rtol: float = 1e-3, **reading: Any
) -> Assessment:
    """Calculate the global and the specific risks, as far as the case and results allow.

    `reading` holds keywords of `read_results`. Warnings are kept in the result, and not issued.
    """
    place, overall, specific = "case" if isinstance(case, Case) else case, None, None
    with collected() as messages:
        case, case_file = _case(case)
        table, account, of_table = _table(results, case, reading)
        if no_prior := _no_prior(case):
            if table is None:
                raise InputError(no_prior.at(place))
            flat = "Specific risks use a flat prior where there is none."
            no_prior = no_prior.changed(fact=f"{no_prior.fact} {flat}").at(place)
        else:
            overall = case.global_risks(rtol=global_rtol(case, rtol))
            overall.to_frame()  # calculates the particular risks, which may add warnings
        if table is not None:
            specific = case.specific_risks(table, rtol=rtol)
        if overall and specific:
            check_share(overall, specific)
    warnings = list(dict.fromkeys([*of_table, *messages, *case.messages]))
    return Assessment(case, case_file, table, account, rtol, overall, no_prior, specific, warnings)
