"""OpenDocument spreadsheets, streamed so that a million repeats of an empty row cost nothing."""

import re
import zipfile
from xml.etree.ElementTree import Element, iterparse

from .. import cells
from ..sheets import Row, Sheet, Uncalculated, check_size
from .counting import count_values
from .number_formats import decorated

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_AROUND_NUMBER = re.compile(r"([^\d]*?)[-−+]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:E[-+]?\d+)?(.*)", re.S)
_LAST_COLUMN = 16384


def read(archive: zipfile.ZipFile) -> list[Sheet]:
    rows, count = count_values(archive, "content.xml", b":p></table:table-cell>", b"table-row")
    check_size(rows, count)
    reader = _OdsContent()
    with archive.open("content.xml") as part:
        for _, element in iterparse(part):
            reader.take(element)
    return reader.sheets


class _OdsContent:
    def __init__(self) -> None:
        self.sheets, self._hidden_styles, self._cells = list[Sheet](), set[str | None](), 0
        self._start_sheet()

    def _start_sheet(self) -> None:
        self._sheet, self._row, self._column = Sheet(), 1, 0
        self._merged: list[tuple[int, int, int, int]] = []

    def take(self, element: Element) -> None:
        """Add an element that has been parsed: a row, a column, a style or a whole sheet."""
        if element.tag == _TABLE + "table-row":
            self._add_rows(element)
            element.clear()
        elif element.tag == _TABLE + "table-column":
            stop = min(self._column + _count(element, "columns-repeated"), _LAST_COLUMN)
            if _is_hidden(element):
                self._sheet.hidden_columns.update(range(self._column, stop))
            self._column = stop
        elif element.tag == _STYLE + "style":
            if any(each.get(_TABLE + "display") == "false" for each in element):
                self._hidden_styles.add(element.get(_STYLE + "name"))
        elif element.tag == _TABLE + "table":
            self._sheet.name = element.get(_TABLE + "name", "")
            self._sheet.hidden = element.get(_TABLE + "style-name") in self._hidden_styles
            self._sheet.merge(self._merged)
            self.sheets.append(self._sheet)
            self._start_sheet()

    def _add_rows(self, element: Element) -> None:
        numbers = range(self._row, self._row + _count(element, "rows-repeated"))
        if row := self._filled(element):
            self._cells += len(row) * len(numbers)
            check_size(len(self._sheet.rows) + len(numbers), self._cells)
            self._sheet.rows.update(dict.fromkeys(numbers, row))
            if _is_hidden(element):
                self._sheet.hidden_rows.update(numbers)
        self._row = numbers.stop

    def _filled(self, element: Element) -> Row:
        row, column = dict[int, str](), 0
        for cell in element:
            repeats = _count(cell, "columns-repeated")
            if cell.tag == _TABLE + "table-cell" and (text := _shown(cell)):
                row.update(dict.fromkeys(range(column, min(column + repeats, _LAST_COLUMN)), text))
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down * across > 1:
                    last = self._row + down - 1, column + across - 1
                    self._merged.append((self._row, column, *last))
            column += repeats
        return row


def _count(element: Element, of: str) -> int:
    return int(element.get(f"{_TABLE}number-{of}", 1))


def _is_hidden(element: Element) -> bool:
    return element.get(_TABLE + "visibility", "visible") != "visible"


def _text(element: Element) -> str:
    if element.tag in (_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"):
        return " " * min(int(element.get(_TEXT + "c", 1)), 100)
    return (element.text or "") + "".join(_text(each) + (each.tail or "") for each in element)


def _shown(cell: Element) -> str:
    paragraphs = cell.findall(_TEXT + "p")
    text, kind = cells.trim("\n".join(map(_text, paragraphs))), cell.get(_OFFICE + "value-type")
    if (value := cell.get(_OFFICE + "value")) and kind != "string":
        return _number(float(value), text, kind == "percentage")
    if date := cell.get(_OFFICE + "date-value"):
        return date.replace("T", " ").removesuffix(" 00:00:00")
    if (formula := cell.get(_TABLE + "formula")) and not (kind or paragraphs):
        return Uncalculated(formula.removeprefix("of:"))
    return text or cell.get(_OFFICE + "string-value", "").strip()


def _number(value: float, text: str, percentage: bool) -> str:
    """The stored number, with the signs and words that the cell shows around it."""
    number = cells.of_number(float(f"{value * 100:.15g}") if percentage else value)
    if not (parts := _AROUND_NUMBER.fullmatch(text)):
        has_words = re.search(r"[^\W_]", text)
        return text if has_words else decorated("", number, "%" if percentage else "")
    if re.search("[<>≤≥]", parts[1]):  # a format may show a limit in place of the number
        return text
    if text.isdecimal() and float(text) == value:  # a label such as 007
        number = text
    stored = decorated(parts[1], number, parts[2] or ("%" if percentage else ""))
    if fraction := re.fullmatch(r"-?\d+[.,](\d+)", text):
        # "1,000" may group thousands, and then its digits do not show this value.
        same = float(text.replace(",", ".")) == value
        stored.places = len(fraction[1]) if same else stored.places
    return stored
