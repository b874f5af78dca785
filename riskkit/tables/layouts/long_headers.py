"""The headers of a table whose analytes are listed down a column, and the rows under each."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from .. import cells, notation, units, vocabulary
from ..headings import Heading, Match, describe
from ..sheets import FAR_RIGHT, Row, Sheet
from ..vocabulary import Role
from .layout import Job

_KEY_VALUE = re.compile(r"([^:=]+?) ?[:=] ?(.+)")
_KEY_CODE = re.compile(r"(\D+?) #?([A-Z]|\S*\d\S*)")
_HINT = re.compile(r"^\D{1,60}$|[:=]")  # headings that mark a header have no digits


@dataclass
class Header:
    roles: list[int] = field(default_factory=list)  # rows such as `Analyte, Unit, Result`
    labels: int | None = None  # a row such as `Sample, A, B`, or `Lot: 17`
    body: list[int] = field(default_factory=list)

    @property
    def rows(self) -> list[int]:
        return sorted({*self.roles, *filter(None, [self.labels])})


def is_id_word(text: str) -> bool:
    heading = describe(text)
    return heading.plain_role == Role.LABEL and not heading.number


def key_and_value(text: str, alone: bool = False) -> tuple[str, str] | None:
    """The two parts of `Lot No: 17`; or of `Lot 17`, if that is alone in its row."""
    match = _KEY_VALUE.fullmatch(cells.normalised(text))
    if alone and not match:
        match = _KEY_CODE.fullmatch(cells.normalised(text))
    return (match[1], match[2]) if match and is_id_word(match[1]) else None


def analyte_columns(sheet: Sheet, rows: list[int], found: Mapping[str, Match]) -> list[int]:
    """The columns in which names stand, that with most components first."""
    seen = {(c, found[t].name) for r in rows for c, t in sheet.rows[r].items() if t in found}
    return [column for column, _ in Counter(column for column, _ in sorted(seen)).most_common()]


def panels(job: Job, named: list[int], found: Mapping[str, Match]) -> list[Job]:
    """A job for each of the lists that stand side by side under a repeated header."""
    sheet, columns = job.sheet, analyte_columns(job.sheet, named, found)
    for row in reversed([r for r in sheet.rows if r < named[0]]):
        texts = sheet.rows[row]
        title = texts.get(columns[0], "")
        twins = [column for column, text in texts.items() if text == title]
        if len(twins) > 1 and describe(title).plain_role in (Role.ANALYTE, Role.LABEL):
            starts = [0, *(column - (twins[0] - min(texts)) for column in twins[1:]), FAR_RIGHT]
            parts = (sheet.part(sheet.rows, range(*ends)) for ends in pairwise(starts))
            return [replace(job, sheet=part) for part in parts]
    return [job]


class HeaderFinder:
    """Finds each header by its words, or else as a row of text above numbers."""

    def __init__(self, job: Job, named: list[int], found: Mapping[str, Match]) -> None:
        self.job, self.sheet, self.named, self.found = job, job.sheet, set(named), found
        self.column = analyte_columns(job.sheet, named, found)[0]
        self.given = {cells.key(t) for t in (job.options.analyte, job.options.result) if t}
        # A word that stands beside a component's name is data: `Sample` may be a sample's type.
        data = set().union(*(job.sheet.rows[r].values() for r in named))
        texts = set().union(*(job.sheet.rows[r].values() for r in job.sheet.rows.keys() - named))
        self.marks = {text for text in texts - data if _HINT.search(text) and self._marks(text)}

    def _marks(self, text: str) -> bool:
        roles = (Role.ANALYTE, Role.READING, Role.LABEL, Role.UNIT)
        has_role = describe(text).plain_role in roles or cells.key(text) in self.given
        return has_role or bool(key_and_value(text))

    def headers(self) -> Iterator[Header]:
        """Each header, with the rows under it."""
        head, between, seen = Header(), list[int](), set[str]()
        for row in self.sheet.rows:
            if row not in self.named:
                between.append(row)
                continue
            match = self.found.get(self.sheet.cell(row, self.column))
            name = match.name if match and match.is_reading else ""
            if between and (new := self._new_header(head, between, name in seen)):
                top = min(r for r in new.rows if r >= between[0])
                head.body += [r for r in between if r < top]
                yield head
                head, seen = new, set()
                between = [r for r in between if r > top and r not in new.rows]
            head.body += [*between, row]
            between = []
            seen.add(name)
        head.body += between
        yield head

    def _new_header(self, old: Header, rows: list[int], repeats: bool) -> Header | None:
        """The header among these rows, if they have one.

        `repeats` says that the component after them has occurred under the old header.
        """
        marked = [row for row in rows if self._is_marked(list(self.sheet.rows[row].values()))]
        roles = [r for r in marked if self._gives_roles(self.sheet.rows[r])]
        labels = self._label_row([r for r in marked if r not in roles])
        if roles:
            roles = self._with_neighbours(roles[-1], rows, labels)
            return Header(roles, labels or (old.labels if self._only_roles(roles) else None))
        if labels and (old.roles and self._only_roles(old.roles)):
            return Header(old.roles, labels)
        if labels and self.column in self.sheet.rows[labels] and len(self.sheet.rows[labels]) > 1:
            return Header(self._with_neighbours(labels, rows, None))
        if old.roles and self._only_roles(old.roles):
            return None
        for row in rows if not old.roles else reversed(rows):
            if self._is_row_of_labels(row, old, repeats):
                return Header(self._with_neighbours(row, rows, None), labels)
        return None

    def _is_marked(self, texts: list[str]) -> bool:
        alone = len(texts) == 1 and key_and_value(texts[0], alone=True)
        return bool(alone) or not self.marks.isdisjoint(texts)

    def _gives_roles(self, row: Row) -> bool:
        """Whether a row is a header such as `Analyte, Unit, Result`."""
        if len(row) < 2:
            return False
        texts = list(row.values())
        roles = [describe(text).plain_role for text in texts]
        if not self.given.isdisjoint(map(cells.key, texts)):
            return True
        is_pair = len(row) == 2 and not (all(roles) or min(row) == self.column)
        if texts[0].endswith(":") or is_pair:
            return False  # such as `Test:, ICP-MS` in a title
        own = describe(row.get(self.column, ""))
        if own.plain_role == Role.ANALYTE and not own.number:
            return True
        return Role.READING in roles and not any(map(notation.is_result, texts))

    def _label_row(self, rows: list[int]) -> int | None:
        """Of `Client ID`, `Lab ID` and `Batch`, the one that most surely names the sample."""

        def key_of(row: int) -> Heading:
            texts = list(self.sheet.rows[row].values())
            for position, text in enumerate(texts):
                if pair := key_and_value(text, alone=len(texts) == 1):
                    return describe(pair[0])
                if is_id_word(text) and position + 1 < len(texts):
                    return describe(text)
            return Heading()

        asked = {cells.key(each) for each in self.job.options.id}
        keys = {row: key_of(row) for row in rows}
        rows = [r for r in rows if asked & set(map(cells.key, self.sheet.rows[r].values()))]
        keys = {row: keys[row] for row in rows} or keys
        for pattern in (vocabulary.SAMPLE, vocabulary.BATCH, vocabulary.PLACE, vocabulary.SERIAL):
            if named := [row for row, key in keys.items() if key.has(pattern)]:
                # Of two with the same words, the first heads a table of other analytes.
                return [row for row in named if keys[row] == keys[named[0]]][-1]
        return None

    def _with_neighbours(self, row: int, rows: list[int], labels: int | None) -> list[int]:
        """This row, and the rows of words above and below it that continue the header."""
        found = [row]
        for step in (-1, 1):
            other = row + step
            while other in rows and other != labels and self._continues(other, step):
                found.append(other)
                other += step
        return sorted(found)

    def _continues(self, row: int, step: int) -> bool:
        texts = self.sheet.rows[row]
        if self._gives_roles(texts):
            return True
        no_results = step < 0 or not any(map(notation.is_result, texts.values()))
        return min(texts) > self.column and no_results

    def _only_roles(self, rows: list[int]) -> bool:
        """Whether the header says `Result`, and leaves the labels to other rows or columns."""
        said = [text for row in rows for text in self.sheet.rows[row].values()]
        named = not self.given.isdisjoint(map(cells.key, said))
        return named or any(describe(text).plain_role == Role.READING for text in said)

    def _is_row_of_labels(self, row: int, old: Header, repeats: bool) -> bool:
        """Whether a row without known words holds the labels of samples."""
        texts = self.sheet.rows[row]
        right = [text for column, text in texts.items() if column > self.column]
        corner, after_gap = texts.get(self.column, ""), row - 1 not in self.sheet.rows
        if not right:
            return False
        words = not any(notation.is_result(text) or notation.is_missing(text) for text in right)
        if not old.roles:
            following = self.sheet.rows.get(row + 1) or self.sheet.rows.get(row + 2, {})
            full = 2 * len(texts) > max(len(following), 2) or not corner
            return full and not corner.endswith(":") and (words or not corner)
        earlier = self.sheet.rows[old.roles[0]]
        if all(map(units.is_unit, right)):
            return False
        if corner == earlier.get(self.column, "") and (corner or words or after_gap):
            return True
        distinct = words and len(set(right)) == len(right)
        return distinct and (repeats or after_gap) and len(earlier) == len(texts)
