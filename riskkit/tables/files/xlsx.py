"""Excel's xlsx, read from its XML (ECMA-376).

General readers give a formula or its value but not both, and lay out every empty cell up to the
farthest formatted one. So the cells are streamed here.
"""

import datetime
import posixpath
import re
import zipfile
from functools import cache, cached_property
from xml.etree.ElementTree import Element, fromstring, iterparse

from .. import cells
from ..sheets import Row, Sheet, Uncalculated, check_size, column_of
from .counting import count_values
from .number_formats import shown

# The formats that a workbook may use without defining them: fixed places, per cent and dates.
_BUILT_IN = {2: "0.00", 4: "#,##0.00", 9: "0%", 10: "0.00%"} | dict.fromkeys(
    [*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)], "yyyy-mm-dd"
)
_LAST_COLUMN = 16384
_ENDS_VALUE = rb">(?<=[vs]>)</(?:\w+:)?c>"  # a cell that closes after </v> or </is>
_column = cache(column_of)


class XlsxWorkbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        """Read the list of sheets and the number formats, but no cells yet."""
        self._archive = archive
        book = fromstring(archive.read("xl/workbook.xml"))
        links = list(fromstring(archive.read("xl/_rels/workbook.xml.rels")))
        paths = {each.get("Id"): _path(each) for each in links}
        parts = {each.get("Type", "").rpartition("/")[2]: _path(each) for each in links}
        self.sheets, self._paths = list[Sheet](), dict[str, str]()
        for each in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in each.items() if key.endswith("}id")), "")
            if link and "chartsheets/" not in paths[link]:
                name, state = each.attrib["name"], each.get("state", "visible")
                self.sheets.append(Sheet(name=name, hidden=state != "visible"))
                self._paths[name] = paths[link]
        # Libraries that cannot calculate store 0 for a formula, and ask for this on loading.
        self._stale = _is_set(book.find("{*}calcPr"), "fullCalcOnLoad")
        from_1904 = _is_set(book.find("{*}workbookPr"), "date1904")
        self._epoch = datetime.datetime(*((1904, 1, 1) if from_1904 else (1899, 12, 30)))
        present = {kind: path for kind, path in parts.items() if path in archive.namelist()}
        self._formats = self._read_formats(present["styles"]) if "styles" in present else {}
        self._strings_path, self._cells = present.get("sharedStrings"), 0

    def _read_formats(self, path: str) -> dict[str | None, str]:
        styles = fromstring(self._archive.read(path))
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = _BUILT_IN | {int(e.attrib["numFmtId"]): e.get("formatCode", "") for e in own}
        used = [int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/{*}xf")]
        return {str(k): codes.get(number, "General") for k, number in enumerate(used)}

    @cached_property
    def _strings(self) -> list[str]:
        found = []
        with self._archive.open(self._strings_path or "xl/sharedStrings.xml") as part:
            for _, element in iterparse(part):
                if element.tag.endswith("}si"):
                    found.append(_text(element))
                    element.clear()
        return found

    def fill(self, sheet: Sheet) -> None:
        """Read a sheet's filled cells, its hidden rows and columns, and its merged ranges."""
        rows, count = count_values(self._archive, self._paths[sheet.name], _ENDS_VALUE, b"row")
        self._cells += count
        check_size(rows, self._cells)
        number, merged = 0, []
        with self._archive.open(self._paths[sheet.name]) as part:
            for _, element in iterparse(part):
                if (tag := element.tag).endswith("}row"):
                    number = int(float(element.get("r", number + 1)))
                    if row := self._row(element, tag.removesuffix("row")):
                        sheet.rows[number] = row
                        if _is_set(element, "hidden"):
                            sheet.hidden_rows.add(number)
                    element.clear()
                elif tag.endswith("}mergeCell"):
                    merged.append(_range(element.attrib["ref"]))
                elif tag.endswith("}col") and _is_set(element, "hidden"):
                    first, last = int(element.attrib["min"]), int(element.attrib["max"])
                    sheet.hidden_columns.update(range(first - 1, min(last, _LAST_COLUMN)))
        sheet.rows = dict(sorted(sheet.rows.items()))
        sheet.merge(merged)

    def _row(self, element: Element, space: str) -> Row:
        row, column = {}, -1
        for cell in element:
            address = cell.get("r")
            column = _column(address.rstrip("0123456789")) if address else column + 1
            if len(cell) and (text := self._cell(cell, space)):
                row[column] = text
        return row

    def _cell(self, cell: Element, space: str) -> str:
        """The text that the cell shows. `space` is the XML namespace."""
        kind, value = cell.get("t", "n"), cell.findtext(space + "v")
        if (formula := cell.findtext(space + "f")) is not None:
            absent = value is None or (not value and kind != "str")
            if absent or (self._stale and value == "0" and kind != "b"):
                return Uncalculated(f"={formula}")
        if kind == "inlineStr":
            return "".join(map(_text, cell.findall(space + "is")))
        if not value:
            return ""
        match kind:
            case "n":
                return shown(float(value), self._formats.get(cell.get("s"), "General"), self._epoch)
            case "s":
                return self._strings[int(value)]
            case "b":
                return str(value != "0")
            case "d":
                return value.replace("T", " ").removesuffix(" 00:00:00")
        return cells.trim(value)


def _path(link: Element) -> str:
    return posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/")


def _is_set(element: Element | None, key: str) -> bool:
    return element is not None and element.get(key) in ("1", "true")


def _text(element: Element) -> str:
    """The text of a string, without the guide to pronunciation that Japanese text may have."""
    runs = (each for each in element if not each.tag.endswith("}rPh"))
    text = "".join(each.text or "" for run in runs for each in run.iter() if each.tag[-2:] == "}t")
    if "_x" in text:
        text = re.sub("_x(00[0-9A-F]{2})_", lambda code: chr(int(code[1], 16)), text)
    return cells.trim(text)


def _range(address: str) -> tuple[int, int, int, int]:
    corners = re.findall(r"([A-Z]+)\$?(\d+)", address)
    (left, top), (right, bottom) = corners[0], corners[-1]
    return int(top), column_of(left), int(bottom), column_of(right)
