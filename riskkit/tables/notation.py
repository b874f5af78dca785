"""How a result is written in a cell: 7.45, <0,8, ND (<0.5), 0.5 J, 7.45 ± 0.04 mg/kg, 7.45(4)."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from ..support.errors import InputError
from . import cells, units
from .options import Unsettled
from .sheets import Stored, Uncalculated

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "no data", "missing",
           "not measured", "not tested", "not available", "not analysed", "not analyzed",
           "not determined", "not sampled", "not reported", "nt", "n.t.", "-", "--", "---", "----",
           ".", "?"}  # fmt: skip
DETECTION, QUANTIFICATION = "detection", "quantification"
PLAIN = re.compile(r"-?\d{1,30}(\.\d{1,30})?")
LARGEST = 1e150

_DIGITS = r"[.,]?\d(?:[\d.,']| (?=\d{3}))*"
_POWER = r"[eE][-+]?\d+| ?[x×*·] ?10(?:\^[-+]?|-)\d+"
_RESULT = re.compile(
    rf"(?P<sign>[<>]?)=? ?(?P<minus>[-+]?) ?(?P<digits>{_DIGITS})"
    rf"(?: ?\((?P<last>{_DIGITS})\))?(?P<power>{_POWER})?"
    rf"(?:(?P<first_unit>[^±\d]*?) ?\(?± ?(?P<spread>{_DIGITS}(?:{_POWER})?)\)?)?"
    r" ?(?P<tail>(?:[%‰°*†‡(\[<]|[^\W\d_]).*)?"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*")
_LIMIT = (
    r"(?:l\.?o\.?[dqr]\.?|lloq|[mis]?d\.?l\.?|[mpl]?[qr]l|l[dqc]|nwg|[bn]g"
    r"|(?:the )?(?:\w+ )?(?:detection|quanti\w+|reporting)(?: limit)?|limit of \w+)"
)
_BELOW = re.compile(
    rf"(?:< ?|below |less than |b\.?){_LIMIT}|n[./]? ?[dnq]\.?|blq|no[nt][ -]?(?:detect|quantif)\w*"
    r"|undetected|nicht nachweisbar",
    re.I,
)
_NAMED_LIMIT = re.compile(_LIMIT, re.I)
_FLAGS = re.compile(r"[UJBEDHQR]{1,3}[-+]?|[*†‡]+")
_ERRORS = re.compile(r"#[A-ZÄÖÜ/0¡¿ ]+[!?]|#{3,}|Err:\d+|#NV")
_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|\d:\d\d")
_MONTH = re.compile(r"\b(jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])", re.I)


@dataclass(frozen=True)
class Written:
    """The parts of a result, with the digits as they were typed."""

    sign: str = ""
    digits: str = ""  # none if the cell only says that the result is below a limit
    minus: str = ""
    power: str = ""
    last: str = ""  # the 4 of 7.45(4)
    spread: str = ""  # the 0.04 of 7.45 ± 0.04
    unit: str = ""
    spread_unit: str = ""  # only if the reading has a unit of its own before the ±
    flags: tuple[str, ...] = ()


def below_limit(text: str) -> str:
    """Which limit a word such as ND or <LOQ speaks of; none if it is no such word."""
    if not _BELOW.fullmatch(text):
        return ""
    return QUANTIFICATION if re.search(r"q|r\.?l|lor|bg|report", text, re.I) else DETECTION


@lru_cache(4096)
def parse(cell: str, unit: str = "") -> Written | None:
    """The parts of a result, or None. `unit` is the case's, which may look like a flag (U, J)."""
    text = re.sub(r"\+ ?/? ?-", "±", cells.normalised(cell))
    if below_limit(text):
        return Written(flags=(text,))
    text = re.sub(
        r"(?i)^(?:(less than |lt |nmt |below )|greater than |gt |nlt |above )", _as_sign, text
    )
    text = re.sub(r"(?i)^(?:detected|present),? (?:but )?(?=<)", "", text)
    flags: tuple[str, ...] = ()
    if first := re.fullmatch(r"(\D+?)[ :=]*[(\[]?(<? ?[.,]?\d[^()]*?)[)\]]?", text):
        word, rest = first.groups()
        if below_limit(word) or (_FLAGS.fullmatch(word) and text.startswith(word + " ")):
            flags, text = (word,), rest
    if not (match := _RESULT.fullmatch(text)):
        return None
    parts = {key: value.strip() for key, value in match.groupdict("").items()}
    tail, first_unit = parts.pop("tail"), parts.pop("first_unit")
    tail, more = (tail, ()) if unit and units.spelled_alike(tail, unit) else _flags_after(tail)
    if _MONTH.match(tail) and tail.isalpha():
        return None
    written = Written(**parts, unit=first_unit or tail, flags=flags + more)
    return replace(written, spread_unit=tail) if first_unit else written


def _as_sign(match: re.Match[str]) -> str:
    return "<" if match[1] else ">"


def _flags_after(tail: str) -> tuple[str, tuple[str, ...]]:
    """The unit and the flags that follow a number."""
    for start in [0, *(each.start() for each in re.finditer(r"[ (\[*†]", tail))]:
        word = tail[start:].strip(" ()[]")
        if _NAMED_LIMIT.fullmatch(word):
            return tail[:start].strip(), ("<" + word,)
        if below_limit(word) or all(map(_FLAGS.fullmatch, re.split("[ ,]+", word))):
            return tail[:start].strip(), (word,)
    return tail, ()


def is_missing(cell: str) -> bool:
    return cells.normalised(cell).casefold() in MISSING


def is_number(cell: str) -> bool:
    """Whether it is a number, perhaps with a sign, an uncertainty, a unit or flags."""
    if PLAIN.fullmatch(cell):
        return True
    written = parse(cell) if len(cell) < 80 else None
    return bool(written and written.digits and (not written.unit or units.is_unit(written.unit)))


def is_result(cell: str) -> bool:
    """Whether it stands for a result, even one that cannot be read."""
    if is_number(cell) or isinstance(cell, Uncalculated):
        return True
    text = cells.normalised(cell)
    bound = text[:1] in ("<", ">") and len(text.split()) < 4 and not is_missing(text)
    return bool(bound or below_limit(text) or _ERRORS.fullmatch(text))


def is_date(cell: str) -> bool:
    return bool(_DATE.search(cell))


def unreadable(cell: str) -> InputError:
    """Why a cell is no result."""
    text = cells.normalised(cell)
    if isinstance(cell, Uncalculated):
        return InputError(
            "it is a formula without a value, for the workbook has not been calculated. "
            "Open it in a spreadsheet program, recalculate it, and save it."
        )
    if _ERRORS.fullmatch(text):
        fact, remedy = "it is not a number but an error of a formula.", "Correct the formula"
    elif text[:1] in ("<", ">"):
        return InputError(f'it needs the limit as a number, such as "{text[0]}0.8"; retype it.')
    elif is_date(text) or (_MONTH.search(text) and re.search(r"\d", text)):
        return InputError(
            "it is not a number; a spreadsheet may have turned one into a date or time. Retype it."
        )
    else:
        fact, remedy = "it is not a number.", "Retype it"
    return Unsettled(fact, remedy + ", or name it as a missing value in {missing}.", [text])


@dataclass(frozen=True)
class Numerals:
    """Turns digits into numbers, given the decimal marks that a table is known to use."""

    marks: frozenset[str] = frozenset(".")
    stated: bool = False  # by the user

    @cached_property
    def has_point(self) -> bool:
        return self.marks == {"."}

    def of(self, cell: str) -> Numerals:
        return _STORED if isinstance(cell, Stored) else self

    def value(self, written: Written) -> float:
        return self._float(written.minus, written.digits, written.power)

    def places(self, written: Written, cell: str) -> float:
        """The decimal places with which a number was written. 1.20e-3 has five."""
        if isinstance(cell, Stored):
            return math.nan if written.power else decimal_places(cell)
        plain = self._plain(written.digits, written.power)
        return len(plain.partition(".")[2]) - int(_exponent(written.power))

    def spread(self, written: Written) -> float:
        """The uncertainty in a cell; NaN if it has none."""
        if written.spread:
            digits, power = re.findall(rf"({_DIGITS})(.*)", written.spread)[0]
            return self._float("", digits, power or written.power)
        if not written.last:
            return math.nan
        last = self._float("", written.last, written.power)
        places = len(self._plain(written.digits, written.power).partition(".")[2])
        return units.shifted(last, -places) if written.last.isdecimal() else last

    def _float(self, minus: str, digits: str, power: str) -> float:
        value = float(f"{minus}{self._plain(digits, power)}e{_exponent(power)}")
        if not abs(value) < LARGEST:
            raise InputError("it is not a finite number; retype it.")
        return value

    def _plain(self, digits: str, power: str) -> str:
        """The digits with a decimal point, and without the marks that group thousands."""
        marks = set(digits) & {".", ","} if power and not self.stated else self.marks
        if grouped := _GROUPED.fullmatch(digits):
            mark, once = grouped[1], digits.count(grouped[1]) == 1
            if mark in "' " or (self.stated and not (once and mark in marks)):
                return digits.replace(mark, "")
            if not once and mark not in marks:
                return digits.replace(mark, "")
            if once and marks != {mark}:
                raise Unsettled(
                    f"it may mean {digits.replace(mark, '')} or {digits.replace(mark, '.')}.",
                    "Say whether the decimal mark is a point or a comma with {decimal}.",
                    ".,",
                )
        whole, mark, fraction = re.findall(r"^(.*?)(?:([.,])(\d*))?$", digits)[0]
        grouped = _GROUPED.fullmatch(whole)
        if not (whole.isdecimal() or not whole or (grouped and grouped[1] != mark)):
            raise InputError(
                "it is not a number; a spreadsheet may have turned one into a date. Retype it."
            )
        if self.stated and mark and mark not in marks:
            raise InputError(f"its decimal mark is not the stated {min(marks)!r}; retype it.")
        return f"{re.sub('[^0-9]', '', whole)}.{fraction}"


_STORED = Numerals(stated=True)


def _exponent(power: str) -> str:
    return re.sub(r"^(?:[eE]|[x×*·] ?10\^?)", "", power.strip()) or "0"


def decimal_places(cell: str) -> float:
    """The decimal places of a bare number. In a workbook, those that its format shows."""
    return cell.places if isinstance(cell, Stored) else len(cell.partition(".")[2])


def decimal_marks(texts: Iterable[str]) -> frozenset[str]:
    """The decimal marks that these cells show beyond doubt."""
    found = set[str]()
    for cell in texts:
        unseen = ("." in cell and "." not in found) or ("," in cell and "," not in found)
        if not unseen or isinstance(cell, Stored) or not (written := parse(cell)):
            continue
        for digits in (written.digits, written.spread):
            marks = re.findall("[.,]", digits)
            sure = written.power or not _GROUPED.fullmatch(digits)
            if marks and sure and marks.count(marks[-1]) == 1:
                found.add(marks[-1])
    return frozenset(found)


def typed(text: str) -> float | str:
    """One reading as a person types it: NaN if empty, or else text such as "0.80" or "<0.8"."""
    if is_missing(text):
        return math.nan
    written = parse(text)
    bare = written and Written(written.sign, written.digits, written.minus, written.power)
    if not written or written != bare:
        raise InputError(f'{text!r} is no reading; give a number, or "<0.8" if censored.')
    try:
        value = Numerals().value(written)
    except Unsettled:
        raise InputError(f"{text!r} can be read in two ways; write it without a comma.") from None
    return f"{written.sign}{value:.{max(int(Numerals().places(written, text)), 0)}f}"
