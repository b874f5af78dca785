"""The end of a report: what went in, so that another can repeat the calculation."""

import numpy as np
import pandas as pd

from .. import __version__, case_files
from ..case import Case
from ..support import disk
from ..support.display import Section, sections_of
from ..support.errors import InputError, collected
from . import report_words as words
from .assessment import Assessment

_WIDEST_MATRIX = 12  # columns that fit across a sheet


def inputs(case: Case) -> list[Section]:
    """The case as it displays itself, with its guard bands."""
    frame, rest = case.to_frame(), sections_of(case)[1:]
    bands = [words.guard_bands(case, i) for i in range(len(frame))]
    if set(bands) != {"none"}:
        frame.insert(frame.columns.get_loc("acceptance") + 1, "guard band, inward", bands)
        rest = ["A guard band is also given in units of u at the tolerance limit.", *rest]
    return [("", frame), *map(_numbered, rest)]


def _numbered(section: Section) -> Section:
    """The section, with numbers in place of names over a matrix's columns."""
    if isinstance(section, str) or not section[1].index.equals(section[1].columns):
        return section
    title, matrix = section
    if len(matrix) > _WIDEST_MATRIX:
        pairs = matrix.to_numpy()[~np.eye(len(matrix), dtype=bool)]
        ends = f"from {min(pairs, key=float)} to {max(pairs, key=float)}"
        return f"{title}, among {len(matrix)} components: {ends}. The case file has each."
    numbers = [f"({k})" for k in range(1, len(matrix) + 1)]
    labels = [f"{number} {name}" for number, name in zip(numbers, matrix.index, strict=True)]
    return title, pd.DataFrame(matrix.to_numpy(), labels, numbers)


def _as_saved(case: Case) -> str:
    """The text of the case file; nothing if no file can hold one of the priors."""
    try:
        return case_files.as_text(case)
    except InputError:
        return ""


def case_text(case: Case) -> str:
    """The text of the case file without its history, which may be of other customers."""
    with collected():
        return _as_saved(case.replace(history=None) if case.history else case)


def record(found: Assessment, written: str) -> dict[str, str]:
    rows = {"Written": f"{written}, by riskkit {__version__}"}
    if found.case_file:
        rows[f"SHA-256 of the case file {found.case_file.name}"] = found.case_file.sha256
    elif text := _as_saved(found.case):
        rows["SHA-256 of the case, as riskkit saves it"] = disk.checksum(text.encode())
    if found.account:
        rows[f"SHA-256 of the results file {found.account.name}"] = found.account.sha256
    elif found.table is not None:
        data = found.table.to_csv(lineterminator="\n").encode()
        rows["SHA-256 of the results, as CSV"] = disk.checksum(data)
    return rows
