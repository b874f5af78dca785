"""Wide tables: a row for each item, in one subtable or several, stacked or side by side."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, pairwise, takewhile

from ...support.errors import listed
from .. import cells, notation, units
from ..headings import Match, describe
from ..options import Unsettled
from ..sheets import FAR_RIGHT, HEADER_ROWS, Row, Sheet
from ..vocabulary import ATTRIBUTES, LEFT_OUT, Role
from . import excluded_rows, labels, long_headers, wide_columns
from .layout import Attribute, Column, Job, RowGroup, Subtable, with_role
from .row_words import row_word
from .wide_rows import WideRows

_MOST_SUBHEADINGS = 4  # rows


def subtables(job: Job, found: Mapping[str, Match]) -> list[Subtable]:
    """The subtables of a wide sheet, in order."""
    numbers = list(job.sheet.rows)
    headers = _headers(job.sheet, numbers, found)
    above = [_rows_above(job.sheet, header, found) for header in headers]
    tops = [min([header, *rows]) for header, rows in zip(headers, above, strict=True)]
    result = []
    for header, upper, stop in zip(headers, above, [*tops[1:], numbers[-1] + 1], strict=False):
        body = numbers[bisect_right(numbers, header) : bisect_left(numbers, stop)]
        for panel in _panels(job, [*upper, header, *body], header):
            within = panel.sheet.rows
            own = [r for r in upper if r in within], header, [r for r in body if r in within]
            result.append(_subtable(panel, *own))
    for subtable in result[1:]:
        if _is_matrix(job, subtable):
            subtable.others |= dict.fromkeys(subtable.rows, Role.OTHER_TABLE)
            subtable.rows, subtable.groups = [], []
    for subtable, following in pairwise(result):
        if _is_section_line(job, subtable, following):
            subtable.others |= dict.fromkeys(subtable.rows, Role.EMPTY)
            subtable.rows, subtable.groups = [], []
    return result


def _is_section_line(job: Job, subtable: Subtable, following: Subtable) -> bool:
    """Whether it is one line without results, between two headers, as an instrument prints it."""
    if len(subtable.rows) != 1 or subtable.rows[0] + 1 != following.header[0]:
        return False
    readings = subtable.groups[0].columns
    return not any(job.sheet.cell(subtable.rows[0], each.index) for each in readings)


def _is_matrix(job: Job, subtable: Subtable) -> bool:
    """Whether its rows bear the components' names too, as a correlation matrix does."""
    said = [label for group in subtable.groups for label in group.labels or [""]]
    named = len(said) > 1 and all(label in job.names.headings.values() for label in said)
    return named and not long_headers.is_id_word(subtable.label)


def _named_columns(sheet: Sheet, row: int, found: Mapping[str, Match]) -> dict[int, str]:
    matches = ((column, found.get(text)) for column, text in sheet.rows[row].items())
    return {column: match.name for column, match in matches if match and match.is_reading}


def heads_results(
    sheet: Sheet, rows: Iterator[int], column: int, found: Mapping[str, Match]
) -> bool:
    """Whether a result comes in this column before another name does."""
    for text in (sheet.cell(row, column) for row in islice(rows, HEADER_ROWS)):
        if text in found and found[text].is_reading:
            break
        if notation.is_result(text):
            return True
    return False


def _headers(sheet: Sheet, numbers: list[int], found: Mapping[str, Match]) -> list[int]:
    """The rows of names. A title may name a component too, and so may a label or a flag."""
    names = {text for text, match in found.items() if match.is_reading}
    rows = enumerate(sheet.rows.values())
    candidates = [k for k, row in rows if not names.isdisjoint(row.values())]
    headers, own = list[int](), dict[int, str]()
    for k in candidates:
        row, named = numbers[k], _named_columns(sheet, numbers[k], found)
        if any(notation.is_result(sheet.cell(row, c)) for c in own):
            continue
        below = numbers[k + 1 : k + 1 + HEADER_ROWS]
        wide_enough = len(sheet.rows[row]) > 1 or all(len(sheet.rows[r]) == 1 for r in below[:1])
        heads = wide_enough and any(heads_results(sheet, iter(below), c, found) for c in named)
        labelled = any(describe(t).plain_role == Role.LABEL for t in sheet.rows[row].values())
        only_words = not any(map(notation.is_result, sheet.rows[row].values()))
        if heads or len(set(named.values())) > 1 or (headers and labelled and only_words):
            headers, own = [*(r for r in headers if r != row - 1), row], named
    if headers or not candidates:
        return headers
    return [max((numbers[k] for k in candidates), key=lambda row: len(sheet.rows[row]))]


def _rows_above(sheet: Sheet, header: int, found: Mapping[str, Match]) -> list[int]:
    """The rows that belong to a header, although they stand above its names."""
    own, top = list(_named_columns(sheet, header, found)), header
    while top - 1 in sheet.rows and _is_above_names(sheet.rows[top - 1], sheet.rows[header], own):
        top -= 1
    return list(range(top, header))


def _is_above_names(texts: Row, header: Row, own: list[int]) -> bool:
    """Whether a row above the names belongs to the header, and is no title."""
    first, over_names = min(texts), [texts[c] for c in own if c in texts]
    word = row_word(texts[first]) if first < own[0] else None
    if word and word.role not in (Role.SUMMARY, Role.MEAN) and len(texts) > min(len(own), 2):
        return True  # such as `LOD, 0.1, 0.2`
    if any(map(notation.is_result, over_names)):
        return False
    if len(texts) > len(own) and any(units.kind_of(text) for text in over_names):
        return True
    beside_names = first not in header and len(texts) > 1 and long_headers.is_id_word(texts[first])
    return first > min(header) or beside_names or units.is_unit(texts[first])


def _panels(job: Job, rows: list[int], header: int) -> list[Job]:
    """Subtables side by side, each of which begins with its own column of labels."""
    columns = wide_columns.from_names(job, header, sorted(job.sheet.rows[header]))
    readings = with_role(columns, Role.READING)
    first, starts = cells.key(columns[0].title), [0]
    for column in columns[1:]:
        if column.name or not readings or column.index > readings[-1].index:
            continue
        before = {each.name for each in readings if starts[-1] <= each.index < column.index}
        following = next(each.name for each in readings if each.index > column.index)
        labelled = column.heading.plain_role == Role.LABEL
        again = cells.key(column.title) == first
        repeats = (labelled or again) and following in before
        if repeats or (again and _differ(job.sheet, rows, columns[0].index, column.index)):
            starts.append(column.index)
    if len(starts) == 1:
        return [job]
    spans = [range(*ends) for ends in pairwise([*starts, FAR_RIGHT])]
    used = [span for span in spans if any(each.index in span for each in readings)]
    return [replace(job, sheet=job.sheet.part(rows, span)) for span in used]


def _differ(sheet: Sheet, rows: list[int], first: int, second: int) -> bool:
    """Whether two columns of labels differ. A very wide table may repeat the same labels."""
    pairs = zip(sheet.column(first, rows), sheet.column(second, rows), strict=True)
    return any(a != b and not row_word(b) for a, b in pairs)


def _subtable(job: Job, above: list[int], header: int, body: list[int]) -> Subtable:
    """The subtable under one header, with the role of each column and row."""
    sheet = job.sheet
    indices = sorted(set().union(*(sheet.rows[r] for r in [header, *body])))
    columns = wide_columns.from_names(job, header, indices)
    below = _subheading_rows(job, columns, header, body)
    for row in below:
        wide_columns.add_subheadings(job, columns, row)
    words = {r: row_word(next(iter(sheet.rows[r].values()))) for r in above}
    labelled = {r: w for r, w in words.items() if w and min(sheet.rows[r]) == indices[0]}
    for row in (r for r in above if r not in labelled):
        wide_columns.add_headings_above(job, columns, row)
    body = body[len(below) :]
    wide_columns.choose_readings(job, columns, header, body)
    head = [*(r for r in above if r not in labelled), header, *below]
    if not with_role(columns, Role.READING):
        return Subtable(head, columns, [], dict.fromkeys([*labelled, *body], Role.OTHER_TABLE), [])
    label_columns = labels.of_wide(job, columns, body)
    for column in label_columns:
        column.role = Role.LABEL
    rows = WideRows(job, columns, header, [*labelled, *body])
    _add_rows_of_attributes(job, columns, rows)
    excluded_rows.check_shape(job, [header, *below], rows.items)
    wide_columns.attach(job, columns, rows.items)
    _warn_of_gaps_and_units(job, columns, header, rows.items)
    title = ", ".join(sheet.shown(header, each.index) or each.title for each in label_columns)
    groups = _groups(job, columns, header, rows.items)
    return Subtable(head, columns, rows.items, rows.others, groups, title)


def _subheading_rows(job: Job, columns: list[Column], header: int, body: list[int]) -> list[int]:
    """The unlabelled rows directly under the names: words, or numbers of replicates."""
    own = [each.index for each in columns if each.role == Role.READING]
    first = min(job.sheet.rows[header])

    def continues(row: int) -> bool:
        texts = job.sheet.rows[row]
        label = texts.get(first, "") if first not in own else ""
        if row > header + _MOST_SUBHEADINGS or (label and not long_headers.is_id_word(label)):
            return False
        said = [texts[column] for column in own if column in texts]
        if any(notation.is_result(text) or notation.is_date(text) for text in texts.values()):
            spanned = any(c not in job.sheet.rows[header] and c > own[0] for c in texts)
            return first not in own and spanned and bool(said) and set(said) <= set("123456")
        # Where no column has labels, words that are not understood may be a first item's.
        understood = first not in own or all(map(_is_understood, said))
        return understood and not all(map(notation.is_missing, texts.values()))

    return list(takewhile(continues, body)) if own else []


def _is_understood(text: str) -> bool:
    return not describe(text).unknown or units.is_unit(text)


def _add_rows_of_attributes(job: Job, columns: list[Column], rows: WideRows) -> None:
    """Attach the rows of units, limits or uncertainties to the readings."""
    alike: dict[tuple[Role, str], list[int]] = {}
    for row, role in sorted(rows.others.items()):
        word = rows.words.get(row)
        if role in ATTRIBUTES:
            title = word[1].text if word and role != Role.UNIT else ""
            alike.setdefault((role, title), []).append(row)
    # The uncertainty under a row that was left out must not pass to the item above it.
    left_out = [row for row, role in rows.others.items() if role in LEFT_OUT]
    with_results = sorted(rows.items + left_out)
    for (role, title), own in alike.items():
        served, heading = _rows_served(role, own, with_results), describe(title)
        for column in (each for each in columns if each.name):
            for each in served:
                text = job.sheet.shown(each, column.index) if isinstance(each, int) else ""
                text = describe(text).unit or text if role == Role.UNIT else text
                said = Attribute(role, column.index, title or column.title, heading, each, text)
                column.attributes.append(said)


def _rows_served(role: Role, own: list[int], items: list[int]) -> list[int | dict[int, int]]:
    """Which items these attribute rows are for.

    A row at the top or the bottom is for all. Elsewhere, a unit or a limit is for the rows below
    it, and an uncertainty or a flag is for the row above.
    """
    amid = [row for row in own if items and items[0] < row < items[-1]]
    if not amid:
        return list(own)
    if role in (Role.UNIT, Role.LIMIT):
        return [{item: own[bisect_left(own, item) - 1] for item in items if item > own[0]}]
    return [{items[bisect_left(items, row) - 1]: row for row in own if row > items[0]}]


def _groups(job: Job, columns: list[Column], header: int, items: list[int]) -> list[RowGroup]:
    """The items' rows as one group, with their labels."""
    if not items:
        return []
    chosen = labels.given_labels(job, columns) or with_role(columns, Role.LABEL)
    parts = [job.sheet.column(each.index, items) for each in chosen]
    if with_role(columns, Role.REPLICATE):
        parts = [labels.filled_down(part) for part in parts]
    names = None
    if parts:
        texts = dict(zip(items, labels.joined(parts), strict=True))
        names = [text or f"row {row}" for row, text in texts.items()]
        if bare := [row for row, text in texts.items() if not text]:
            job.log.warn(
                f"Row {listed(bare)} has no label, but was read as an item.",
                "If it is none, leave it out with {skip}.",
                [f"row {row}" for row in bare],
            )
    return [RowGroup(items, names, with_role(columns, Role.READING), (header, columns[0].index))]


def _warn_of_gaps_and_units(job: Job, columns: list[Column], header: int, items: list[int]) -> None:
    """Warn of blank rows in a single column, and of unknown units in headings."""
    within = range(items[0], items[-1]) if items and len(columns) == 1 else ()
    if blank := [r for r in within if r not in job.sheet.rows]:
        fact = f"Row {listed(blank)} is blank and was left out."
        job.log.warn(fact, "Write NA for a missing reading.")
    for column in with_role(columns, Role.READING):
        stated = any(each.role == Role.UNIT for each in column.attributes)
        unit = job.names.units[column.name]
        bracket = column.title[-1] in ")]" and column.name in job.names.mapped
        unknown = column.heading.unknown or (column.title if bracket else "")
        if unknown and unit and not stated and not job.given_unit(column.name):
            job.log.warn(
                f"{{subject}} was taken to be in {unit!r}, though {unknown!r} may state "
                "another unit.",
                "If it does, give that unit with {units}.",
                component=column.name,
                cell=f"column {column}",
            )


def _titles_differ(sheet: Sheet, found: list[Subtable]) -> bool:
    above = (sheet.rows.get(b.header[0] - 1) or sheet.rows.get(b.header[0] - 2, {}) for b in found)
    return len({re.sub(r"\d", "", " ".join(row.values())) for row in above if len(row) < 3}) > 1


def check_not_long(job: Job, found: list[Subtable]) -> None:
    """Refuse a column that `columns` names, if it mixes several analytes."""
    generic = [
        (subtable, column)
        for subtable in found
        for column in with_role(subtable.columns, Role.READING)
        if column.name in job.options.columns
        and Role.READING in (describe(column.title).plain_role, column.heading.plain_role)
    ]
    headers = {subtable.header[0] for subtable, _ in generic}
    if len(headers) > 1 and _titles_differ(job.sheet, found):
        raise Unsettled(
            f"column {generic[0][1]} stands in several tables with different titles, which may be "
            "of different analytes.",
            "Keep one, or use {layout} to read them all.",
            ["wide"],
            layout="wide",
        )
    for subtable, column in generic:
        for other in with_role(subtable.columns, Role.ANALYTE):
            analytes = list(dict.fromkeys(job.sheet.column(other.index, subtable.rows)))
            if len(analytes) > 1:
                raise Unsettled(
                    f"column {column} holds the results of several analytes, for column {other} "
                    f"lists {listed(map(repr, analytes))}.",
                    "Say which of them is {subject} with {columns}; if all are, use {layout}.",
                    analytes,
                    column.name,
                    layout="wide",
                )
