"""The role of each row under a wide table's header."""

import re
from bisect import bisect_left
from itertools import groupby

import numpy as np

from .. import cells, elements, notation, units
from ..headings import describe
from ..vocabulary import SAMPLE, Role
from . import excluded_rows, filters, row_words
from .layout import Column, Job, with_role
from .row_words import Certainty, RowWord, row_word

_NOTE = re.compile(
    r"[*†¹²]|#(?![\dA-Z])|\(?[a-z1-9]\)|[-=_]{3}|(notes?|source|remarks?|end|page|signed)\b|.*:$",
    re.I,
)
_RECENT = 200  # rows that show what labels look like, or what a column holds


class WideRows:
    """Sorts rows into `items` and `others`. A row is an item unless something shows otherwise."""

    def __init__(self, job: Job, columns: list[Column], header: int, rows: list[int]) -> None:
        """Give every row its role."""
        self.job, self.sheet, self.columns, self.header = job, job.sheet, columns, header
        self.own = [each.index for each in columns if each.role == Role.READING]
        self.labels = with_role(columns, Role.LABEL)
        self.items, self.others = list[int](), dict[int, Role]()
        self.words: dict[int, tuple[int, RowWord]] = {}  # by row, with the word's column
        self._with_results = list(filter(self._has_results, rows))
        self._kept = excluded_rows.chosen_rows(job, job.options.keep, columns, rows)
        self._filtered = filters.left_out_by_where(job, columns, rows)
        self._sort(rows)
        self._classify_worded_rows(rows)
        self._filter()
        self._warn_of_unnamed_summaries()

    def _own(self, row: int) -> list[str]:
        return [self.sheet.rows[row].get(c, "") for c in self.own]

    def _has_results(self, row: int) -> bool:
        return any(notation.is_result(self.sheet.rows[row].get(c, "")) for c in self.own)

    def _label(self, row: int) -> str:
        return next(filter(None, (self.sheet.shown(row, c.index) for c in self.labels)), "")

    def _sort(self, rows: list[int]) -> None:
        """Give a role to each row, but keep rows with labels such as "Mean" in `words`."""
        skipped = excluded_rows.chosen_rows(self.job, self.job.options.skip, self.columns, rows)
        controls = excluded_rows.declared_controls(self.job, self.columns, self._with_results)
        results, worded = set(self._with_results), self._worded_columns()
        self._shapes = {_shape(self._label(r)) for r in self._with_results[:_RECENT]}
        for position, row in enumerate(rows):
            role = None
            if row in skipped:
                role = Role.SKIPPED
            elif row in self._kept:
                pass
            elif row in controls:
                role = Role.CONTROL
            elif row not in results and self._heads_another_table(row):
                self.others |= dict.fromkeys(rows[position:], Role.OTHER_TABLE)
                return
            elif row not in results and self._states_units(row):
                role = Role.UNIT
            elif (found := self._word_in(row, worded)) and (found[1].certainty or self._said(row)):
                self.words[row] = found
            elif row not in results:
                role = self._role_without_results(row)
            elif not self.items and self._is_unlabelled_limits(row):
                role = Role.LIMIT
            if role:
                self.others[row] = role
            elif row not in self.words:
                self.items.append(row)

    def _filter(self) -> None:
        """`where` chooses among the items. Rows of units or limits hold for those that stay."""
        controls = (row for row, role in self.others.items() if role == Role.CONTROL)
        self._leave_out(self._filtered & {*self.items, *controls})
        rows = [row for row in self.items if row not in self._kept]
        # Dates tell apart the rows of a lot or a site, but not those of a sample or of an average.
        by_label_only = self.job.options.average or any(c.heading.has(SAMPLE) for c in self.labels)
        times = [] if by_label_only else with_role(self.columns, Role.TIME)
        dates = [self.sheet.column(each.index, rows) for each in times]
        keys = list(zip([self._label(row) or row for row in rows], *dates, strict=True))
        self._leave_out(filters.ask_about_words(self.job, self.columns, rows, keys))

    def _leave_out(self, rows: set[int]) -> None:
        self.others |= dict.fromkeys(rows, Role.FILTERED)
        self.items = [row for row in self.items if row not in rows]

    def _worded_columns(self) -> list[int]:
        """The columns in which `Mean` marks a summary. A column of grades is not one."""
        sample, found = self._with_results[:_RECENT], []
        for column in self.columns:
            texts = self.sheet.column(column.index, sample) if column.index < self.own[0] else []
            counts = "1" in texts and all(t.isdecimal() or not notation.is_result(t) for t in texts)
            named = column.role in (Role.LABEL, Role.REPLICATE) or column.names_statistics
            if named or (counts and column.role in (None, Role.TIME)):
                found.append(column.index)
        return found

    def _word_in(self, row: int, worded: list[int]) -> tuple[int, RowWord] | None:
        texts = self.sheet.rows[row]
        first = next(iter(texts))
        if first not in worded and first < self.own[0] and not self._label(row):
            worded = [*worded, first]
        for column in worded:
            if (text := texts.get(column)) and column not in self.own and (word := row_word(text)):
                return column, word
        return None

    def _said(self, row: int) -> list[str]:
        codes = {cells.key(each) for each in self.job.options.missing}
        filled = (text for text in self._own(row) if not notation.is_missing(text))
        return [text for text in filled if cells.key(text) not in codes]

    def _after_gap(self, row: int) -> bool:
        return row - 1 not in self.sheet.rows

    def _heads_another_table(self, row: int) -> bool:
        """Whether this row is the header of a table of other things."""
        texts, label, said = list(self.sheet.rows[row].values()), self._label(row), self._said(row)
        if not self.items or len(texts) < 2 or not said or any(map(notation.is_result, texts)):
            return False
        if row > max(self._with_results[-1:], default=0):
            return False
        same_start = any(label and cells.key(label) == cells.key(c.title) for c in self.labels)
        unlike_item = len(set(texts)) == len(texts) and _shape(label) not in self._shapes
        named = all(map(elements.is_chemical, said))
        other = named or (unlike_item and self._after_gap(row))
        if all(map(_is_subheading, said)):  # `Sample, Conc` begins a table; `Sample, %` does not
            return (same_start or other) and all(describe(text).words for text in said)
        return same_start or other

    def _role_without_results(self, row: int) -> Role | None:
        """The role of a row without results; None for an item with missing ones."""
        texts, label, said = list(self.sheet.rows[row].values()), self._label(row), self._said(row)
        if not self.items and self._continues_header(row, label, said):
            return Role.HEADING
        if len(texts) > 1 and not said and any(self._own(row)) and "---" not in label:
            return None  # it says that its readings are missing
        like_item = _shape(label) in self._shapes or any(map(notation.is_number, texts[2:]))
        if label and len(texts) > 1 and like_item and label[-1] != ":":
            return None
        if self.sheet.rows[row].keys().isdisjoint(self.sheet.rows[self.header]):
            return Role.NOTE  # it stands outside the table
        last = self._with_results[-1] if self._with_results else self.header
        alone = len(texts) < max(len(self.sheet.rows[self.header]), 2)
        wordy = len(texts[0].split()) > 2 or (len(texts) == 1 and describe(texts[0]).unit)
        prose = bool(_NOTE.match(texts[0]) or (alone and wordy))
        apart = row > last and (self._after_gap(row) or self.others.get(row - 1) == Role.NOTE)
        return Role.NOTE if apart or (prose and (not said or row > last or not label)) else None

    def _states_units(self, row: int) -> bool:
        said = self._said(row)
        if any(units.kind_of(describe(text).unit) and _is_subheading(text) for text in said):
            return len(self.sheet.rows[row]) > 1 or len(self.own) == 1 or self._is_unit(said[0])
        return bool(said) and all(map(self._is_unit, said))

    def _is_unit(self, text: str) -> bool:
        known = self.job.names.known
        return units.is_unit(text) or any(units.spelled_alike(text, each) for each in known)

    def _continues_header(self, row: int, label: str, said: list[str]) -> bool:
        if any(map(notation.is_date, said)):
            return False
        if said and all(map(_is_subheading, said)):
            return True
        if label and self.labels:
            return describe(label).plain_role == Role.LABEL and not describe(label).number
        others = [text for text in self.sheet.rows[row].values() if not notation.is_missing(text)]
        if self.labels:
            return not any(map(notation.PLAIN.fullmatch, others))
        return bool(others) and all(self._is_unit(t) or _unit_in(t) for t in others)

    def _is_unlabelled_limits(self, row: int) -> bool:
        """Whether this row has numbers with units, above numbers without."""
        below = self._with_results[bisect_left(self._with_results, row) + 1 :][:1]
        label = self._label(row)
        if not below or (label and not _unit_in(label)):
            return False
        said = filter(None, self._own(row))
        return all(map(_unit_in, said)) and not any(map(_unit_in, self._own(below[0])))

    def _classify_worded_rows(self, rows: list[int]) -> None:
        """Decide for each row in `words` whether it is an item or has the word's role."""
        if not self.words:
            return
        items_after_all = []
        for worded, run in groupby(rows, self.words.__contains__):
            if worded:
                items_after_all += self._items_among(list(run))
        items_after_all += self._means_without_replicates()
        for row in items_after_all:
            del self.words[row]
        self.items = sorted(self.items + items_after_all)
        for row, (_, word) in self.words.items():
            describes = word.role in (Role.OTHER, Role.TIME) and self.items and row < self.items[0]
            self.others[row] = Role.HEADING if describes else word.role

    def _items_among(self, together: list[int]) -> list[int]:
        """The items among adjacent rows with such labels.

        After a row such as "Mean", ambiguous labels such as "SD" are taken as statistics too. In a
        header, those before it are too.
        """
        sure = [row for row in together if self.words[row][1].certainty == Certainty.SURE]
        in_header = not self.items or together[0] < self.items[0]
        start = together[0] if sure and in_header else min(sure, default=together[-1] + 1)
        return [row for row in together if self._stays_an_item(row, row >= start)]

    def _stays_an_item(self, row: int, after_statistic: bool) -> bool:
        """Whether a row is an item, although its label may name a statistic or a limit."""
        column, word = self.words[row]
        said = self._said(row)
        if row not in self._filtered and word.role in (Role.MEAN, Role.SUMMARY):
            worded = next(each for each in self.columns if each.index == column)
            if filters.is_described(self.job, worded, self.columns):
                return True  # the user asked for these rows
        if word.certainty == Certainty.SURE or (said and not any(map(notation.is_result, said))):
            return False
        at_edge = not self.items or not self.items[0] < row < self.items[-1]
        lone_capital = len(word.text) == 1 and word.text.isupper()
        if (after_statistic and not lone_capital) or self._is_statistic(row, word.heading.words):
            return False
        if at_edge and (word.certainty == Certainty.LIKELY or self._is_limit_row(row, word)):
            return False
        if said and not lone_capital and row not in self._filtered:
            excluded_rows.warn_of_label(self.job, row, column, word)
        return True

    def _is_statistic(self, row: int, words: str) -> bool:
        """Whether it is a statistic of all items above, of the last group or the last label."""
        above = self.items[: bisect_left(self.items, row)]
        recent = above[-_RECENT:][::-1]
        unbroken = [r for k, r in enumerate(recent) if r == recent[0] - k]
        alike = [r for r in unbroken if self._label(r) == self._label(recent[0])]
        groups = [alike, unbroken]
        if len(above) >= len(self.items) - 1:
            groups.append(above)
        tables = ([self.sheet.column(c, group) for c in self.own] for group in groups)
        return any(row_words.is_statistic(words, self._own(row), each) for each in tables)

    def _is_limit_row(self, row: int, word: RowWord) -> bool:
        """Whether it is a row of detection limits that lie below most readings."""
        if word.role != Role.LIMIT:
            return False
        for column, text in zip(self.own, self._own(row), strict=True):
            values = np.array([row_words.number(t) for t in self.sheet.column(column, self.items)])
            if 2 * np.sum(values < row_words.number(text)) > len(values):
                return False
        return True

    def _means_without_replicates(self) -> list[int]:
        """The rows of means that are results, since their sample has no others."""
        means = [r for r, (_, word) in self.words.items() if word.role == Role.MEAN]
        labelled = [r for r in means if self._label(r) and not row_word(self._label(r))]
        with_items = {self._label(r) for r in self.items} if labelled else set()
        return [r for r in labelled if self._label(r) not in with_items]

    def _warn_of_unnamed_summaries(self) -> None:
        """Warn of a last row that equals the mean or the sum of those above it."""
        if len(self.items) < 4 or not self.labels:
            return
        usual = {_shape(self._label(r)) for r in self.items[:-2][-_RECENT:]}
        for row in self.items[-2:]:
            unlike = _shape(self._label(row)) not in usual and row not in self._kept
            if unlike and any(self._is_statistic(row, name) for name in ("mean", "sum")):
                self.job.log.warn(
                    f"Row {row} was read as an item, but equals the mean or the sum of the rows "
                    "above it.",
                    "If it is no item, leave it out with {skip}.",
                    [f"row {row}"],
                )


def _shape(label: str) -> str:
    """A label's pattern of letters and digits. B-017 and C-5 have the same one."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]{1,3}", "a", label))


def _unit_in(text: str) -> str:
    written = notation.parse(text)
    return written.unit if written and notation.is_number(text) else ""


def _is_subheading(text: str) -> bool:
    heading = describe(text)
    return not heading.unknown and bool(heading.role or heading.unit)
