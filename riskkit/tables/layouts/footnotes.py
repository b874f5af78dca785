"""What titles and footnotes say of the results: their unit, and the meaning of ±."""

import re
from bisect import bisect_left
from dataclasses import replace

from .. import cells, units
from ..headings import describe
from ..sheets import Row
from ..vocabulary import Role
from .layout import Attribute, Column, Job, Layout, Subtable

_MOST_NOTES = 2000
_INTRODUCES_UNIT = re.compile(r"(?:\b(?:in|en|as|are|units?|einheit)|^|[(\[/,:=])\W*$", re.I)
_OF_OTHER_THINGS = re.compile(
    r"recover|rsd|uncertaint|moisture|humidity|confidence|limit|lo[dq]\b|spec|blank|standard|precision",
    re.I,
)
_OF_UNCERTAINTY = re.compile(r"±|\+/-|uncert|coverage|sicher|\bU\b", re.I)
# A sentence of only these words speaks of all the results.
_OF_ALL = re.compile(
    r"\b(?:all|alle|the|results?|values?|data|concentrations?|conc|contents?|compositions?|units?"
    r"|chemical|analysis|analyses|analytical|elements?|elemental|mass|fractions?|are|is|in|as|of"
    r"|expressed|given|reported|stated|unless|otherwise|noted|indicated|specified|notes?|table|test"
    r"|angaben|ergebnisse|werte|gehalte?|einheit|resultats|en|on|a|dry|wet|weight|basis|\d+|#)\b|#"
)


def notes(layout: Layout) -> dict[int, tuple[int, str]]:
    """Each row of title or note, as the column to name for it and one line of text."""
    rows = set(layout.outside())
    for subtable in layout.subtables:
        rows.update(r for r, role in subtable.others.items() if role in (Role.NOTE, Role.REMARK))
    return {row: _as_line(layout.job.sheet.rows[row]) for row in sorted(rows)[:_MOST_NOTES]}


def _as_line(row: Row) -> tuple[int, str]:
    with_unit = (column for column, text in row.items() if units.find(cells.normalised(text)))
    return next(with_unit, min(row)), cells.normalised(" ".join(row.values()))


def add_units(layout: Layout) -> None:
    """Give each subtable the units in its title and notes. If it has none, use another's."""
    note_at = notes(layout)
    subtables, end = [each for each in layout.subtables if each.rows], 0
    sections = [_sections(layout.job, subtable, note_at) for subtable in subtables]
    headed = {row for each in sections for row in each.values()}
    said = [a for row, line in note_at.items() if row not in headed for a in _units_in(row, *line)]
    for subtable, served in zip(subtables, sections, strict=True):
        last = subtable.rows[-1] if subtable is not subtables[-1] else max([*note_at, 0])
        own = [each for each in said if end < _row(each) <= max(last, subtable.rows[-1])]
        # A line between this subtable and a later one may be a note to this, or the title of that.
        between = range(subtable.rows[-1], subtables[-1].rows[0])
        others = [replace(a, sure=a.sure and _row(a) not in between) for a in said]
        for column in _concentrations(layout.job, subtable):
            column.attributes.extend(_units_for(layout.job, subtable, column, own or others))
            for index in {note_at[row][0] for row in served.values()}:
                rows = {item: row for item, row in served.items() if note_at[row][0] == index}
                column.attributes.append(Attribute(Role.UNIT, index, "", rows=rows, remote=True))
        end = subtable.rows[-1]


def _row(attribute: Attribute) -> int:
    assert isinstance(attribute.rows, int)
    return attribute.rows


def _sections(job: Job, subtable: Subtable, note_at: dict[int, tuple[int, str]]) -> dict[int, int]:
    """By row of results, the line such as `Major elements (%)` that heads its part of the table."""
    breaks = [r for r in note_at if r in subtable.others and len(job.sheet.rows[r]) == 1]
    with_units = {
        row
        for row in breaks
        if _units_in(row, *note_at[row])
        and not job.names.match(note_at[row][1])
        and describe(note_at[row][1]).unit
    }
    above = ((row, bisect_left(breaks, row) - 1) for row in (subtable.rows if with_units else ()))
    return {row: breaks[k] for row, k in above if k >= 0 and breaks[k] in with_units}


def _concentrations(job: Job, subtable: Subtable) -> list[Column]:
    names = {name for name, unit in job.names.units.items() if not unit or units.kind_of(unit)}
    return [each for group in subtable.groups for each in group.columns if each.name in names]


def _units_for(
    job: Job, subtable: Subtable, column: Column, said: list[Attribute]
) -> list[Attribute]:
    """The units in the notes on this component. If there are none, those in general notes."""
    named = re.compile(rf"(?<!\w){re.escape(job.names.headings[column.name])}(?!\w)")
    starred = any("*" in each.title for each in subtable.columns)

    def is_own(lead: str) -> bool:
        return bool(named.search(lead)) or (lead.startswith("*") and "*" in column.title)

    def is_anothers(lead: str) -> bool:
        names = any(map(job.names.match, re.findall(r"\w+", lead)))
        return names or (lead.startswith("*") and starred)

    own = [replace(each, sure=True) for each in said if is_own(each.title)]
    found = own or [each for each in said if not is_anothers(each.title)]
    first, last = subtable.rows[0], subtable.rows[-1]
    return [replace(a, title="", sure=a.sure and not first < _row(a) < last) for a in found]


def _units_in(row: int, column: int, line: str) -> list[Attribute]:
    """The units that a line states, each with the words before it as its title."""
    found = []
    for clause in re.split(r";|\. ", line):
        while span := units.find(clause):
            lead, unit, clause = clause[: span[0]], clause[slice(*span)], clause[span[1] :]
            after = re.split(r"[,(]", clause)[0]
            if _INTRODUCES_UNIT.search(lead) and not _OF_OTHER_THINGS.search(f"{lead} {after}"):
                said = Attribute(Role.UNIT, column, lead, rows=row, text=unit, remote=True)
                found.append(replace(said, sure=not _OF_ALL.sub("", cells.words(lead)).strip()))
    return found


def coverage(layout: Layout) -> tuple[float, int] | None:
    """The coverage factor and its row, if the notes state just one."""
    stated = {}
    for row, (_, line) in notes(layout).items():
        for clause in re.findall(r"\bk ?= ?\d+(?:[.,]\d+)?", line):
            if (k := describe(clause).k) and _OF_UNCERTAINTY.search(line):
                stated[k] = row
    return next(iter(stated.items())) if len(stated) == 1 else None
