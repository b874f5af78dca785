"""Forms of a cell's text in which two cells can be compared."""

import datetime
import re
import unicodedata

_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "‑": "-", "‐": "-", "≤": "<", "≦": "<", "≥": ">", "≧": ">"}
    | {"\u03bc": "µ", "’": "'", "⁄": "/", "∕": "/", "⋅": "·", "∙": "·"}
)
_IGNORED = re.compile(r"[\s_.*†^-]+|:$")


def normalised(cell: str) -> str:
    """The text without the marks that word processors and spreadsheets add."""
    if not cell.isascii():
        # NFKC would turn a footnote's raised digit into part of the number.
        cell = re.sub("(?<=[0-9])([⁰¹²³⁴-⁹])", r"^\1", cell)
        # NFKC would also turn Tª, a temperature, into Ta.
        parts = cell.replace("º", "°").split("ª")
        cell = "ª".join(unicodedata.normalize("NFKC", each) for each in parts).translate(_SIGNS)
        cell = "".join(each for each in cell if unicodedata.category(each) != "Cf")
    return " ".join(cell.strip().removeprefix("'").removeprefix('="').strip('"').split())


def key(name: str) -> str:
    """The text without letter case, spacing and footnote marks."""
    return _IGNORED.sub("", normalised(name)).casefold()


def words(cell: str) -> str:
    """The words in lower case, without accents or punctuation: `SampleID` is `sample id`."""
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", normalised(cell))
    plain = re.sub(r"(?<!\w)(\w)\.(?=\w\b)", r"\1", plain)  # S.D. is SD
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", plain.casefold()))
    return " ".join(re.findall(r"[^\W\d_]+|\d+|[±#<>]", re.sub(r"\+ ?/? ?-", "±", plain)))


def of_number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def of_date(value: datetime.date | datetime.time | datetime.timedelta) -> str:
    return str(value).removesuffix(" 00:00:00")


def trim(cell: str) -> str:
    return cell.strip().strip("\ufeff\u200b")
