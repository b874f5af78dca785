"""Excel's older xls, through xlrd."""

import datetime
import io

import xlrd

from .. import cells
from ..sheets import Sheet, Uncalculated
from .number_formats import shown


class XlsWorkbook:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.sheets = [Sheet(name=s.name, hidden=bool(s.visibility)) for s in self._book.sheets()]
        self._epoch = datetime.datetime(*((1904, 1, 1) if self._book.datemode else (1899, 12, 30)))
        # xlwt leaves a workbook unsigned, and stores empty text as the value of every formula.
        self._stale = self._book.user_name.strip() in ("", "None")

    def fill(self, sheet: Sheet) -> None:
        source = self._book.sheet_by_name(sheet.name)
        empty = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
        for r in range(source.nrows):
            filled = (c for c, kind in enumerate(source.row_types(r)) if kind not in empty)
            if row := {c: text for c in filled if (text := self._cell(source.cell(r, c)))}:
                sheet.rows[r + 1] = row
        sheet.hidden_rows = {r + 1 for r, each in source.rowinfo_map.items() if each.hidden}
        sheet.hidden_columns = {c for c, each in source.colinfo_map.items() if each.hidden}
        sheet.merge((r + 1, c, bottom, right - 1) for r, bottom, c, right in source.merged_cells)

    def _cell(self, cell: xlrd.sheet.Cell) -> str:
        """The text that the cell shows."""
        match cell.ctype:
            case xlrd.XL_CELL_TEXT:
                stale = self._stale and not cell.value
                return Uncalculated("=") if stale else cells.trim(cell.value)
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
            case xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value))
        known = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        # The dates of East Asian locales are built in, and have no code.
        other = "yyyy-mm-dd" if cell.ctype == xlrd.XL_CELL_DATE else "General"
        return shown(cell.value, (known and known.format_str) or other, self._epoch)
