"""Tell a file's format by its content, and choose among its sheets."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ...model.table_options import TableOptions
from ...support.errors import InputError, suggest
from ..headings import Names
from ..options import Unsettled
from ..sheets import MOST_MEGABYTES, Sheet
from . import ods, text, xls, xlsx

MOST_UNPACKED = 5 * MOST_MEGABYTES


@dataclass(frozen=True)
class Book:
    titles: list[str]  # none for a text file
    hidden: list[str]
    sheets: list[Sheet]  # the one asked for, or all that are visible


def open_book(data: bytes, options: TableOptions, names: Names) -> Book:
    """The sheets of a file with their cells: the one asked for, or all that are visible."""
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheet = text.read(data, options.encoding, names)
        if options.sheet is not None:
            raise InputError("a text file has no sheets; leave 'sheet' out.")
        return Book([], [], [sheet])
    with _undamaged():
        sheets, fill = _workbook(data)
        titles = [each.name for each in sheets]
        chosen = [each for each in sheets if not each.hidden]
        if options.sheet is not None:
            chosen = [sheets[_position(options.sheet, titles)]]
        for each in chosen:
            fill(each)
    return Book(titles, [each.name for each in sheets if each.hidden], chosen)


def _workbook(data: bytes) -> tuple[list[Sheet], Callable[[Sheet], None]]:
    """The sheets, and what fills one with its cells."""
    if not data.startswith(b"PK"):
        old = xls.XlsWorkbook(data)
        return old.sheets, old.fill
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(each.file_size for each in archive.infolist()) > MOST_UNPACKED * 10**6:
        raise InputError(f"it unpacks to over {MOST_UNPACKED} MB; split it.")
    if "xl/workbook.xml" in archive.namelist():
        new = xlsx.XlsxWorkbook(archive)
        return new.sheets, new.fill
    if "content.xml" in archive.namelist():
        return ods.read(archive), lambda sheet: None
    raise InputError("it is a zip archive, but not xlsx or ods; save it as one of those, or CSV.")


def _position(given: str | int, titles: list[str]) -> int:
    if given in titles:
        return titles.index(str(given))
    if str(given).isdecimal() and 1 <= int(given) <= len(titles):
        return int(given) - 1
    raise Unsettled(
        f"sheet {str(given)!r} is unknown. {suggest(given, titles)}",
        "Give it with {sheet}.",
        titles,
    )


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zip, XML and xls each have exceptions of their own
        raise InputError(
            f"the workbook is damaged or has a password ({error}); save it again."
        ) from None
