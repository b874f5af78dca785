"""What was understood of a table."""

from dataclasses import dataclass
from itertools import groupby
from typing import ClassVar

import pandas as pd

from ..support.arrays import Array
from ..support.display import Displayed, Section, warning_lines
from ..support.messages import Message
from .layouts.layout import Column, Layout, Subtable
from .options import Unsettled
from .sheets import letter
from .vocabulary import ATTRIBUTES, Role

_FIRST_ITEMS = 8
MOST_LINES = 60  # of the tables of columns and rows
_LAYOUTS = {
    "wide": "a row for each item",
    "long": "a row for each result",
    "transposed": "a column for each item",
}


@dataclass(frozen=True, repr=False, eq=False)
class Account(Displayed):
    """What was understood of a table. It displays in a notebook, and `riskkit read` prints it.

    Attributes
    ----------
    frame : DataFrame
        The results, as `read_results` gives them.
    name, sheet : str
        The file's name without its folder, and the sheet that was read, if it is a workbook.
    sha256 : str
        The checksum of the bytes that were read.
    layout : "wide", "long" or "transposed"
    columns, rows : DataFrame
        The role of every column that has a filled cell, and of every such row.
    steps : list of str
        What was done to the values, such as conversions and averaging.
    warnings : list of str
    offers : list of InputError
        The warnings that a keyword would settle, each with its `option` and `choices`.
    """

    _most_rows: ClassVar[int | None] = MOST_LINES
    frame: pd.DataFrame
    name: str
    sheet: str
    sha256: str
    layout: str
    columns: pd.DataFrame
    rows: pd.DataFrame
    steps: list[str]
    messages: list[Message]
    offers: list[Unsettled]
    _places: dict[str, Array]  # by component, the decimal places of each reading as written

    @property
    def warnings(self) -> list[str]:
        return list(map(str, self.messages))

    @property
    def source(self) -> str:
        """The file and the sheet, for a message."""
        return source(self.name, self.sheet)

    def _sections(self) -> list[Section]:
        count = f"{len(self.frame):,} {'item' if len(self.frame) == 1 else 'items'}"
        return [
            f"{self.source}: {count}. The layout is {self.layout}, with {_LAYOUTS[self.layout]}.",
            ("Columns", self.columns),
            ("Rows", self.rows),
            *self.steps,
            ("First items", self.frame.head(_FIRST_ITEMS).astype(object).map(_shown)),
            *warning_lines(each.changed(place="") for each in self.messages),
        ]


def places_of(account: Account) -> dict[str, Array]:
    return account._places


def source(name: str, sheet: str) -> str:
    return f"{name}, sheet {sheet!r}" if sheet else name


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else "missing" if pd.isna(value) else f"{value:.10g}"


def columns_of(layout: Layout) -> pd.DataFrame:
    """The table of columns' roles. Unused neighbours share a line, as equal headers do."""
    from_row: dict[tuple[str, str, str], int] = {}
    for subtable in layout.subtables:
        for role, run in groupby(subtable.columns, _role):
            alike = list(run)
            for part in [alike] if role == Role.OTHER else [[each] for each in alike]:
                letters = _span(letter(part[0].index), letter(part[-1].index))
                title = _cut(", ".join(each.title for each in part if each.title))
                from_row.setdefault((letters, title, role), min(subtable.header, default=1))
    frame = pd.DataFrame(list(from_row), columns=["column", "heading", "role"]).set_index("column")
    if len(set(from_row.values())) > 1:
        frame["from row"] = list(from_row.values())
    return frame.rename_axis(None)


def _role(column: Column) -> str:
    """A column's role in words, with the component or item that it is for."""
    role = column.role or Role.OTHER
    if role == Role.READING:
        of, unit = column.name or column.item, column.unit
        return (f"reading of {of}" if of else "reading") + (f", in {unit}" if unit else "")
    if role in ATTRIBUTES:
        served = ", ".join(dict.fromkeys(filter(None, column.serves)))
        return _cut(f"{role} of {served}" if served else role) if column.serves else Role.OTHER
    if role in (Role.SUMMARY, Role.MEAN, Role.SPECIFICATION, Role.DILUTION):
        return f"{role}, not used"
    return role


def rows_of(layout: Layout) -> pd.DataFrame:
    """The table of rows' roles, with a line for each role."""
    sheet, roles = layout.job.sheet, dict[str, set[int]]()
    for row, role in layout.outside().items():
        roles.setdefault(role, set()).add(row)
    for subtable in layout.subtables:
        for name, own in _rows_by_role(subtable).items():
            roles.setdefault(name, set()).update(own)
    records = []
    for name, rows in sorted(roles.items(), key=lambda each: min(each[1])):
        runs = [[row for _, row in run] for _, run in groupby(enumerate(sorted(rows)), _offset)]
        spans = ", ".join(_span(str(run[0]), str(run[-1])) for run in runs[:4])
        start = _cut(", ".join(sheet.rows[min(rows)].values()))
        records.append((f"{spans}, …" if len(runs) > 4 else spans, name, len(rows), start))
    frame = pd.DataFrame(records, columns=["rows", "role", "count", "the first"])
    return frame.set_index("rows").rename_axis(None)


def _rows_by_role(subtable: Subtable) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {Role.HEADING: list(subtable.header), "results": subtable.rows}
    for row, role in subtable.others.items():
        found.setdefault(Role.SUMMARY if role == Role.MEAN else role, []).append(row)
    return {str(role): rows for role, rows in found.items() if rows}


def _offset(numbered: tuple[int, int]) -> int:
    return numbered[1] - numbered[0]


def _span(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"


def _cut(text: str, most: int = 44) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"
