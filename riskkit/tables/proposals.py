"""The names in a sheet that might be components, where no case says which to look for."""

import re
from itertools import islice

from ..model.model import MOST_COMPONENTS
from ..model.table_options import TableOptions
from . import cells, elements, notation, units
from .headings import describe, split_unit
from .layouts.attribute_columns import mostly
from .layouts.row_words import Certainty, row_word
from .sheets import HEADER_ROWS, Sheet
from .vocabulary import ATTRIBUTES, Role

_LOOKED_AT = 30  # rows under a heading, to see what it heads
_MEASURABLE = (Role.READING, Role.MEAN, Role.OTHER)  # such as Concentration, or Absorbance


def names_in(sheet: Sheet, options: TableOptions) -> tuple[bool, list[str]]:
    """Whether the table is wide, and the names in its header or in its list of analytes."""
    top = list(islice(sheet.rows, HEADER_ROWS + _LOOKED_AT))
    headings = {
        row: _over_numbers(sheet, row, top[k + 1 :]) for k, row in enumerate(top[:HEADER_ROWS])
    }
    header = max(headings, key=lambda row: len(set(filter(_is_name, headings[row]))))
    across = list(filter(_is_name, headings[header]))
    if options.layout != "wide" and (down := _listed(sheet, across, top, options)):
        return False, _stems(down)
    later = [t for row, texts in headings.items() if row > header for t in texts if _is_chemical(t)]
    other = [text for text in headings[header] if describe(text).role in _MEASURABLE]
    ids = {cells.key(each) for each in options.id}
    found = [text for text in headings[header] if text in across + other] + later
    return not options.items, _stems([text for text in found if cells.key(text) not in ids])


def _is_chemical(text: str) -> bool:
    """Whether it is a formula, as NO3 and Nd are, and not the word for a role, as No. is."""
    heading, word = describe(text), split_unit(cells.normalised(text))[0]
    numbered = heading.role == Role.LABEL and bool(heading.unit or heading.number)
    formula = (word in elements.NAMES or numbered) and word != "U"
    return elements.is_chemical(text) and (heading.plain_role is None or formula)


def _is_name(text: str) -> bool:
    return bool(describe(text).unknown) or _is_chemical(text) or text == "U"


def _over_numbers(sheet: Sheet, row: int, below: list[int]) -> list[str]:
    texts, found = sheet.rows[row], list[str]()
    if mostly(notation.is_result, list(texts.values())):
        return found
    for column, text in texts.items():
        said = [t for t in sheet.column(column, below[:_LOOKED_AT]) if not notation.is_missing(t)]
        numeric = 3 * sum(map(notation.is_result, said)) > len(said)
        if numeric and not notation.is_result(text) and not units.kind_of(text):
            found.append(text)
    return found


def _listed(sheet: Sheet, across: list[str], top: list[int], options: TableOptions) -> list[str]:
    """The analytes, if a column is headed as theirs, or has chemicals and the header none."""
    chemical_header = mostly(_is_chemical, across)
    for row in (row for row in top if len(sheet.rows[row]) > 1):
        for column, text in sheet.rows[row].items():
            asked = options.analyte and cells.key(text) == cells.key(options.analyte)
            headed = describe(text).plain_role == Role.ANALYTE and text[-1] != ":"
            if asked or (headed and not options.analyte and not chemical_header):
                return _analytes(sheet, column, [r for r in sheet.rows if r > row])
    for column in () if chemical_header else sorted(set().union(*(sheet.rows[r] for r in top))):
        texts = _analytes(sheet, column, top)
        with_units = mostly(lambda text: units.kind_of(describe(text).unit), texts)
        if texts and (options.layout or options.items or with_units or mostly(_is_chemical, texts)):
            return _analytes(sheet, column, list(sheet.rows))
    return []


def _analytes(sheet: Sheet, column: int, rows: list[int]) -> list[str]:
    """The words in a column that stand in rows with results."""
    found: dict[str, None] = {}
    for row, text in zip(rows, sheet.column(column, rows), strict=True):
        if text and text not in found and any(map(notation.is_result, sheet.rows[row].values())):
            found[text] = None
    return list(filter(_may_be_analyte, found))


def _may_be_analyte(text: str) -> bool:
    word, role = row_word(text), describe(text).plain_role
    if _is_chemical(text) and role == Role.LABEL:
        return True
    if (word and word.certainty > Certainty.WEAK) or role in (Role.LABEL, Role.ANALYTE):
        return False
    return not (text == "u" or notation.is_result(text) or units.kind_of(text))


def _stems(texts: list[str]) -> list[str]:
    """The names without units, and without headings such as `u(Pb)` that qualify another."""
    stems = [split_unit(cells.normalised(text))[0].strip(" ,/_") for text in texts]
    bare = {stem: _without_role(stem) for stem in stems if stem}
    keys, found = {cells.key(stem) for stem in bare}, []
    for stem, name in bare.items():
        role = describe(stem).role if name != stem else None
        of_analyte = cells.key(name) in keys or _is_chemical(name)
        if role in (Role.READING, Role.REPLICATE, Role.MEAN) and elements.is_chemical(name):
            found.append(name)
        elif role not in (*ATTRIBUTES, Role.SUMMARY) or not of_analyte:
            found.append(stem)
    return list(dict.fromkeys(found))[:MOST_COMPONENTS]


def _without_role(text: str) -> str:
    """The name in a heading: `Pb` for `u(Pb)` or `Pb result`."""
    words = re.findall(r"[^\s_()\[\]]+", text)
    return " ".join(word for word in words if not describe(word).plain_role) or text
