"""Save a table so that a spreadsheet shows text as text."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..support import disk
from ..support.errors import InputError

FIRST_SHEET = "riskkit"


def _rows(table: pd.DataFrame) -> list[list[Any]]:
    """The header and the rows, with numbers as numbers and all else as text."""
    body = table.astype(object).where(table.notna(), None)
    rows = [[label, *row] for label, row in zip(table.index, body.to_numpy().tolist(), strict=True)]
    cells = [[table.index.name or "item", *table.columns], *rows]
    return [list(map(_number_or_text, row)) for row in cells]


def _number_or_text(cell: Any) -> Any:
    is_number = pd.api.types.is_number(cell) or pd.api.types.is_bool(cell)
    return cell if cell is None or is_number else str(cell)


def _csv(rows: list[list[Any]]) -> bytes:
    def inert(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    text = io.StringIO()
    # Quotes keep a label's semicolon or tab from starting a cell where that is the separator.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([map(inert, row) for row in rows])
    return text.getvalue().encode("utf-8-sig")  # Excel needs the mark to see UTF-8


def workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """An xlsx file with a sheet for each of these tables."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)

    def inert(sheet: Any, value: Any) -> Any:
        if value in (math.inf, -math.inf):  # a workbook has no such number, and would be empty
            value = str(float(value))
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        cell.data_type = "s"
        return cell

    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in _rows(table):
            sheet.append([inert(sheet, each) for each in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def save_table(table: pd.DataFrame, path: disk.PathLike, *, overwrite: bool = False) -> None:
    """Write a table as CSV or xlsx. Text never becomes a formula.

    In CSV, an apostrophe is put before a leading =, +, - or @. In xlsx, an infinity is the text
    "inf".

    Parameters
    ----------
    table : DataFrame
        Its index becomes the first column.
    path : str or Path
        Its ending, .csv or .xlsx, gives the format.
    overwrite : bool
        Replace a file that exists.

    Returns
    -------
    None

    Examples
    --------
    >>> rk.save_table(pd.DataFrame({"Pb": [4.0, "<0.5"]}, ["A", "B"]), "results.xlsx")
    """
    target = disk.check_target(path, overwrite, "pass overwrite=True")
    if not isinstance(table, pd.DataFrame):
        raise InputError("save_table needs a table; call to_frame() on a result first.")
    if (suffix := target.suffix.lower()) not in (".csv", ".xlsx"):
        raise InputError(f"{target}: end the name in .csv or .xlsx.")
    disk.write(target, _csv(_rows(table)) if suffix == ".csv" else workbook({FIRST_SHEET: table}))
