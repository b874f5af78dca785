"""Write a component's name into a heading that lacks it, from a title or from `columns`."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

from ...model.table_options import TableOptions
from .. import notation, units
from ..headings import Match, Names, describe, unpinned
from ..sheets import HEADER_ROWS, Row, Sheet
from ..vocabulary import Role

_TITLE_ROWS = 4  # between a name and the header of its table


def with_names_over_letters(sheet: Sheet, names: Names, options: TableOptions) -> Sheet:
    """The sheet with a component's name as the heading of a column that is given by its letter."""
    top = list(islice(sheet.rows, HEADER_ROWS))
    for name, given in options.columns.items():
        heading, column = unpinned(given)
        if heading or column is None:
            continue
        last = max((r for r in top if notation.is_result(sheet.cell(r, column))), default=0)
        above = [r for r in top if r < last and not notation.is_result(sheet.cell(r, column))]
        row = max(above, key=lambda each: _count_of_words(sheet.rows[each]), default=0)
        own = sheet.rows.get(row, {}).get(column, "")
        # The old heading may give a unit, or show that the column has results of several analytes.
        unit = describe(own, names.known).unit
        title = " ".join(filter(None, [name, own if _is_result(own) else unit and f"({unit})"]))
        cells = dict(sorted({**sheet.rows.get(row, {}), column: title}.items()))
        sheet = replace(sheet, rows=dict(sorted({**sheet.rows, row: cells}.items())))
    return sheet


def _count_of_words(row: Row) -> int:
    """A score that is high for a header, and low for a row of units or of results."""
    results = sum(map(notation.is_result, row.values()))
    return sum(not units.is_unit(text) for text in row.values()) - 2 * results


def with_names_in_headers(
    sheet: Sheet, names: Names, found: Mapping[str, Match]
) -> tuple[Sheet, dict[str, Match]]:
    """The sheet with `Pb Conc` for each `Conc`, and the matches without the titles.

    Instruments print a table for each analyte, which only its title names.
    """
    headers, titles = dict[int, Row](), set[str]()
    for number, row in sheet.rows.items():
        if len(row) > 2 or found.keys().isdisjoint(row.values()):
            continue
        title = list(row.values())[-1]
        match = names.match(title.rpartition(":")[2].strip())
        keyed = len(row) == 1 or describe(next(iter(row.values()))).role == Role.ANALYTE
        if keyed and match and match.is_reading and (header := _header_below(sheet, number, found)):
            unit = f" ({match.heading.unit})" if match.heading.unit else ""
            headers[header] = {
                column: f"{names.headings[match.name]} {text}{unit}" if _is_result(text) else text
                for column, text in sheet.rows[header].items()
            }
            titles.add(title)
    if not headers:
        return sheet, dict(found)
    named = names.among(text for row in headers.values() for text in row.values())
    matches = {text: match for text, match in found.items() if text not in titles} | named
    return replace(sheet, rows=sheet.rows | headers), matches


def _is_result(text: str) -> bool:
    return describe(text).plain_role == Role.READING


def _header_below(sheet: Sheet, title: int, found: Mapping[str, Match]) -> int | None:
    below = (r for r in range(title + 1, title + 3 * _TITLE_ROWS) if r in sheet.rows)
    for number in islice(below, _TITLE_ROWS):
        texts = list(sheet.rows[number].values())
        roles = [describe(text).plain_role for text in texts]
        if any(text in found for text in texts) or Role.ANALYTE in roles:
            return None
        if Role.READING in roles and Role.LABEL in roles:
            return None if any(map(notation.is_result, texts)) else number
    return None
