"""The options that name a case and a table of results."""

import argparse
from typing import Any

from ..support.errors import InputError

_ONCE = {
    "sheet": ("NAME", "the sheet's name, or its number from 1"),
    "layout": ("KIND", "wide, long or transposed; normally found"),
    "analyte": ("HEADING", "the column of analytes in a long table"),
    "result": ("HEADING", "the column of results in a long table"),
    "decimal": ("MARK", "the decimal mark: . or ,"),
    "encoding": ("NAME", "such as cp1252"),
    "plus_minus": ("u|U|K", "± is a standard uncertainty, or expanded by the case's k, or by K"),
}
_REPEATED = {
    "id": ("HEADING", "the column that labels the items; repeat it for several"),
    "missing": ("CODE", "a code for a missing value"),
    "skip": ("LABEL", "leave out rows with this label or cell; * stands for any text"),
    "keep": ("LABEL", "read rows with this label as items"),
    "items": ("HEADING", "a column that is an item, in a transposed table"),
}
_DICTS = {
    "columns": ("--column", "NAME=HEADING", "a component's heading or analyte", "Rh=rhodium"),
    "units": ("--unit", "NAME=UNIT", "a component's unit in the file", "Pb=ppm"),
    "detection_limits": ("--detection-limit", "NAME=LIMIT", "the limit for ND", "Pb=0.1"),
    "where": ("--where", "HEADING=VALUE", "keep the rows with this value; may repeat", "code=23"),
    "flags": ("--flags", "HEADING=WORD=SIGN", "<, >, missing or nothing", '"Type=LOQ=<"'),
}
_CHOICES = {"decimal": [".", ","], "layout": ["wide", "long", "transposed"]}


def add_table(parser: argparse.ArgumentParser, required: bool = False) -> None:
    """Add the case, the table of results, and an option for each keyword of `read_results`."""
    parser.add_argument("case", metavar="CASE", help="a case file, or a bundled example's name")
    group = parser.add_argument_group(
        "table of results",
        'These replace the keys of the case\'s [table]. "column B" serves as a HEADING too.',
    )
    group.add_argument(
        "--results", metavar="FILE", required=required, help="CSV, TSV, xlsx, xls or ods"
    )
    for key, (metavar, purpose) in _ONCE.items():
        flag = "--" + key.replace("_", "-")
        group.add_argument(flag, metavar=metavar, help=purpose, choices=_CHOICES.get(key))
    for key, (metavar, purpose) in _REPEATED.items():
        group.add_argument(f"--{key}", action="append", metavar=metavar, help=purpose)
    for key, (flag, metavar, purpose, _) in _DICTS.items():
        group.add_argument(flag, dest=key, action="append", metavar=metavar, help=purpose)
    group.add_argument(
        "--average", action="store_true", default=None, help="make one item of replicates"
    )


def reading(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `read_results` that were given."""
    keys = [*_ONCE, *_REPEATED, *_DICTS, "average"]
    given = {key: getattr(options, key) for key in keys if getattr(options, key) is not None}
    for key in given.keys() & _DICTS:
        flag, metavar, _, example = _DICTS[key]
        if not all(each.count("=") >= metavar.count("=") for each in given[key]):
            raise InputError(f"{flag} takes {metavar}, such as {flag} {example}.")
        given[key] = _by_key(key, given[key])
    if limits := given.get("detection_limits"):
        given["detection_limits"] = {n: _number("--detection-limit", t) for n, t in limits.items()}
    if given.get("plus_minus", "u") not in ("u", "U"):
        given["plus_minus"] = _number("--plus-minus", given["plus_minus"], "u, U or ")
    return given


def _by_key(keyword: str, texts: list[str]) -> dict[str, Any]:
    """The dict that a repeated option such as --where code=23 gives."""
    found: dict[str, Any] = {}
    for key, value in (each.split("=", 1) for each in texts):
        if keyword == "where":
            found.setdefault(key, []).append(value)
        elif keyword == "flags":
            word, meaning = value.rsplit("=", 1)
            found.setdefault(key, {})[word] = meaning
        else:
            found[key] = value
    return found


def _number(flag: str, text: str, other: str = "") -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} takes {other}a number, not {text!r}.") from None
