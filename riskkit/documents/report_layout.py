"""What fits on paper: page one on one sheet, and the table of results across a sheet."""

import itertools
import math
from dataclasses import dataclass
from unicodedata import east_asian_width

from ..model.report_fields import ReportFields
from .assessment import Assessment
from .report_items import AssessedItems, Attention
from .report_uncertainty import Expanded

# Heights are in rows of a table. Page one has so many for the items and the warnings together.
_FREE_ROWS = 25
_TEXT_LINE, _HEADING, _GLOBAL_RISKS = 0.75, 2.5, 3
_FEWEST_ROWS = 8  # for the items, even if the signature then moves to a second sheet
_LINE, _FIELD_LINE = 115, 90  # characters
WIDE_FIELDS = ("address", "sample", "specification", "method", "remarks")  # each on its own line
DATES = ("sampled", "received", "tested")
_FEWEST_WARNING_LINES, _MOST_WARNING_LINES = 4, 12  # the rest follow the results
_ITEM_HEIGHT = 2.5  # rows that a listed item usually takes
_STATEMENT, _NARROWEST_RISK = 26, 20  # characters, the gaps between columns included

# Widths are in digits of the table's type. A4 has so many upright, and on its side in smaller type.
_UPRIGHT, _SIDEWAYS = 114, 194
_HALF_SHEET = 52  # with room to spare, since two runs would overlap rather than shrink
_GAP, _MARK = 1.3, 1.5  # between columns; of the sign in a marked cell
_WIDEST_HEADING, _WIDEST_LABEL = 20, 27  # beyond these the style sheet breaks a word
_ROWS_TO_A_SHEET = 50


def _lines(warning: str) -> int:
    return math.ceil(len(warning) / _LINE)


def _room(found: Assessment, fields: ReportFields) -> float:
    """The rows of page one that are left for the items and the warnings."""
    items, case = found.items, found.case
    texts = [case.rule_text, *(each.definition for each in case.sums)]
    if items:
        texts += [items.kinds_of_failure, items.failures_text]
    taken = sum(math.ceil(len(each) / _FIELD_LINE) for each in texts) + _height_of_fields(fields)
    taken += _HEADING if items and items.four_way else 0
    return _FREE_ROWS - taken + (0 if found.overall else _GLOBAL_RISKS)


def first_warnings(
    found: Assessment, fields: ReportFields, warnings: list[str]
) -> tuple[list[str], list[str]]:
    """The warnings for page one, and the rest."""
    room = _room(found, fields) - _HEADING
    outside = found.items.outside.sum() if found.items else 0
    # Items outside the tolerance get their room first, but a few lines always stay for warnings.
    left = max((room - _ITEM_HEIGHT * outside) / _TEXT_LINE, _FEWEST_WARNING_LINES)
    most = min((room - _FEWEST_ROWS) / _TEXT_LINE, left, _MOST_WARNING_LINES)
    ends = itertools.accumulate(map(_lines, warnings))
    count = max(sum(end <= most for end in ends), 1)
    return warnings[:count], warnings[count:]


def _height(item: Attention) -> float:
    """The rows that an item takes. Its risk in words wraps into the remaining width."""
    causes = [f"{c.name} {c.reading}{c.own_u} {c.tolerance} {c.acceptance}" for c in item.causes]
    room = _LINE - _STATEMENT - len(item.label) - max(map(len, causes), default=0)
    wrapped = math.ceil(len(item.chance) / max(room, _NARROWEST_RISK))
    return max(item.lines(), 1 + (wrapped - 1) * _TEXT_LINE)


def first_items(
    found: Assessment, fields: ReportFields, warnings: list[str]
) -> tuple[list[Attention], str]:
    """`AssessedItems.attention`, for the room that these fields and warnings leave on page one."""
    assert found.items
    taken = _HEADING + _TEXT_LINE * sum(map(_lines, warnings)) if warnings else 0
    return found.items.attention(max(int(_room(found, fields) - taken), _FEWEST_ROWS), _height)


def _height_of_fields(fields: ReportFields) -> float:
    """The rows of the fields that take room only when they are given."""
    texts = [getattr(fields, key) for key in WIDE_FIELDS]
    lines = sum(math.ceil(len(line) / _FIELD_LINE) for each in texts for line in each.splitlines())
    return _TEXT_LINE * lines + any(getattr(fields, key) for key in DATES)


@dataclass(frozen=True)
class PrintedColumn:
    heading: str
    notes: list[str]  # further lines of the heading
    cells: list[str]
    marks: list[str]
    numeric: bool = True

    @property
    def width(self) -> float:
        """The least width, with the heading wrapped."""
        words = [word for line in (self.heading, *self.notes) for word in line.split()]
        heading = min(max(map(_width, words), default=0), _WIDEST_HEADING)
        distinct = set(zip(self.cells, self.marks, strict=True))
        cells = max(_width(cell) + _MARK * len(mark.split()) for cell, mark in distinct)
        return max(heading, cells if self.numeric else min(cells, _WIDEST_LABEL)) + _GAP


def _width(text: str) -> float:
    """The approximate width of a text. The browser shrinks a page that is a little too wide."""
    narrow = sum(each in ". ,il" for each in text)
    wide = sum(each.isupper() or east_asian_width(each) == "W" for each in text)
    return len(text) - narrow / 2 + wide / 2


@dataclass(frozen=True)
class ResultsTable:
    """A table too wide even for a sheet on its side comes in parts, each with the verdicts."""

    parts: list[list[PrintedColumn]]
    paper: str  # "sideways", "upright", or "two-up" for two runs of a narrow table on a sheet


def _reading_column(items: AssessedItems, i: int) -> PrintedColumn:
    """One quantity's results. U is in the heading if one figure holds for all."""
    quantity, readings, cells = items.case.quantities[i], items.readings, items.texts[i]
    expanded = Expanded.of(items.case, readings, i)
    if not (for_all := expanded.for_all()):
        exact = readings.lower[:, i] == readings.upper[:, i]
        cells = [f"{text} {expanded.text(k)}" if exact[k] else text for k, text in enumerate(cells)]
    notes = [quantity.unit, f"U: {for_all or 'after each result'}"]
    notes += [f"k = {items.case.coverage_factor:g}"]
    notes += [str(quantity.tolerance).replace("none", "no limit")]
    if quantity.acceptance_limits != tuple(quantity.tolerance):
        notes.append(f"accept {quantity.acceptance_text}".replace(" (rounded)", "*"))
    return PrintedColumn(quantity.name, notes, cells, items.marks[:, i].tolist())


def verdict_columns(items: AssessedItems) -> list[PrintedColumn]:
    statements, unmarked = items.statements.tolist(), [""] * len(items)
    marks = ["" if each == "pass" else each for each in statements]
    columns = [PrintedColumn("Statement", [], statements, marks, numeric=False)]
    if items.four_way:  # otherwise the statement says it
        columns.append(
            PrintedColumn("Decision", [], items.decisions.tolist(), unmarked, numeric=False)
        )
    return [*columns, PrintedColumn("Risk", [], items.risk_texts, items.risk_marks)]


def label_column(items: AssessedItems) -> PrintedColumn:
    return PrintedColumn(items.label_heading, [], items.labels, [""] * len(items), numeric=False)


def results_table(items: AssessedItems) -> ResultsTable:
    """The table of results, in parts that fit across a sheet."""
    label, verdicts = label_column(items), verdict_columns(items)
    readings = [_reading_column(items, i) for i in range(len(items.case.quantities))]
    fixed = sum(each.width for each in (label, *verdicts))
    widths = [each.width for each in readings]
    room = _SIDEWAYS - fixed
    share = sum(widths) / math.ceil(sum(widths) / room)  # parts of about equal width
    parts: list[list[PrintedColumn]] = [[]]
    used = 0.0
    for column, width in zip(readings, widths, strict=True):
        if used >= share or (used and used + width > room):
            parts.append([])
            used = 0.0
        parts[-1].append(column)
        used += width
    paper = _paper(fixed + sum(widths), len(items))
    return ResultsTable([[label, *part, *verdicts] for part in parts], paper)


def _paper(width: float, rows: int) -> str:
    if width > _UPRIGHT:
        return "sideways"
    return "two-up" if width < _HALF_SHEET and rows > _ROWS_TO_A_SHEET else "upright"
