"""A look at a table for which there is no case yet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from ..model.table_options import TableOptions
from ..support import disk
from ..support.errors import InputError, at
from ..support.messages import Message
from . import items, notation, plausibility, units, values
from .files.opening import open_book
from .headings import Names
from .layouts import finding
from .layouts.attribute_columns import holds_results
from .layouts.layout import Column, Layout
from .options import Unsettled, chosen
from .proposals import names_in
from .sheets import HEADER_ROWS, MOST_MEGABYTES, Sheet, letter
from .vocabulary import Role

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 8, 40


@dataclass(frozen=True, eq=False)
class Proposal:
    """A column or an analyte that might be a component. Its name will find it again."""

    name: str
    unit: str
    values: pd.Series  # numbers, "<x", ">x" and NaN, by item


@dataclass(frozen=True, eq=False)
class Survey:
    sheets: list[str]  # none for a text file
    sheet: str
    layout: str
    headings: list[str]  # the choices for id=, analyte= and result=
    words: dict[str, list[str]]  # by heading, the choices for where= and flags=
    proposals: list[Proposal]
    others: list[Proposal]  # further columns of numbers, whose headings suggest another role
    questions: list[Unsettled]
    messages: list[Message]
    id: str  # the heading of the labels, if there are any
    items: int
    preview: pd.DataFrame  # the first rows, as text


def survey(path: disk.PathLike, **options: object) -> Survey:
    """What the file offers, with the keywords of `read_results`. A bad cell is taken as missing."""
    given = replace(chosen(None, options), columns={}, units={}, detection_limits={})
    with at(path):
        book = open_book(disk.read(path, MOST_MEGABYTES), given, Names({}, {}))
        guessed = [(each, *names_in(each, given)) for each in book.sheets if each.rows]
        if not guessed:
            raise InputError("it is empty.")
        sheet, is_wide, names = max(guessed, key=lambda each: len(each[0].rows) * len(each[2]))
        with finding.in_sheet(sheet):
            layout = _layout(sheet, names, replace(given, layout="wide") if is_wide else given)
            if not layout.subtables:
                layout.job.log.refuse_if_unsettled()
    questions = layout.job.log.questions  # those on single cells need a case
    proposals = _proposals(layout) if layout.groups else []
    words = layout.words_by_heading()
    titles = list(words)
    titles = titles or list(max(islice(sheet.rows.values(), HEADER_ROWS), key=len).values())
    return Survey(
        sheets=book.titles,
        sheet=sheet.name,
        layout=layout.kind,
        headings=list(filter(None, dict.fromkeys(titles))),
        words=words,
        proposals=proposals,
        others=_other_numbers(layout),
        questions=questions,
        messages=layout.job.log.warnings,
        id=next((subtable.label for subtable in layout.subtables), ""),
        items=len(proposals[0].values) if proposals else 0,
        preview=_preview(sheet),
    )


def _layout(sheet: Sheet, names: list[str], options: TableOptions) -> Layout:
    """The layout, with each name's first unit as the one to which its results are converted."""
    found = dict.fromkeys(names, "")
    layout = finding.of_sheet(sheet, Names(found, {}), options)
    for group in layout.groups:
        for column in (each for each in group.columns if not found[each.name]):
            found[column.name] = _first_unit(sheet, column, group.rows[:HEADER_ROWS])
    return finding.of_sheet(sheet, Names(found, {}), options) if any(found.values()) else layout


def _first_unit(sheet: Sheet, column: Column, rows: Sequence[int]) -> str:
    attributes = [each for each in column.attributes if each.role == Role.UNIT and each.sure]
    said = [text for each in attributes for text in each.texts(sheet, rows)]
    numbers = filter(notation.is_number, sheet.column(column.index, rows))
    said += [written.unit for written in map(notation.parse, numbers) if written]
    first = next((units.parse(text).text for text in said if not units.is_none(text)), "")
    return first.replace("_", "/")


def _proposals(layout: Layout) -> list[Proposal]:
    """The names that have readings, with their values."""
    plausibility.of_layout(layout)
    gathered, numerals, found = items.gather(layout), values.numerals_of(layout), []
    index, present = gathered.index(layout), layout.found
    for name, unit in layout.job.names.units.items():
        if name not in present:
            continue
        try:
            reader = values.ComponentReader(layout, name, numerals, lenient=True)
            results = items.spread(items.read_component(layout, gathered, reader), len(index))
        except InputError as error:
            layout.job.log.warn(Message.of(error).at(f"{name} was left out"))
            continue
        if not np.isnan(results.value).all():
            found.append(Proposal(name, unit, pd.Series(results.as_column(), index, name=name)))
    return found


def _other_numbers(layout: Layout) -> list[Proposal]:
    """The columns of numbers in a wide table that are no proposals, and qualify none."""
    found = {
        column.name_among(subtable.columns): column
        for subtable in (layout.subtables if layout.kind == "wide" else ())
        for column in subtable.columns
        if column.role != Role.READING and holds_results(layout.job, column, subtable.rows)
    }
    return [
        Proposal(name, column.heading.unit, pd.Series(dtype=float))
        for name, column in found.items()
        if not column.serves
    ]


def _preview(sheet: Sheet) -> pd.DataFrame:
    rows = dict(islice(sheet.rows.items(), _PREVIEW_ROWS))
    columns = sorted(set().union(*rows.values()))[:_PREVIEW_COLUMNS]
    texts = [[str(row.get(column, "")) for column in columns] for row in rows.values()]
    return pd.DataFrame(texts, list(rows), [letter(column) for column in columns])
