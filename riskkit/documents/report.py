"""One assessment as a page that a laboratory can sign (ISO/IEC 17025 §7.8.6)."""

from __future__ import annotations

import dataclasses
import datetime
from typing import Any

from ..case import Case
from ..model.report_fields import LABELS, ReportFields
from ..risks.results import GLOBAL
from ..support import disk
from ..support.errors import InputError, collected, warn
from . import pages, report_layout, report_pictures, report_record, report_warnings, report_words
from .assessment import Assessment, GivenResults, assess
from .report_items import HIGH_RISK

_MOST_SIMULATED = 4  # components, in a report without results
_PRINT_DPI = 192


def _of_many(found: Assessment, warnings: list[str], fields: ReportFields) -> dict[str, object]:
    assert found.items
    items = found.items
    attention, left_out = report_layout.first_items(found, fields, warnings)
    quantities = range(len(found.case.quantities))
    return {
        "attention": attention,
        "left_out": left_out,
        "results": report_layout.results_table(items),
        "histograms": [report_pictures.histogram_of(items, i) for i in quantities],
    }


def _of_one(found: Assessment) -> dict[str, object]:
    assert found.items
    items, quantities = found.items, range(len(found.case.quantities))
    return {"results": [report_pictures.result_of(items, i) for i in quantities]}


def _of_none(found: Assessment) -> dict[str, object]:
    """The figure for a report without results: simulated items."""
    from ..views import Outcomes, Panels  # Matplotlib is slow to load, and only needed here

    assert found.overall
    own = found.overall.particular
    names = sorted(own, key=lambda name: -own[name].consumer.value)[:_MOST_SIMULATED]
    caption = "Simulated production, for the components with the greatest consumer's risks."
    try:
        panels = [Outcomes(found.case, name) for name in own if name in names]
    except InputError:  # too truncated to simulate
        return {"figure": ""}
    picture = Panels(*panels).picture(dpi=_PRINT_DPI)
    return {"figure": pages.figure(picture.png, caption, picture.alt)}


def as_html(found: Assessment, fields: ReportFields | None = None) -> str:
    """One self-contained page, with no script. Without `fields` it has those of the case."""
    fields = fields or found.case.report or ReportFields()
    facts = list(dict.fromkeys(each.stated for each in found.short_warnings))
    warnings, more_warnings = report_layout.first_warnings(found, fields, facts)
    written = f"{datetime.datetime.now().astimezone():%Y-%m-%d %H:%M %z}"
    with collected():  # pictures and particular risks would repeat the assessment's warnings
        if found.items is None:
            template, particulars = "report_case.html", _of_none(found)
        elif len(found.items) == 1:
            template, particulars = "report_item.html", _of_one(found)
        else:
            template, particulars = "report_items.html", _of_many(found, warnings, fields)
        html = pages.render(
            template,
            found=found,
            case=found.case,
            items=found.items,
            fields=fields,
            given=[key for key, text in vars(fields).items() if text],
            LABELS=LABELS,
            layout=report_layout,
            written=written,
            warnings=warnings,
            more_warnings=more_warnings,
            inputs=report_record.inputs(found.case),
            record=report_record.record(found, written),
            case_text=report_record.case_text(found.case),
            in_words=report_words.in_words,
            risk_text=report_words.risk_text,
            GLOBAL=GLOBAL,
            HIGH_RISK=HIGH_RISK,
            **particulars,
        )
    return html.encode(errors="replace").decode()  # a command line may hold bytes that are no text


def as_pdf(found: Assessment, fields: ReportFields | None = None) -> bytes:
    html = as_html(found, fields)
    report_warnings.check_fonts(html)
    return pages.pdf(html)


def report(
    case: Case | disk.PathLike,
    results: GivenResults = None,
    *,
    output: disk.PathLike,
    overwrite: bool = False,
    rtol: float = 1e-3,
    laboratory: str = "",
    customer: str = "",
    number: str | int = "",
    signatory: str = "",
    address: str = "",
    specification: str = "",
    method: str = "",
    sample: str = "",
    sampled: str | datetime.date = "",
    received: str | datetime.date = "",
    tested: str | datetime.date = "",
    remarks: str = "",
    **reading: Any,
) -> None:
    """Write one assessment as a self-contained page or PDF, ready to sign.

    Page one gives the verdicts, the items that need attention, the global risks and any warnings.
    For a single item it is a statement of conformity.

    Parameters
    ----------
    case : Case, or the name of a file or bundled example
        With a file name, the report records the file's checksum.
    results : DataFrame or file name
        One row to an item. Without results, the report is of the global risks alone.
    output : file name
        Ending in .html or .pdf. A PDF needs Chromium, Chrome or Edge.
    overwrite : bool
        Replace any file. Otherwise only a report that is still as riskkit wrote it is replaced,
        and not if it is read-only.
    rtol : float
        The relative numerical error to aim for.
    laboratory, customer, number, signatory : str
        Printed on page one. A field that is left out is taken from the case's `report`. If it is
        not there either, it is a blank to fill in, in the browser or by pen.
    address, specification, method, sample, remarks : str
        The laboratory's address, the document that the limits come from, the test method, a
        description of the items, and remarks. These take no room if they are left out.
    sampled, received, tested : str or date
        The dates of sampling, receipt and testing. These take no room if they are left out.
    **reading
        Keywords of `read_results`, for a file of results.

    Returns
    -------
    None

    Examples
    --------
    >>> batches = "data/tables/simulated-bronze.csv"
    >>> rk.report("data/tables/bronze.toml", batches, output="bronze.html", number="QC-17")
    """
    given: dict[str, Any] = {key: value for key, value in locals().items() if key in LABELS}
    filled = {key: text for key, text in vars(ReportFields(**given)).items() if text}
    suffix = disk.as_path(output).suffix
    if suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"{output}: end the report's name in .html or .pdf.")
    remedy = "pass --force (overwrite=True)"
    target = disk.check_target(output, overwrite, remedy, own="report")
    found = assess(case, results, rtol=rtol, **reading)
    fields = dataclasses.replace(found.case.report or ReportFields(), **filled)
    data = as_pdf(found, fields) if suffix.lower() == ".pdf" else as_html(found, fields).encode()
    disk.check_target(target, overwrite, remedy, own="report")  # it may have been edited meanwhile
    disk.write(target, disk.sealed(data, "report", suffix))
    for each in found.short_warnings:
        warn(each)
