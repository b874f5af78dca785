"""What a spreadsheet's number format adds to a number: a sign, a unit, per cent, or other words.

The format's rounding is not applied, since the case says how a reading is to be rounded.
"""

import datetime
import operator
import re
from dataclasses import dataclass
from functools import lru_cache

from .. import cells
from ..sheets import Stored

# Quoted text, an escaped character, padding or fill, a bracket, a placeholder, or any character.
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|[eE][-+]|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?([-+]?[\d.]+(?:[eE][-+]?\d+)?)\]")
_COMPARISONS = {
    **{"<": operator.lt, "<=": operator.le, "=": operator.eq},
    **{">": operator.gt, ">=": operator.ge, "<>": operator.ne},
}


@dataclass(frozen=True)
class _Section:
    condition: tuple[str, float] | None
    before: str
    after: str
    digits: str  # the placeholders; none if the section shows only words
    power: int  # of ten, by which the number shown exceeds the number stored


def shown(value: float, code: str, epoch: datetime.datetime) -> str:
    """The text of a cell with this number and this format, with all the stored digits."""
    if code == "General":
        return Stored(cells.of_number(value))
    if _is_date(code):
        return _date(value, epoch)
    section = _section_for(value, _sections(code))
    if not section.digits and re.search(r"[^\W_]", section.before):
        words = section.before.strip()
        return words if "," in words else Stored(words)
    if "<" in section.before and "-" not in section.before and len(_sections(code)) > 1:
        value = abs(value)  # some store "<0.5" as -0.5, and let the format show it
    number = cells.of_number(
        float(f"{value * 10.0**section.power:.15g}") if section.power else value
    )
    if number.isdecimal() and set(section.digits) == {"0"}:
        number = number.zfill(len(section.digits))
    cell = decorated(section.before, number, section.after)
    if fixed := re.fullmatch(r"[^.]*\.(0+)", section.digits):
        cell.places = len(fixed[1])
    return cell


def decorated(before: str, number: str, after: str) -> Stored:
    """The number with the words and signs around it. Brackets and currencies are dropped."""
    before, after = (part if re.search(r"[\w<>≤≥%‰±]", part) else "" for part in (before, after))
    return Stored(f"{before}{number}{after}".strip())


@lru_cache(1024)
def _is_date(code: str) -> bool:
    bare = "".join(each for each in _TOKEN.findall(code) if len(each) == 1)
    has_digits = re.search("[0#?]", bare.replace("s.0", ""))
    return bool(re.search("[dmyhs]", bare, re.I)) and not has_digits


def _date(days: float, epoch: datetime.datetime) -> str:
    try:
        moment = epoch + datetime.timedelta(seconds=round(days * 86400))
    except OverflowError:
        return "#####"
    return cells.of_date(moment.time() if 0 <= days < 1 else moment)


def _section_for(value: float, sections: list[_Section]) -> _Section:
    if any(each.condition for each in sections):
        for each in sections:
            if not each.condition or _COMPARISONS[each.condition[0]](value, each.condition[1]):
                return each
        return _section([])
    position = 1 if value < 0 else 2 if value == 0 else 0
    return sections[position if position < len(sections) else 0]


@lru_cache(1024)
def _sections(code: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return [_section(part) for part in parts[:3]]  # a fourth is for text


def _section(tokens: list[str]) -> _Section:
    """One section of a format, from its tokens."""
    marks = [k for k, each in enumerate(tokens) if each.lower() in ("0", "#", "?", "@", "general")]
    start, stop = (marks[0], marks[-1] + 1) if marks else (len(tokens), len(tokens))
    thousands = len(tokens[stop:]) - len("".join(t[0] for t in tokens[stop:]).lstrip(","))
    conditions = [(m[1], float(m[2])) for each in tokens if (m := _CONDITION.fullmatch(each))]
    digits = "".join(tokens[start:stop])
    return _Section(
        condition=conditions[0] if conditions else None,
        before=_literal(tokens[:start]).removesuffix("."),
        after=_literal(tokens[stop + thousands :]).removeprefix("."),
        digits=digits if digits.strip("?") else "",
        power=2 * tokens.count("%") - 3 * thousands,
    )


def _literal(tokens: list[str]) -> str:
    printed = (each for each in tokens if len(each) == 1 or each[0] in '"\\')
    return "".join(each[1:-1] if each[0] == '"' else each[-1] for each in printed)
