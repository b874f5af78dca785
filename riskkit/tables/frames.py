"""A DataFrame, read by the conventions of a file."""

from functools import lru_cache
from typing import TypeVar

import numpy as np
import pandas as pd

from ..model.model import MOST_COMPONENTS, Model
from ..model.table_options import TableOptions
from ..risks.readings import has_standard_columns, standard_headings
from ..support.arrays import Array
from ..support.errors import InputError, at, warn
from ..support.messages import Message
from . import cells, items, notation
from .headings import Names
from .layouts import finding, wide_columns
from .layouts.filters import FEW_WORDS, WITHDRAWN
from .layouts.flag_columns import LIMIT_NAME
from .layouts.layout import Job, Layout, RowGroup, Subtable, with_role
from .options import Unsettled
from .sheets import Sheet, Stored
from .vocabulary import ATTRIBUTES, Role

Labelled = TypeVar("Labelled", pd.DataFrame, pd.Series)
_WITHOUT_KEYWORDS = (
    "In a DataFrame, drop the rows or columns that are no results, change the cell, as to '<0.5', "
    "or say it in the heading, as in 'Pb (%)', 'u(Pb)', 'U(Pb) (k=2)' or 'Pb LOD'."
)


def read_frame(given: Labelled, case: Model) -> Labelled:
    """A DataFrame or Series as `read_results` would give it.

    A frame with a row for each item keeps its index and all its rows. One that is standard
    already is not copied.
    """
    if isinstance(given, pd.Series):
        return _of_series(given, case)
    names = _names(tuple((each.name, each.unit) for each in case.quantities))
    if has_standard_columns(given, case) and not _has_attributes(given, case, names):
        _warn_of_words(given, case)
        return given
    with at("readings"):
        try:
            found, messages = _read(given, case, names)
        except Unsettled as error:
            message = Message.of(error)
            further = [each.changed(remedy="") for each in message.further]
            raise InputError(message.changed(remedy=_WITHOUT_KEYWORDS, further=further)) from None
    warnings: list[Message] = [each.at("readings") for each in messages]
    for each in warnings:
        warn(each)
    if found.index.equals(given.index):
        _warn_of_words(given, case)
    if found is not given:
        found.attrs["warnings"] = [*given.attrs.get("warnings", []), *warnings]
    return found


def _warn_of_words(frame: pd.DataFrame, case: Model) -> None:
    """Warn of words such as "LOQ" or "retracted" in a further column, since every row is judged."""
    standard = standard_headings(case)
    others = frame.loc[:, [heading not in standard for heading in frame.columns]]
    for heading, column in others.select_dtypes(exclude="number").items():
        words = sorted({each for each in column.tolist() if isinstance(each, str)})
        few = words if len(words) <= FEW_WORDS else []
        if odd := [w for w in few if LIMIT_NAME.fullmatch(w) or WITHDRAWN.fullmatch(w.lower())]:
            fact = f"column {heading!r} has {odd[0]!r}, which may censor or withdraw a result."
            message = Message(f"{fact} It was not applied.", _WITHOUT_KEYWORDS, kind="table")
            warn(message.at("readings"))


def written_places(frame: pd.DataFrame) -> dict[str, Array]:
    """For each column of a standard frame, the decimal places of the readings that are text."""
    # `read_results` writes a censored reading anew, so its digits are no longer the user's.
    signs = "" if "warnings" in frame.attrs else "<>"

    def places(cell: object) -> float:
        text = cell.strip().lstrip(signs).strip() if isinstance(cell, str) else ""
        return notation.decimal_places(text) if notation.PLAIN.fullmatch(text) else np.nan

    texts = frame.select_dtypes(exclude="number")
    return {str(name): np.array(list(map(places, column))) for name, column in texts.items()}


def _of_series(series: pd.Series, case: Model) -> pd.Series:
    """One item's readings by heading, in the standard form."""
    if len(series) > 5 * MOST_COMPONENTS or any(map(np.ndim, series)):
        return series
    frame = series.to_frame().T
    found = read_frame(frame, case)
    return series if found is frame or len(found) != 1 else found.iloc[0]


@lru_cache(32)
def _names(own_units: tuple[tuple[str, str], ...]) -> Names:
    return Names(dict(own_units), {})


def _has_attributes(frame: pd.DataFrame, case: Model, names: Names) -> bool:
    """Whether a further column may qualify a reading, as a unit or a detection limit does."""
    standard = standard_headings(case)
    others = [k for k, label in enumerate(frame.columns) if label not in standard]
    job = Job(Sheet({1: _headings(frame)[0]}), names, TableOptions())
    columns = wide_columns.from_names(job, 1, others)
    return any(c.role in ATTRIBUTES or _holds_signs(frame.iloc[:, c.index]) for c in columns)


def _holds_signs(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and bool(column.isin(["<", ">", "±"]).any())


def _headings(frame: pd.DataFrame) -> list[dict[int, str]]:
    levels = (frame.columns.get_level_values(k) for k in range(frame.columns.nlevels))
    rows = [{k: _cell(label) for k, label in enumerate(level)} for level in levels]
    return [{k: t for k, t in row.items() if t and not t.startswith("Unnamed: ")} for row in rows]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return "" if value != value else Stored(cells.of_number(float(value)))
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value)


def _sheet(frame: pd.DataFrame, positions: list[int]) -> Sheet:
    """The frame's header and cells as a sheet, without the index."""
    rows = [{k: row[k] for k in positions if k in row} for row in _headings(frame)]
    columns = [map(_cell, frame.iloc[:, k].tolist()) for k in positions]
    for texts in zip(*columns, strict=True):
        rows.append({k: text for k, text in zip(positions, texts, strict=True) if text})
    return Sheet(dict(enumerate(rows, 1)))


def _read(frame: pd.DataFrame, case: Model, names: Names) -> tuple[pd.DataFrame, list[Message]]:
    """The standard frame and the warnings, for a frame of any layout."""
    matches = (names.match(text) for text in _headings(frame)[0].values())
    if any(each and each.is_reading for each in matches):
        layout = _wide_layout(frame, names)
        if not layout.reading_columns:
            return frame, []
        columns = items.columns_of(layout, items.gather(layout), case, check_values=False)
        return pd.DataFrame(columns, index=frame.index), layout.job.log.warnings
    flat = frame if isinstance(frame.index, pd.RangeIndex) else _with_index(frame)
    sheet = _sheet(flat, list(range(flat.shape[1])))
    sheet.rows = {number: row for number, row in sheet.rows.items() if row}
    layout = finding.of_sheet(sheet, names, TableOptions())
    if not layout.groups:
        layout.job.log.refuse_if_unsettled()
        return frame, []  # the caller says which components it lacks
    return items.frame_of(layout, case), layout.job.log.warnings


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    titles = [name or "" for name in frame.index.names]
    return frame.reset_index(names=titles, allow_duplicates=True)


def _wide_layout(frame: pd.DataFrame, names: Names) -> Layout:
    """The layout of a frame with a row for each item.

    If a column is headed by just a component's name, no other column gives its readings.
    """
    head, everything = range(1, frame.columns.nlevels + 1), range(frame.shape[1])
    rows = range(head.stop, head.stop + len(frame))
    sheet = _sheet(frame, list(everything))
    sheet.items = dict(zip(rows, frame.index.tolist(), strict=True))
    job = Job(sheet, names, TableOptions())
    columns = wide_columns.from_names(job, 1, everything)
    for row in head[1:]:
        wide_columns.add_subheadings(job, columns, row)
    exact = set(frame.columns) & set(names.units)
    for column in (each for each in columns if each.role == Role.READING and each.name in exact):
        if frame.columns[column.index] != column.name:
            column.role = Role.OTHER
    wide_columns.choose_readings(job, columns, 1, rows)
    wide_columns.attach(job, columns, rows)
    group = RowGroup(rows, None, with_role(columns, Role.READING))
    return Layout(job, "wide", [Subtable(list(head), columns, list(rows), {}, [group])])
