"""Long and transposed tables: the analytes are listed down a column."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile

from ...support.errors import InputError, listed
from .. import cells, elements, notation
from ..headings import Match
from ..vocabulary import Role
from . import excluded_rows, labels, long_columns, long_headers, unused_columns
from .layout import Column, Job, RowGroup, Subtable
from .long_headers import Header
from .long_rows import LongRows


def subtables(job: Job, found: Mapping[str, Match]) -> list[Subtable]:
    result = []
    named = _rows_with_names(job, found)
    for panel in long_headers.panels(job, named, found) if named else []:
        if own := named if panel is job else _rows_with_names(panel, found):
            headers = list(long_headers.HeaderFinder(panel, own, found).headers())
            headed = [each for each in headers if each.roles] or headers[-1:]
            result += [_subtable(panel, each, found) for each in headed]
    return result


def _rows_with_names(job: Job, found: Mapping[str, Match]) -> list[int]:
    names, rows = {text for text, match in found.items() if match.is_reading}, job.sheet.rows
    named = [r for r, row in rows.items() if len(row) > 1 and not names.isdisjoint(row.values())]
    # Above the first result, a name is part of a title or a header: a sample may be called so.
    first = next((r for r in named if any(map(notation.is_result, rows[r].values()))), 0)
    column = next((c for c, text in rows[first].items() if text in names), 0) if first else 0
    return [r for r in named if r >= first or rows[r].get(column) in names]


def _subtable(job: Job, head: Header, found: Mapping[str, Match]) -> Subtable:
    """The subtable under one header, with the role of each column and row."""
    columns = long_columns.from_header(job, head, head.body)
    analyte = long_columns.choose_analytes(job, head, columns, found)
    texts = zip(head.body, job.sheet.column(analyte.index, head.body), strict=True)
    named = [row for row, text in texts if text in found and found[text].is_reading]
    results = long_columns.choose_results(job, head, columns, named)
    if not results or not named:
        return Subtable(head.rows, columns, [], dict.fromkeys(head.body, Role.OTHER_TABLE), [])
    if not head.roles and len(results) > 1 and not job.options.items:
        raise InputError(f"row {named[0]} has several numbers and no headings above; add them.")
    rows = LongRows(_without_row_ids(job, head, analyte), columns, head.body, found)
    results = long_columns.settle_items(job, head, columns, bool(rows.label_columns))
    excluded_rows.check_shape(job, head.roles, rows.own)
    long_columns.attach(job, columns, rows.own)
    for column in (each for each in columns if each.role == Role.READING and each not in results):
        column.role = Role.SKIPPED
    groups = [
        _group(rows, text, own, column, (head.body[0], columns[0].index))
        for text, own in rows.by_analyte().items()
        for column in results
    ]
    used = sorted({row for group in groups for row in group.rows})
    others = dict.fromkeys(set(rows.labels) - set(used), Role.OTHER_ANALYTE) | rows.others
    if job.options.items:
        subheadings = takewhile(lambda row: not rows.analytes[row], head.body)
        others |= dict.fromkeys(subheadings, Role.HEADING)
    _report_rows(job, rows, used, others)
    unused_columns.in_list(job, columns, used, bool(rows.label_columns))
    title = ", ".join(each.title for each in rows.label_columns) or _title(job, head, analyte)
    return Subtable(head.rows, columns, used, others, groups, title)


def _without_row_ids(job: Job, head: Header, analyte: Column) -> Job:
    """The job without an `id` that names a row of labels in a transposed table."""
    texts = [analyte.title, *(job.sheet.rows[head.labels].values() if head.labels else ())]
    of_rows = {cells.key(text) for text in texts}
    rest = tuple(each for each in job.options.id if cells.key(each) not in of_rows)
    return replace(job, options=replace(job.options, id=rest))


def _group(
    rows: LongRows, text: str, own: list[int], column: Column, order: tuple[int, int]
) -> RowGroup:
    names = [rows.labels[row] for row in own]
    if column.item:
        names = labels.joined([names, [column.item] * len(own)])
    attributes = rows.attributes(text, own, column)
    readings = replace(column, name=rows.found[text].name, attributes=attributes)
    return RowGroup(own, names, [readings], order)


def _title(job: Job, head: Header, analyte: Column) -> str:
    """The heading of the labels in a transposed table, such as `Sample`."""
    texts = job.sheet.rows[head.labels].values() if head.labels else [analyte.title]
    keys = ((long_headers.key_and_value(text, alone=True) or [text])[0] for text in texts)
    return next((key.rstrip(": ") for key in keys if long_headers.is_id_word(key)), "")


def _report_rows(job: Job, rows: LongRows, used: list[int], others: dict[int, Role]) -> None:
    """Warn of analytes that resemble a component, and of samples without a component."""
    rest = [row for row in rows.labels if others.get(row) == Role.OTHER_ANALYTE]
    own = [name for name in job.names.units if name not in job.names.mapped]
    synonyms = {elements.other_name(name).casefold() for name in own}
    near = [
        text
        for text in dict.fromkeys(rows.analytes[row] for row in rest)
        if (text in rows.found and rows.found[text].name in own) or text.casefold() in synonyms
    ]
    if near:
        job.log.warn(
            f"The rows of {listed(map(repr, near))} were taken as other analytes.",
            "If one is a component's, say so with {columns}.",
        )
    with_results = {rows.labels[row] for row in used}
    samples = dict.fromkeys(rows.labels[row] for row in rest)
    if lost := [label for label in samples if label not in with_results]:
        job.log.warn(
            f"Samples with results of other analytes only were left out ({len(lost)}): "
            f"{listed(map(repr, lost), 3)}."
        )
