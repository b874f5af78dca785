"""The filled cells of one sheet. Empty cells take no room, however far the sheet extends."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ..support.errors import InputError

MOST_MEGABYTES = 100
MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000
FAR_RIGHT = 10**9  # beyond any column
HEADER_ROWS = 200  # allowed on top of MOST_ROWS, for titles and headings

Row = dict[int, str]  # by column, from 0


class Stored(str):
    """A workbook's number with whatever its format adds. A point in it is the decimal mark."""

    places = math.nan  # the decimal places that the format shows, if it fixes them


class Uncalculated(str):
    """A formula for which the workbook holds no value."""

    __slots__ = ()


@dataclass
class Sheet:
    rows: dict[int, Row] = field(default_factory=dict)  # by number, from 1, in order
    name: str = ""
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    covered: dict[tuple[int, int], str] = field(default_factory=dict)  # by a merged cell's text
    separator: str = ""
    lengths: list[int] = field(default_factory=list)  # of a text file's rows, empty cells included
    guessed_encoding: str = ""
    items: Mapping[int, object] | None = None  # a DataFrame's labels, which stand for row numbers

    def cell(self, row: int, column: int) -> str:
        return self.rows[row].get(column, "")

    def shown(self, row: int, column: int) -> str:
        """The cell, or the merged cell that covers it."""
        return self.rows[row].get(column) or self.covered.get((row, column), "")

    def column(self, column: int, rows: Iterable[int]) -> list[str]:
        if self.covered:
            return [self.shown(row, column) for row in rows]
        return [self.rows[row].get(column, "") for row in rows]

    def place(self, row: int, column: int, heading: str = "") -> str:
        if self.items is not None:
            named = f"column {heading or self.cell(1, column)!r}"
            cell = f"cell {self.shown(row, column)[:60]!r}"
            return f"item {self.items[row]!r}, {named}, {cell}" if row in self.items else named
        headed = f" ({heading[:60]!r})" if heading else ""
        return f"row {row}, column {letter(column)}{headed}, cell {self.shown(row, column)[:60]!r}"

    def part(self, rows: Iterable[int], columns: range) -> Sheet:
        """Some of the cells, in their places."""
        cut = {r: {c: text for c, text in self.rows[r].items() if c in columns} for r in rows}
        return replace(self, rows={r: row for r, row in cut.items() if row}, lengths=[])

    def merge(self, ranges: Iterable[tuple[int, int, int, int]]) -> None:
        """Note what merged cells cover. A range is (top, left, bottom, right), ends included."""
        if not (ranges := list(ranges)):
            return
        rows, columns = list(self.rows), sorted(set().union(*self.rows.values()))
        for top, left, bottom, right in ranges:
            if not (text := self.rows.get(top, {}).get(left)):
                continue
            down = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
            across = columns[bisect_left(columns, left) : bisect_right(columns, right)]
            # A covered cell counts as ten cells towards the size limit.
            check_size(0, 10 * (len(self.covered) + len(down) * len(across)))
            self.covered.update({(row, column): text for row in down for column in across})


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_of(letters: str) -> int:
    return (column_of(letters[:-1]) + 1) * 26 + ord(letters[-1]) - 65 if letters else -1


def check_size(rows: int, cells: int) -> None:
    if rows > MOST_ROWS + HEADER_ROWS or cells > MOST_CELLS:
        raise InputError(f"it has over {MOST_ROWS:,} rows or {MOST_CELLS:,} cells; split it.")
