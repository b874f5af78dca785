"""Which columns of a transposed table are items: as `items` says, or else if they are alike."""

import re
from collections import Counter
from itertools import takewhile

import numpy as np

from ...support.arrays import Array
from ...support.errors import listed
from .. import cells, notation
from ..options import Unsettled, pattern
from ..sheets import FAR_RIGHT, letter
from ..vocabulary import Role
from . import labels, row_words
from .filters import WITHDRAWN
from .layout import Column, Job, with_role
from .long_headers import Header

# Values so many times those of every sample are a signal, and no concentration.
_MANY_TIMES, _MANY_TIMES_WITH_DECIMALS = 100, 1000
_STATISTICS = (Role.MEAN, Role.SUMMARY)


class ItemColumns:
    """The columns of numbers in one subtable, with all that is written above them."""

    def __init__(self, job: Job, head: Header, columns: list[Column]) -> None:
        self.job, self.sheet, self.columns = job, job.sheet, columns
        self.results = with_role(columns, Role.READING)
        self._analyte = with_role(columns, Role.ANALYTE)[0].index
        # Where no header was recognised, every row above the first component may be one.
        is_heading = self._is_subheading if head.roles else self._names_no_component
        self.subheadings = list(takewhile(is_heading, head.body))
        top = min(head.rows, default=1)
        above = takewhile(self._is_above_header, range(top - 1, 0, -1))
        self.header = sorted({*above, *head.rows, *self.subheadings})
        self._all_rows = self.header + head.body
        self.rows = [row for row in head.body if self._has_results(row)]

    def _is_subheading(self, row: int) -> bool:
        return not self.sheet.cell(row, self._analyte)

    def _names_no_component(self, row: int) -> bool:
        return not self.job.names.match(self.sheet.cell(row, self._analyte))

    def _is_above_header(self, row: int) -> bool:
        return len(self.sheet.rows.get(row, ())) > 1 and not self._has_results(row)

    def _has_results(self, row: int) -> bool:
        texts = (self.sheet.cell(row, each.index) for each in self.results)
        return not self._is_subheading(row) and any(map(notation.is_result, texts))

    def _headings(self, column: Column) -> list[str]:
        return self.sheet.column(column.index, self.header)

    def _fits(self, column: Column, given: str) -> bool:
        texts = [column.item, *self._headings(column)]
        return any(pattern(given).match(cells.normalised(text)) for text in texts)

    def named(self) -> list[Column]:
        """The columns that `items` names, by letter, label or any text above them."""
        found, by_letter = [], False
        for given in self.job.options.items:
            own = labels.with_heading(self.results, given)
            own = own or [each for each in self.results if self._fits(each, given)]
            if own:
                self.job.log.used.add(("items", given))
            found += own
            by_letter |= labels.letter_in(given) is not None
        chosen = [each for each in self.results if each in found]
        # A later file may have more samples than the letters in a saved description.
        last = chosen[-1].index if chosen and by_letter else FAR_RIGHT
        beyond = [k for k, each in enumerate(self.results) if each.index > last]
        if more := [self.results[k] for k in beyond if not self._is_statistic(k)]:
            fact = f"Column {listed(more)} may be a sample too, and was not read."
            self.job.log.warn(fact, "If it is one, add it to {items}.")
        if withdrawn := list(filter(self._is_withdrawn, chosen)):
            fact = f"Column {listed(withdrawn)} may be withdrawn, but was read as a sample."
            self.job.log.warn(fact, "If it is, take it out of {items}.")
        self._label(chosen)
        return chosen

    def _label(self, chosen: list[Column]) -> None:
        """Take the labels from a row under the header, if the header lacks some."""
        for row in () if all(each.title for each in chosen) else self.subheadings:
            texts = [self.sheet.shown(row, each.index) for each in chosen]
            if all(texts) and len(set(texts)) == len(texts):
                for column, text in zip(chosen, texts, strict=True):
                    column.item = text
                return

    def alike(self) -> list[Column]:
        """The columns that look like samples. If others do not, the user is asked or warned."""
        withdrawn = list(filter(self._is_withdrawn, self.results))
        unlike = self._unlike() + withdrawn
        like = [each for each in self.results if each not in unlike]
        remedy = "Name the columns that are samples with {items}."
        if unlike:
            which = listed(unlike)
            fact = f"the columns of numbers are not alike: column {which} may be no sample"
            fact += ", or a withdrawn one." if withdrawn else "."
            names = [each.name_among(self.columns) for each in self.results]
            example = [f"column {letter(each.index)}" for each in like] or None
            self.job.log.ask(Unsettled(fact, remedy, names, items=example))
        elif odd := self._headed_otherwise():
            fact = f"Column {listed(odd)} is headed unlike the others, and was read as a sample."
            self.job.log.warn(fact, remedy)
        return like or self.results

    def _is_withdrawn(self, column: Column) -> bool:
        """Whether it is one of several samples, and a row such as "Status" says "retracted"."""
        texts = self.sheet.column(column.index, self._all_rows) if len(self.results) > 1 else []
        return any(WITHDRAWN.fullmatch(text.casefold()) for text in set(texts))

    def _headed_otherwise(self) -> list[Column]:
        """The columns with another kind of heading than most, and larger values in every row."""
        shapes = {each: self._shape(each) for each in self.results}
        usual, count = Counter(shapes.values()).most_common(1)[0]
        greatest = np.fmax.reduce([self._numbers(c) for c in self.results if shapes[c] == usual])
        odd = [each for each in self.results if shapes[each] != usual and 2 * count > len(shapes)]
        return [each for each in odd if np.all(self._numbers(each) > greatest)]

    def _unlike(self) -> list[Column]:
        """The statistics, counters, signals, and columns without a heading among others."""
        statistics = [each for each in self.columns if each.heading.role in _STATISTICS]
        if len(self.results) < 2:
            # Among statistics, a heading without a known word or a number may be one more.
            unknown = [c for c in self.results if c.heading.role is None and not self._shape(c)[1]]
            return unknown if len(statistics) > 1 else []
        shapes = {each: self._shape(each) for each in self.results}
        counts = Counter(shapes.values())
        unheaded = [each for each in self.results if not any(self._headings(each))]
        found = unheaded if 1 < len(unheaded) < len(self.results) else []
        if len({each.heading.role for each in statistics if each in self.results}) > 1:
            found += statistics  # such as "Robust mean" and "Robust SD"
        values = np.array([self._numbers(each) for each in self.results])
        for k, column in enumerate(self.results):
            # Find a pattern of heading that differs from this column's and is at least as common.
            rivals = [each for each in counts if counts[each] >= counts[shapes[column]]]
            usual = next((each for each in rivals if each != shapes[column]), None)
            others = np.delete(values, k, axis=0)
            odd = usual is not None and (
                all(own != other for own, other in zip(shapes[column], usual, strict=True))
                or self._stands_apart(column)
                or _is_other_quantity(values[k], values[[shapes[c] == usual for c in shapes]])
            )
            if odd or _counts_rows(values[k], others) or self._is_statistic(k):
                found.append(column)
        return [each for each in self.results if each in found]

    def _shape(self, column: Column) -> tuple[tuple[bool, ...], bool]:
        """Which rows of the header have a text for this column, and whether any has a digit."""
        filled = [
            bool(self.sheet.shown(row, column.index))
            for row in self.header
            if 2 * sum(c.index in self.sheet.rows[row] for c in self.results) > len(self.results)
        ]
        return tuple(filled), bool(re.search(r"\d", "".join(self._headings(column))))

    def _numbers(self, column: Column) -> list[float]:
        return list(map(row_words.number, self.sheet.column(column.index, self.rows)))

    def _stands_apart(self, column: Column) -> bool:
        """Whether it is the first column of numbers, and units separate it from the others."""
        units = (each.index for each in self.columns if each.role == Role.UNIT)
        between = any(column.index < index < self.results[1].index for index in units)
        return between and sum(each.role == Role.UNIT for each in self.columns) == 1

    def _is_statistic(self, k: int) -> bool:
        """Whether it is a statistic: by a word under the header, or as the sd of others."""
        column = self.results[k]
        for text in self.sheet.column(column.index, self.subheadings):
            word = row_words.row_word(text) if text else None
            if word and word.role in _STATISTICS and (len(text) > 1 or text in "nN"):
                return True
        own = self.sheet.column(column.index, self.rows)
        if len(self.rows) < 2 or not all(row_words.number(each) > 0 for each in own):
            return False
        if not any(re.search(r"[.,]\d\d", each) for each in own):  # too few digits to tell
            return False
        for count in {k, k - 1} - {0, 1, -1}:  # their mean may stand between
            indices = [each.index for each in self.results[:count]]
            before = [[self.sheet.cell(row, index) for index in indices] for row in self.rows]
            if row_words.is_statistic("sd", own, before):
                return True
        return False


def _are_whole(values: Array) -> bool:
    return bool(np.all(values[~np.isnan(values)] % 1 == 0))


def _counts_rows(values: Array, others: Array) -> bool:
    """Whether it is 1, 2, 3 or 3, 3, 3, beside results with decimals."""
    steps = set(np.diff(values).tolist())
    regular = steps == {1} or (steps == {0} and values[0] > 0)
    return len(values) > 2 and regular and _are_whole(values) and not _are_whole(others)


def _is_other_quantity(values: Array, samples: Array) -> bool:
    """Whether it is far greater than these samples, or has ordered whole numbers beside decimals.

    `values` is (row,), and `samples` is (column, row).
    """
    greatest = np.fmax.reduce(samples)
    if np.isnan(values).any() or np.isnan(greatest).all():
        return False
    ratio, steps = np.nanmin(values / np.fmax(greatest, 1e-300)), np.diff(values)
    ordered = len(values) > 1 and values[0] > 0 and (all(steps > 0) or all(steps == 0))
    # Two numbers often rise by chance. So they must be consecutive, or far above the samples.
    telling = len(values) > 2 or set(steps.tolist()) <= {0, 1} or ratio > _MANY_TIMES**0.5
    counts = _are_whole(values) and not _are_whole(samples) and ordered and telling
    many = _MANY_TIMES if _are_whole(values) else _MANY_TIMES_WITH_DECIMALS
    return bool(counts or (ratio > many and np.nanmin(greatest) > 0))
