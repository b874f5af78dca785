"""Read a laboratory's table of results."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, ParamSpec

import pandas as pd

from ..model.model import Model, need_case
from ..support import disk
from ..support.errors import at, warn
from . import account
from .account import Account
from .files.opening import open_book
from .headings import Names
from .items import frame_of
from .layouts import finding
from .options import chosen
from .sheets import MOST_MEGABYTES

Keywords = ParamSpec("Keywords")


def _with_the_cases_keywords(
    read: Callable[Keywords, pd.DataFrame],
) -> Callable[Keywords, pd.DataFrame]:
    """Pass on the case's `table`. Only a wrapper can see which keywords the caller gave."""

    @wraps(read)
    def described(*given: Any, **keywords: Any) -> pd.DataFrame:
        table = getattr(given[1] if len(given) > 1 else keywords.get("case"), "table", None)
        return read(*given, **(table.to_table() if table else {}) | keywords)

    return described


@_with_the_cases_keywords
def read_results(
    path: disk.PathLike,
    case: Model,
    *,
    sheet: str | int | None = None,
    id: str | Iterable[str] | None = None,
    columns: Mapping[str, str] | None = None,
    missing: str | float | Iterable[str | float] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    layout: str | None = None,
    analyte: str | None = None,
    result: str | None = None,
    average: bool = False,
    units: str | Mapping[str, str] | None = None,
    plus_minus: str | float | None = None,
    detection_limits: Mapping[str, float] | None = None,
    skip: str | Iterable[str] = (),
    keep: str | Iterable[str] = (),
    where: Mapping[str, str | float | Iterable[str | float]] | None = None,
    flags: Mapping[str, Mapping[str, str]] | None = None,
    items: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Read a table of results from CSV, TSV, xlsx, xls or ods.

    An error or a warning names the keyword that would settle it. The case's `table` holds
    defaults for all the keywords. Wherever a heading is asked for, "column B" serves too.

    Parameters
    ----------
    path : str or Path
        The file.
    case : Case
        Its components are found by name, and their readings converted to their units.
    sheet : str or int
        A sheet's name, or its number from 1.
    id : str or list of str
        The heading of the column that labels the items, or of several that do so together.
    columns : dict
        By component, the heading or the analyte by which the file calls it.
    missing : list
        Your own codes for a missing value.
    decimal : "." or ","
        The decimal mark.
    encoding : str
        Of a text file, such as "cp1252".
    layout : "wide", "long" or "transposed"
        A row for each item, a row for each result, or a column for each item.
    analyte, result : str
        The headings of these two columns in a long table.
    average : bool
        Make one item of replicates, with the uncertainty of their mean.
    units : dict or str
        By component or for all, the unit of readings for which the file states none that converts.
    plus_minus : "u", "U" or float
        An uncertainty after ± is standard, or expanded by the case's k, or by this number.
    detection_limits : dict
        By component and in its unit, the limit for a result such as ND, if the file has none.
    skip, keep : list of str
        Rows to leave out, or to read as items: a label or other cell, with * for any text, or
        a number as in "row 7".
    where : dict
        Keep only the rows whose cell under each heading has this value, or one of a list.
    flags : dict
        For a heading, what each word under it means: "<", ">", "missing", or "" for nothing.
    items : list of str
        The headings of the columns that are items, in a transposed table.

    Returns
    -------
    DataFrame
        A row for each item, a column for each component, and `u(name)` where results have their
        own standard uncertainty. A missing reading is NaN, and a censored one text such as "<0.8".
        The warnings stay in `attrs["warnings"]`.

    Examples
    --------
    >>> case = rk.load("data/tables/bronze.toml")
    >>> table = rk.read_results("data/tables/simulated-bronze.csv", case)
    >>> table.loc["B017":"B018", "Pb"].tolist()
    [0.026, '<0.01']
    """
    found = inspect_results(**locals())
    for each in found.messages:
        warn(each)
    return found.frame


def inspect_results(path: disk.PathLike, case: Model, **options: object) -> Account:
    """Read a table of results, and give an account of what was understood.

    Parameters
    ----------
    path : str or Path
        The file.
    case : Case
        Its components are found by name.
    **options
        The keywords of `read_results`.

    Returns
    -------
    Account
        It shows the layout, the role of each column and row, conversions, the first items, and
        the warnings, which are not issued as well. Its `frame` is the table of results.

    Examples
    --------
    >>> case = rk.load("data/tables/bronze.toml")
    >>> account = rk.inspect_results("data/tables/simulated-bronze.csv", case)
    >>> account.layout, account.columns.loc["B", "role"]
    ('wide', 'reading of Sn, in %')
    """
    need_case(case)
    given = chosen(case.table, options)
    given.check_names(case.all_names)
    names = Names({each.name: each.unit for each in case.quantities}, given.columns)
    with at(path):
        data = disk.read(path, MOST_MEGABYTES)
        needed = [each.name for each in case.components if each.uncertainty]
        layout = finding.of_book(open_book(data, given, names), names, given, needed)
        with finding.in_sheet(layout.job.sheet):
            frame = frame_of(layout, case)
    name, sheet, log = disk.as_path(path).name, layout.job.sheet.name, layout.job.log
    source = account.source(name, sheet)
    frame.attrs["warnings"] = [each.at(source) for each in log.warnings]
    mapped = [f"{key} was read from {value!r}." for key, value in given.columns.items()]
    return Account(
        frame=frame,
        name=name,
        sheet=sheet,
        sha256=hashlib.sha256(data).hexdigest(),
        layout=layout.kind,
        columns=account.columns_of(layout),
        rows=account.rows_of(layout),
        steps=mapped + log.steps,
        messages=list(frame.attrs["warnings"]),
        offers=log.offers,
        _places=log.places,
    )
