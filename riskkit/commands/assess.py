"""Print the verdict and risk of each item, and the global risks."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from ..support import disk
from ..support.errors import InputError
from . import terminal
from .output_options import add_output, add_rtol, spare_results
from .table_options import add_table, reading

if TYPE_CHECKING:
    from ..documents.assessment import Assessment
    from ..documents.report_items import AssessedItems

_MOST_LINES = 20  # of items that need attention: one screen


def add_options(parser: argparse.ArgumentParser) -> None:
    add_table(parser)
    add_output(parser, "FILE", required=False, help="write the verdicts as .csv or .xlsx")
    parser.add_argument("--json", action="store_true", help="print JSON, with every digit")
    add_rtol(parser)


def run(options: argparse.Namespace) -> None:
    """Assess, write the verdicts if asked, and print the result."""
    from ..documents.assessment import assess
    from ..tables.export import save_table

    target = _target(options) if options.output else None
    found = assess(options.case, options.results, rtol=options.rtol, **reading(options))
    if target and target.suffix.lower() == ".xlsx":
        disk.write(
            disk.check_target(target, options.force, "pass --force"), found.verdicts_workbook()
        )
    elif target:
        save_table(found.verdicts(), target, overwrite=options.force)
    if options.json:
        print(json.dumps(found.as_json(terminal.on_command_line), indent=2))
    else:
        print(*_paragraphs(found, target), sep="\n\n")


def _target(options: argparse.Namespace) -> Path:
    """The file for the verdicts, checked before the calculation starts."""
    if not options.results:
        raise InputError("-o writes the verdicts on a table of results; give one with --results.")
    if disk.as_path(options.output).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{options.output}: end the verdicts' name in .csv or .xlsx.")
    spare_results(options)
    return disk.check_target(options.output, options.force, "pass --force")


def _paragraphs(found: Assessment, target: Path | None) -> list[str]:
    """The printed result: the verdicts, the global risks, the case and the warnings."""
    from ..support.display import as_text, sections_of

    paragraphs = []
    if items := found.items:
        lines = items.headline, items.kinds_of_failure, f"Decision rule: {found.case.rule_text}."
        steps = found.account.steps if found.account else []
        paragraphs.append("\n".join(filter(None, [*lines, *steps])))
        paragraphs += _attention(items)
        paragraphs += [f"Wrote every item's verdict to {target}" if target else _every_item(items)]
    sections = sections_of(found.overall)[:1] if found.overall else []
    paragraphs += [as_text(sections + found.interval_shown + sections_of(found.case), None)]
    warnings = [*found.short_warnings, found.no_prior]
    return paragraphs + [f"Warning: {terminal.worded(each)}" for each in warnings if each]


def _attention(items: AssessedItems) -> list[str]:
    """The table of the items that need attention, if there are any."""
    listed, left_out = items.attention(_MOST_LINES)
    if not listed:
        return []
    headings = ["component", "reading", "tolerance"] + (["acceptance"] if items.guarded else [])
    rows = [[items.label_heading, "statement", *headings, "risk"]]
    for item in listed:
        causes = [
            [each.name, each.reading + each.own_u, each.tolerance, each.acceptance]
            for each in item.causes
        ]
        if item.more_causes:
            causes.append([f"and {item.more_causes} more", "", "", ""])
        first, *others = (each[: len(headings)] for each in causes or [["", "", "", ""]])
        rows.append([item.label, item.concern, *first, item.chance])
        rows += [["", "", *each, ""] for each in others]
    return [f"Items that need attention\n{terminal.table(rows)}\n{left_out}".strip()]


def _every_item(items: AssessedItems) -> str:
    """The table of all items, with their risks and readings."""
    from ..documents.report_layout import label_column, verdict_columns
    from ..documents.report_words import risk_text

    conformance = items.risks.conformance
    verdicts = (label_column(items), *verdict_columns(items))
    columns = [[each.heading.lower(), *each.cells] for each in verdicts]
    columns[0][0] = items.label_heading
    columns.append(["P(conform)", *map(risk_text, conformance.value, conformance.error)])
    columns.append(["at fault", *items.at_fault])
    for i, quantity in enumerate(items.case.quantities):
        cells = (text + items.own_u(row, i) for row, text in enumerate(items.texts[i]))
        columns.append([quantity.label, *cells])
    title = "Specific risks: the consumer's if an item is accepted, the producer's if rejected"
    return f"{title}\n{terminal.table(zip(*columns, strict=True))}"
