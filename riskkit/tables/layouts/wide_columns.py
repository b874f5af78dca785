"""The role of each column of a wide table, from a header of one row or several."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ...support.errors import listed
from .. import cells, elements, notation, units
from ..headings import DOUBTFUL, EXACT, LOOSE, NUMBERED, Heading, describe
from ..options import Unsettled
from ..sheets import letter
from ..vocabulary import ATTRIBUTES, Role
from . import attribute_columns, flag_columns, unused_columns
from .layout import Attribute, Column, Job, with_role

_OF_READINGS = (None, Role.READING, Role.REPLICATE, Role.MEAN)


def from_names(job: Job, header: int, indices: Sequence[int]) -> list[Column]:
    """The columns as the row of names has them."""
    titles = [cells.normalised(job.sheet.shown(header, index)) for index in indices]
    counts, columns = Counter(titles), []
    for index, title in zip(indices, titles, strict=True):
        match = job.names.match(title)
        if match and match.heading.role == Role.LABEL:
            match = None  # such as S.No beside sulfur
        heading = match.heading if match else describe(title, job.names.known)
        if match and match.rank < DOUBTFUL:
            column = Column(index, title, heading, heading.role, match.name, match.rank)
            column.role = Role.READING if match.is_reading else heading.role
        else:
            # Uranium and neodymium, and not an uncertainty or "not detected".
            symbol = title.partition(" ")[0] in ("U", "Nd") and counts[title] == 1 and not heading.k
            plain = None if match or symbol else heading.plain_role
            undecided = plain in (Role.READING, Role.MEAN, Role.LABEL)
            column = Column(index, title, heading, None if undecided else plain)
        if heading.unit:
            column.add_unit(heading.unit, header)
        columns.append(column)
    return columns


def add_subheadings(job: Job, columns: list[Column], row: int) -> None:
    """Apply a row such as `Result, Flag, Result, Flag` that stands under the names."""
    last: Column | None = None
    for column in columns:
        text = job.sheet.shown(row, column.index)
        own = row - 1 not in job.sheet.rows or column.index in job.sheet.rows[row]
        if not column.title and text and last and not column.name:
            column.name, column.rank, column.role = last.name, last.rank, last.role
            column.title, column.heading = last.title, last.heading
            column.attributes = [each for each in last.attributes if each.rows != row]
        last = replace(column, attributes=list(column.attributes))
        merged_down = not own and text == job.sheet.shown(row - 1, column.index)
        if text and not merged_down and not units.is_none(text):
            _add_subheading(job, column, row, text)


def _add_subheading(job: Job, column: Column, row: int, text: str) -> None:
    """Apply one cell under a column's name: a unit, a role or a replicate's number."""
    said = describe(text, job.names.known)
    own = job.names.units.get(column.name, "")
    # Other units, such as HV, are too many to list; but any concentration would be recognised.
    other = own and not units.kind_of(own) and text.isalpha() and len(text) < 6
    if (units.is_unit(text) or other) and not said.role:
        said = Heading(unit=text)
    if said.unit:
        column.add_unit(said.unit, row, column.title)
    if said.unknown and column.role == Role.READING:
        column.heading = replace(column.heading, unknown=text)
    elif not column.title:
        column.title, column.heading, column.role = text, said, None
    elif said.role or said.number:
        _take_role(column, said, f"{column.title} {text}")


def _take_role(column: Column, said: Heading, title: str) -> None:
    if column.role == Role.READING:
        column.heading, column.title = said, title
        column.role = Role.READING if said.role in _OF_READINGS else said.role
        if said.number or said.role in (Role.REPLICATE, Role.MEAN):
            column.rank = NUMBERED
    elif not column.name and said.role in (*ATTRIBUTES, Role.SUMMARY):
        column.role, column.title = Role.OTHER, title  # of an analyte that the case does not have


def add_headings_above(job: Job, columns: list[Column], row: int) -> None:
    """Apply a row of units or roles above the names. A blank may mean "the same"."""
    repeated = Counter(each.name for each in columns if each.role == Role.READING)
    source = None
    for column in columns:
        shown = job.sheet.shown(row, column.index)
        source = column if column.index in job.sheet.rows[row] else source
        if shown and not column.title and describe(shown).plain_role == Role.LABEL:
            column.title, column.heading = cells.normalised(shown), describe(shown)
        if source is None or not column.name:
            continue
        text = job.sheet.cell(row, source.index)
        said = describe(text, job.names.known)
        if units.is_unit(unit := said.unit or text) and (said.unit or "/" in text):
            of_group = said.words and (source.name or elements.is_chemical(source.title))
            sure = bool(shown or of_group) or said.plain_role == Role.READING
            remote = source is not column or bool(said.words)
            attribute = Attribute(
                Role.UNIT, source.index, "", rows=row, text=unit, remote=remote, sure=sure
            )
            column.attributes.append(attribute)
        if repeated[column.name] > 1 and said.plain_role:
            _take_role(column, said, f"{column.title} {text}")


def choose_readings(job: Job, columns: list[Column], header: int, rows: Sequence[int]) -> None:
    """Of the columns that bear a component's name, keep those that are its readings."""
    for name in dict.fromkeys(each.name for each in columns if each.role == Role.READING):
        named = [each for each in columns if each.name == name and each.role == Role.READING]
        if len(named) > 1:
            _demote_by_content(job, columns, named, rows)
            named = with_role(named, Role.READING)
        chosen = _chosen(job, name, named, header)
        for column in (each for each in named if each not in chosen):
            column.role = Role.OTHER
            if column.rank != LOOSE and name not in job.names.pinned and _is_rival(column, chosen):
                job.log.warn(
                    f"Column {column} was not used; {name} was read from column {chosen[0]}.",
                    "Choose another with {columns}, or for replicates use {average}.",
                    component=name,
                    average=True,
                )


def _is_rival(column: Column, chosen: list[Column]) -> bool:
    another = column.rank == NUMBERED and not _is_replicate(column, [column])
    return len(chosen) == 1 and column.heading.role != Role.MEAN and not another


def _demote_by_content(
    job: Job, columns: list[Column], named: list[Column], rows: Sequence[int]
) -> None:
    """Tell apart the sign, number, ± and unit that share one merged heading."""
    for column in named:
        column.role = None
    texts = {column: attribute_columns.filled(job, column, rows) for column in named}
    with_numbers = any(notation.is_number(text) for each in texts.values() for text in each)
    attribute_columns.check_by_content(job, [c for c in columns if c.name == named[0].name], rows)
    for column in named:
        if not with_numbers and column is named[0]:
            column.role = Role.READING
        elif column.role is None:
            column.role = Role.READING if texts[column] or column.rank == NUMBERED else Role.OTHER


def _chosen(job: Job, name: str, named: list[Column], header: int) -> list[Column]:
    """The columns to read for one component. If several are equally likely, the user is asked."""
    if (index := job.names.pinned.get(name)) is not None:
        return [each for each in named if each.index == index]
    best = min((each.rank for each in named), default=EXACT)
    chosen = [each for each in named if each.rank == best]
    singles = [c for c in named if c.rank == NUMBERED and c.heading.role != Role.MEAN]
    if not any(_is_replicate(each, singles) for each in singles):
        chosen, singles = [each for each in chosen if each not in singles], []
    if job.options.average:
        return [c for c in named if c in singles or (c in chosen and c.rank != NUMBERED)] or chosen
    if len(chosen) > 1:
        remedy = "Choose one, as with {columns}; if they are replicates, use {average}."
        if best == NUMBERED or len({c.title for c in chosen}) == 1:
            remedy = "If they are replicates, use {average}; if not, choose one, as with {columns}."
        question = Unsettled(
            f"row {header}: the columns {listed(letter(each.index) for each in chosen)} are all "
            f"headed {name!r}.",
            remedy,
            [_pinned(job, header, each) for each in chosen],
            name,
            average=True,
            columns={**job.options.columns, name: _pinned(job, header, chosen[0])},
        )
        job.log.ask(question)
    return chosen[:1]


def _is_replicate(column: Column, singles: list[Column]) -> bool:
    """Whether it is a replicate, as `Pb 1` and `Pb.1` are. CO2 is no replicate of CO."""
    numbers = {each.heading.number for each in singles}
    return column.heading.role == Role.REPLICATE or "1" in numbers or column.title[-2:-1] in "_ "


def _pinned(job: Job, header: int, column: Column) -> str:
    spanning = max(index for index in job.sheet.rows[header] if index <= column.index)
    return f"{cells.normalised(job.sheet.cell(header, spanning))} in column {letter(column.index)}"


def attach(job: Job, columns: list[Column], rows: Sequence[int]) -> None:
    """Give each column of readings the columns that qualify it."""
    readings = with_role(columns, Role.READING)
    attribute_columns.check_by_content(job, [c for c in columns if c.role != Role.READING], rows)
    flag_columns.apply_description(job, columns, rows)
    for column in (each for each in columns if each.name and each.role in ATTRIBUTES):
        for reading in _served(column, columns, readings):
            attribute_columns.give(column, reading)
    attribute_columns.attach_unnamed(job, columns, rows, wide=True)
    flag_columns.ask_about_words(job, columns, rows, wide=True)
    unused_columns.in_wide_table(job, columns, rows)


def _served(column: Column, columns: list[Column], readings: list[Column]) -> list[Column]:
    """The readings that an attribute column is for. Each replicate may have its own."""
    own = [each for each in readings if each.name == column.name]
    alike = [c for c in columns if (c.name, c.role) == (column.name, column.role)]
    first_word = column.heading.words.split()[:1]
    twins = [each for each in alike if each.heading.words.split()[:1] == first_word]
    return [own[twins.index(column)]] if len(twins) == len(own) > 1 else own
