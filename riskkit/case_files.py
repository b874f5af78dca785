"""Case files, in TOML."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any, TypeVar

import tomlkit

from .model.model import Model
from .model.parts import as_table, store
from .model.table_options import TableOptions
from .support import disk
from .support.errors import InputError, at, check_keys, listed, suggest

Kind = TypeVar("Kind", bound=Model)
FORMATS = (1, 2, 3)
_HEAD = ["title", "source", "replicates"]
_LISTS = {"component": "components", "sum": "sums"}  # the file's key, and the case's
_SECTIONS = ["correlation", "balance", "rule", "table", "report", "history"]


def examples() -> list[str]:
    """The names of the bundled cases.

    Returns
    -------
    list of str
        Each opens with `load`.

    Examples
    --------
    >>> "ptrh" in rk.examples()
    True
    """
    return sorted(path.stem for path in (disk.bundled("data") / "cases").glob("*.toml"))


def locate(case: disk.PathLike) -> Path:
    path = disk.as_path(case)
    if path.is_file():
        return path
    if isinstance(case, str) and case in examples():
        return disk.bundled("data") / "cases" / f"{case}.toml"
    hint = "Check the name and the folder." if path.suffix else suggest(case, examples())
    raise InputError(f"{case}: there is no such file or bundled example. {hint}")


def _lowest_format(case: Model) -> tuple[int, str]:
    """The lowest format that holds the case, and a key that needs this format."""
    uncertainties = [each.uncertainty for each in case.components if each.uncertainty]
    used = {
        (3, "maximum_uncertainty"): any(each.maximum_uncertainty for each in case.components),
        (3, "censored"): any(each.censored for each in case.sums),
        (3, "sum.uncertainty"): any(each.uncertainty for each in case.sums),
        (3, "table"): case.table,
        (3, "report"): case.report,
        (2, "sum"): case.sums,
        (2, "rule"): case.rule,
        (2, "history"): case.history,
        (2, "decimals"): any(each.decimals is not None for each in case.quantities),
        (2, "factor"): any(each.factor for each in uncertainties),
        (2, "systematic"): any(each.systematic for each in uncertainties),
    }
    return next((key for key, value in used.items() if value), (1, "component"))


def _decoded(data: bytes) -> str:
    try:
        return data.decode(disk.unicode_encoding(data)).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8.") from None


def parse(kind: type[Kind], data: bytes) -> Kind:
    """The case that these bytes of a case file hold."""
    text = _decoded(data)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not valid TOML: {error}. Use decimal points, and straight quotes around text."
        ) from None
    version = table.pop("format", None)
    if version is None:
        raise InputError(f"'format' is missing; begin the file with format = {FORMATS[-1]}.")
    if type(version) is not int or version not in FORMATS:
        raise InputError(
            f"format is {version!r}, and this riskkit reads formats {listed(FORMATS)}; "
            "correct it, or upgrade riskkit."
        )
    check_keys(table, [*_HEAD, *_LISTS, *_SECTIONS], ["component"])
    case = kind(**{_LISTS.get(key, key): value for key, value in table.items()})
    needed, key = _lowest_format(case)
    if version < needed:
        raise InputError(
            f"{key!r} is not in format {version}; begin the file with format = {needed}."
        )
    store(case, _file_text=text)
    return case


def read(case: disk.PathLike) -> bytes:
    """The bytes of a case file, or of a bundled example."""
    path = locate(case)
    with at(case):
        return disk.read(path, most_megabytes=20)


def load(kind: type[Kind], case: disk.PathLike) -> Kind:
    data = read(case)
    with at(case):
        return parse(kind, data)


def _inline(table: dict[str, Any]) -> Any:
    found = tomlkit.inline_table()
    for key, value in table.items():
        found[key] = _inline(value) if isinstance(value, dict) else value
    return found


def _sections(tables: list[dict[str, Any]]) -> Any:
    sections = tomlkit.aot()
    for each in tables:
        sections.append(_section(each))
    return sections


def _section(table: dict[str, Any]) -> Any:
    """A TOML table in the style of the bundled case files."""
    section = tomlkit.table()
    for key, value in table.items():
        first = value[0] if isinstance(value, list) and value else None
        if isinstance(value, dict):
            section[key] = _inline(value)
        elif isinstance(first, dict):
            section[key] = _sections(value)
        elif isinstance(first, list) or (first and key == "warnings"):  # one to a line
            section[key] = tomlkit.item(value).multiline(True)
        elif key == "results" and "\n" in value:
            section[key] = tomlkit.string(f"\n{value}\n", multiline=True)
        else:
            section[key] = value
    return section


def as_text(case: Model) -> str:
    """The text it was loaded from, comments and all; for a new or varied case, fresh text."""
    if text := vars(case).get("_file_text"):
        return text
    table = as_table(case)
    document = tomlkit.document()
    document["format"] = _lowest_format(case)[0]
    document.update({key: table[key] for key in _HEAD if key in table})
    document.update({key: _sections(table[own]) for key, own in _LISTS.items() if own in table})
    document.update({key: _section(table[key]) for key in _SECTIONS if key in table})
    return _dumped(document)


def with_table(case: Kind, options: TableOptions) -> Kind:
    """The case with this description of its table. The comments of its file stay."""
    described = case.replace(table=options)
    if (text := vars(case).get("_file_text")) and described.table:
        document = tomlkit.parse(text)
        document["format"] = _lowest_format(described)[0]
        document["table"] = _section(described.table.to_table())
        return parse(type(case), _dumped(document).encode())
    return case if described == case else described


def _dumped(document: tomlkit.TOMLDocument) -> str:
    # tomlkit writes the escape character as \e, which only TOML 1.1 knows.
    return "\\\\".join(
        part.replace("\\e", "\\u001b") for part in tomlkit.dumps(document).split("\\\\")
    )


def save(case: Model, path: disk.PathLike, overwrite: bool) -> None:
    target = disk.check_target(path, overwrite, "pass overwrite=True")
    with at(path):
        data = as_text(case).encode()
    disk.write(target, data)
