"""CSV and other text tables: find the separator, and split the text into cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

import numpy as np

from ...support.errors import InputError
from ..cells import trim
from ..headings import Names
from ..sheets import HEADER_ROWS, MOST_CELLS, MOST_ROWS, Sheet, check_size
from .encodings import decode

# The least ambiguous is first: a comma may be a decimal mark, and a space may be part of a label.
SEPARATORS = ["\t", ";", "|", ",", "  ", " "]
_HEAD = 2_000_000  # characters in which to look for the separator
_SHARED_LENGTH = 6  # short cells often repeat, so one copy of each is kept


def read(data: bytes, encoding: str | None, names: Names) -> Sheet:
    """The one sheet of a text file."""
    text, guessed = decode(data, encoding, names.spellings)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text or text.startswith("%PDF") or not text.strip():
        raise InputError("it is empty, or not a table; save it as CSV, TSV, xlsx, xls or ods.")
    if re.match(r"\s*(<\?xml|<!doctype|<html|<table|MIME-Version:)", text[:200], re.I):
        raise InputError(
            "it is a web page or XML, whatever its name says; "
            "open it in a spreadsheet program and save it as xlsx or CSV."
        )
    head = text[:_HEAD]
    sheet = Sheet(separator=_separator(head, names), guessed_encoding=guessed)
    _check_size(text, sheet.separator)
    _fill(sheet, text)
    return sheet


def _split(text: str, separator: str) -> Iterator[list[str]]:
    """The cells of each line."""
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")
    if not separator.strip(" "):
        cell = re.compile(r'"([^"]*)"|(\S+)' if separator == " " else r'"([^"]*)"|(\S+(?: \S+)*)')
        yield from (["".join(parts) for parts in cell.findall(line)] for line in lines)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num} cannot be read ({error}); is a quote left open?"
        ) from None


def _separator(head: str, names: Names) -> str:
    """The separator that best divides the first lines."""
    heads: dict[str, list[list[str]]] = {separator: [] for separator in SEPARATORS}
    for separator, rows in heads.items():
        with suppress(InputError):  # with a wrong separator the quotes may not match
            rows.extend(islice(filter(any, _split(head, separator)), 2 * HEADER_ROWS))
    marks = [each for each in SEPARATORS if each.strip(" ")]
    # Spaces divide any title, so they count only where no mark makes a header.
    tried = marks if any(_has_header(heads[each]) for each in marks) else SEPARATORS
    divided = {separator: _lines_divided(heads[separator]) for separator in tried}
    most = max(divided[each] for each in marks) or max(divided.values())

    def merit(separator: str) -> tuple[int, bool, bool]:
        """Ranks by the components' names that it shows as cells, then by lines divided."""
        found = names.among({cell.strip() for row in heads[separator] for cell in row})
        named = {each.name for each in found.values() if each.is_reading}
        widths = [len(row) for row in heads[separator] if not found.keys().isdisjoint(row)]
        one_column = max(widths, default=0) == 1 and not _has_header(heads[separator])
        divides = 2 * divided[separator] > most and not one_column
        return len(named), bool(named) and separator in marks, divides

    return max(tried, key=merit)


def _has_header(rows: list[list[str]]) -> bool:
    """Whether a row of several words stands above a row of as many cells."""
    return any(
        1 < len(row) == len(below)
        and all(re.search(r"[^\W\d]|^$", cell) for cell in row)
        and not any(re.match(r"\d+\s", cell) for cell in row[1:])
        for row, below in pairwise(rows)
    )


def _lines_divided(rows: list[list[str]]) -> int:
    """How many lines are divided; 0 if they hold only numbers with decimal commas."""
    divided = [row for row in rows if len(row) > 1]
    return len(divided) if any(re.search(r"[^\W\d]", "".join(row)) for row in divided) else 0


def _check_size(text: str, separator: str) -> None:
    """Count filled rows and cells without splitting the text, so that a refusal is quick."""
    lines = max(text.count("\n"), text.count("\r"))
    if lines <= MOST_ROWS and lines + text.count(separator) <= MOST_CELLS:
        return
    data = text.encode(errors="replace").replace(b"\r", b"\n")
    mark = separator[0].encode()
    rows = _runs(data.translate(None, mark + b' "'))
    check_size(rows, _runs(data.replace(mark, b"\n").translate(None, b' "')))


def _runs(data: bytes) -> int:
    """How many lines are not empty."""
    ends = np.frombuffer(b"\n" + data, np.uint8) == ord("\n")
    return int(np.count_nonzero(ends[:-1] > ends[1:]))


def _fill(sheet: Sheet, text: str) -> None:
    """Put the filled cells of the text into the sheet."""
    shared = dict[str, str]().setdefault
    quoted, invisible, width = '"' in text, "\u200b" in text or "\ufeff" in text, 0
    for number, cells in enumerate(_split(text, sheet.separator), 1):
        sheet.lengths.append(len(cells))
        if invisible:
            cells[:] = map(trim, cells)
        row = {
            k: cell if len(cell) > _SHARED_LENGTH else shared(cell, cell)
            for k, cell in enumerate(map(str.strip, cells))
            if cell
        }
        if not row:
            continue
        if quoted and "\n" in "".join(cells):
            _check_quotes(number, cells, sheet.separator, width)
        sheet.rows[number], width = row, len(cells)


def _check_quotes(number: int, cells: list[str], separator: str, width: int) -> None:
    for line in (line for cell in cells for line in cell.split("\n")[1:]):
        if line.count(separator) >= max(width - 1, 1) and re.search(r"\d", line):
            raise InputError(
                f"row {number} has a quote that is left open, so it includes later rows; close it."
            )
