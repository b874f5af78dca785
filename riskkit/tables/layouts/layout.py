"""The layout of a sheet: its subtables, their columns and their rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ...model.table_options import TableOptions
from .. import cells
from ..headings import Heading, Names, describe
from ..log import ReadingLog
from ..options import pattern
from ..sheets import Sheet, letter
from ..vocabulary import LEFT_OUT, Role


@dataclass(frozen=True)
class Attribute:
    """Cells that qualify readings: a unit, a flag, a detection limit or an uncertainty."""

    role: Role
    column: int
    title: str
    heading: Heading = field(default_factory=Heading)
    # One row for all the readings, or a row for each reading's row. None is the reading's own.
    rows: int | Mapping[int, int] | None = None
    text: str = ""  # the part of the cell that matters, if not the whole
    remote: bool = False  # it comes from a title or note, so a nearer statement replaces it
    sure: bool = True  # it certainly applies to these readings
    meanings: Mapping[str, str] | None = None  # of its words in lower case, as `flags` gives them

    def texts(self, sheet: Sheet, rows: Sequence[int]) -> list[str]:
        if self.rows is None:
            return sheet.column(self.column, rows)
        if isinstance(self.rows, int):
            return [self.text or sheet.shown(self.rows, self.column)] * len(rows)
        said = {row: sheet.shown(row, self.column) for row in set(self.rows.values())}
        if self.role == Role.UNIT:
            said = {row: describe(text).unit or text for row, text in said.items()}
        return [said[self.rows[row]] if row in self.rows else "" for row in rows]

    def place(self, sheet: Sheet, row: int) -> str:
        own = self.rows if isinstance(self.rows, int) else (self.rows or {}).get(row, row)
        return sheet.place(own, self.column, self.title)


@dataclass(eq=False)
class Column:
    index: int
    title: str = ""
    heading: Heading = field(default_factory=Heading)
    role: Role | None = None
    name: str = ""  # of the component that its heading names
    rank: int = 0
    item: str = ""  # the label of the item, in a transposed table
    attributes: list[Attribute] = field(default_factory=list)
    serves: list[str] = field(default_factory=list)  # whose readings it qualifies
    meanings: Mapping[str, str] | None = None  # of its words in lower case, as `flags` gives them

    @property
    def names_statistics(self) -> bool:
        return "statisti" in self.heading.words

    @property
    def unit(self) -> str:
        """The first unit that is stated for the whole column."""
        return next((a.text for a in self.attributes if a.role == Role.UNIT and a.text), "")

    def add_unit(self, unit: str, row: int, title: str = "") -> None:
        """Record the unit that this column's heading states in this row."""
        self.attributes.append(Attribute(Role.UNIT, self.index, title, rows=row, text=unit))

    def name_among(self, columns: Iterable[Column]) -> str:
        """What an option can call it: its heading, or its letter if that heading is not unique."""
        alike = [each for each in columns if cells.key(each.title) == cells.key(self.title)]
        return self.title if self.title and len(alike) == 1 else f"column {letter(self.index)}"

    def __str__(self) -> str:
        return letter(self.index) + (f" ({self.title[:60]!r})" if self.title else "")


def with_role(columns: Iterable[Column], *roles: Role | None) -> list[Column]:
    return [each for each in columns if each.role in roles]


@dataclass(frozen=True, eq=False)
class RowGroup:
    """Rows that each hold some readings of one item."""

    rows: Sequence[int]
    labels: Sequence[str] | None
    columns: list[Column]  # of readings, each with its component's name
    order: tuple[int, int] = (0, 0)  # its subtable's top row and left column


@dataclass
class Subtable:
    """The rows under one header."""

    header: list[int]
    columns: list[Column]
    rows: list[int]  # that hold readings
    others: dict[int, Role]  # the role of every other row
    groups: list[RowGroup]
    label: str = ""  # the heading of the labels


@dataclass(frozen=True)
class Job:
    """What every step in reading one sheet needs."""

    sheet: Sheet
    names: Names
    options: TableOptions
    log: ReadingLog = field(default_factory=ReadingLog)

    def is_named(self, text: str, patterns: Iterable[str]) -> bool:
        """Whether `skip` or `keep` names this label or cell."""
        found = [each for each in patterns if pattern(each).match(cells.normalised(text))]
        self.log.used.update(found)
        return bool(found)

    def given_unit(self, name: str) -> str:
        """The unit that the user gave for this component's readings, if any."""
        units = self.options.units
        return units if isinstance(units, str) else units.get(name, "")


@dataclass
class Layout:
    job: Job
    kind: str
    subtables: list[Subtable]

    @property
    def groups(self) -> list[RowGroup]:
        return [group for subtable in self.subtables for group in subtable.groups]

    @property
    def columns(self) -> list[Column]:
        return [column for subtable in self.subtables for column in subtable.columns]

    @property
    def reading_columns(self) -> list[Column]:
        return [column for group in self.groups for column in group.columns]

    @property
    def found(self) -> set[str]:
        return {column.name for column in self.reading_columns}

    def words_by_heading(self) -> dict[str, list[str]]:
        """Each column's different cells, in the rows of results and in those that were left out."""
        found: dict[str, dict[str, None]] = {}
        for subtable in self.subtables:
            left_out = [row for row, role in subtable.others.items() if role in LEFT_OUT]
            rows = sorted([*subtable.rows, *left_out])
            for column in subtable.columns:
                texts = dict.fromkeys(self.job.sheet.column(column.index, rows))
                found.setdefault(column.name_among(subtable.columns), {}).update(texts)
        return {heading: list(texts) for heading, texts in found.items()}

    def outside(self) -> dict[int, Role]:
        """The rows that belong to no subtable: titles above the first, and notes elsewhere."""
        taken = {row for each in self.subtables for row in [*each.header, *each.rows, *each.others]}
        top, rest = min(taken, default=0), self.job.sheet.rows.keys() - taken
        return {r: Role.TITLE if r < top else Role.NOTE for r in sorted(rest)}
