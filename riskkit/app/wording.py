"""The names of the form's controls, for the remedies in the library's messages."""

from pathlib import Path
from typing import Any

from ..support.messages import Message, in_python

# The keywords of read_results that have a control beside the table.
READING = {
    "sheet": "Sheet",
    "layout": "Layout",
    "id": "Items are labelled by",
    "analyte": "Column of analytes",
    "result": "Column of results",
    "missing": "Codes for a missing result",
    "decimal": "Decimal mark",
    "plus_minus": "± in a cell is",
    "skip": "Leave out rows with",
    "keep": "Keep rows with",
    "encoding": "Text encoding",
    "average": "Average rows with the same label",
    "units": "Unit in the file",
    "detection_limits": "Detection limit",
    "columns": "Column",
    "items": "Columns that are samples",
    "where": "Keep rows where",
    "flags": "Meaning of a word",
}
REMOVE_UNCERTAINTY = "Take the uncertainty out of the spread"
_CONTROLS = READING | {"remove_uncertainty": REMOVE_UNCERTAINTY}


def _control(keyword: str, value: Any) -> str:
    if keyword not in _CONTROLS:
        return in_python(keyword, value)
    if keyword == "where" and value:
        value = list(value.values())[-1]
    if isinstance(value, list):
        value = "; ".join(value)
    return f"“{_CONTROLS[keyword]}”" + (f" ({value})" if isinstance(value, str) else "")


def plain(said: object, path: Path | None = None) -> str:
    """A warning or an error, with its remedy in terms of the form's controls.

    `path` is that of an upload, which the user knows by its name alone.
    """
    text = Message.of(said).worded(_control)
    return text.replace(str(path), path.name) if path else text
