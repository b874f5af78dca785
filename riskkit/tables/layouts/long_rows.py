"""The role of each row under the header of a long or a transposed table."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace

from .. import notation
from ..headings import DOUBTFUL, LOOSE, Heading, Match
from ..options import Unsettled
from ..vocabulary import ATTRIBUTES, Role
from . import excluded_rows, filters, labels
from .layout import Attribute, Column, Job, with_role
from .row_words import Certainty, row_word


@dataclass(frozen=True)
class _AttributeRow:
    """A row such as `u(Pb)`; or `±` under an analyte; or `Unit`, for all."""

    row: int
    role: Role
    heading: Heading
    name: str | None  # of its component: "" for all, and None for another analyte


class LongRows:
    """The rows' roles. `labels` has every row of results, and `own` the components' rows."""

    def __init__(
        self, job: Job, columns: list[Column], body: list[int], found: Mapping[str, Match]
    ) -> None:
        """Label the rows, and leave out controls, summaries and what the user excludes."""
        self.job, self.sheet, self.columns, self.found = job, job.sheet, columns, found
        self.analyte = with_role(columns, Role.ANALYTE)[0]
        self.results = [each.index for each in columns if each.role == Role.READING]
        self.analytes = dict(zip(body, self.sheet.column(self.analyte.index, body), strict=True))
        self.others, self._attribute_rows = dict[int, Role](), list[_AttributeRow]()
        rows = self._rows_of_results()
        kept = excluded_rows.chosen_rows(job, job.options.keep, columns, rows)
        skipped = excluded_rows.chosen_rows(job, job.options.skip, columns, rows)
        self._leave_out(excluded_rows.declared_controls(job, columns, rows) - kept, Role.CONTROL)
        self._leave_out(skipped, Role.SKIPPED)
        self._leave_out(filters.left_out_by_where(job, columns, rows), Role.FILTERED)
        not_in_keep = [row for row in rows if row not in kept]
        self._ask_about_words([row for row in not_in_keep if row not in self.others])
        self._label(rows)
        self._leave_out_by_label([row for row in not_in_keep if row not in self.others])
        self.own = [r for r in rows if r not in self.others and self._name(self.analytes[r])]

    def _leave_out(self, rows: set[int], role: Role) -> None:
        self.others |= dict.fromkeys(rows, role)

    def _name(self, text: str) -> str | None:
        match = self.found.get(text)
        return match.name if match and match.is_reading else None

    def _rows_of_results(self) -> list[int]:
        """The rows that hold an analyte's results. Every other row gets its role."""
        rows, above = list[int](), ""
        for row, text in self.analytes.items():
            texts = self.sheet.rows[row]
            if not text and above and self._continues_analyte(row):
                text = self.analytes[row] = above
            if not self._name(text) and (attribute := self._attribute_row(row, text, above)):
                self._attribute_rows.append(attribute)
                self.others[row] = attribute.role
            elif self._name(text) or (text and not texts.keys().isdisjoint(self.results)):
                rows.append(row)
                above = text
            else:
                self.others[row] = Role.OTHER_ANALYTE if text and len(texts) > 2 else Role.NOTE
        return rows

    def _continues_analyte(self, row: int) -> bool:
        """Whether a row without an analyte has results of the analyte above it."""
        texts = self.sheet.rows[row]
        said = [texts.get(c.index) for c in self.columns if c.role in (Role.LABEL, Role.REPLICATE)]
        labelled = any(said) and not any(row_word(text) for text in said if text and len(text) > 1)
        return labelled and any(notation.is_result(texts.get(c, "")) for c in self.results)

    def _attribute_row(self, row: int, text: str, above: str) -> _AttributeRow | None:
        """An attribute row, if the analyte cell names a unit, a limit or an uncertainty."""
        if (match := self.found.get(text)) and match.rank < DOUBTFUL:
            if not (role := match.heading.role) or role not in ATTRIBUTES:
                return None
            return _AttributeRow(row, role, match.heading, match.name)
        uranium = text.partition(" ")[0] == "U" and "k" not in text.replace("kg", "")
        if not text or uranium or not (word := row_word(text)) or word.role not in ATTRIBUTES:
            return None
        for_all = word.role == Role.UNIT or not above
        return _AttributeRow(row, word.role, word.heading, "" if for_all else self._name(above))

    def _ask_about_words(self, rows: list[int]) -> None:
        named = labels.given_labels(self.job, self.columns)
        named = named or with_role(self.columns, Role.LABEL, Role.TIME)
        parts = [labels.filled_down(self.sheet.column(each.index, rows)) for each in named]
        keys = dict(zip(rows, zip(map(self.analytes.get, rows), *parts, strict=True), strict=True))
        own = [row for row in rows if self._name(self.analytes[row])]
        unnamed = [each for each in self.columns if each not in named]
        found = filters.ask_about_words(self.job, unnamed, own, [keys[row] for row in own])
        self._leave_out(found, Role.FILTERED)

    def _label(self, rows: list[int]) -> None:
        samples = [row for row in rows if row not in self.others] or rows
        analytes = [self.analytes[row] for row in samples]
        self.label_columns = labels.of_long(self.job, self.columns, samples, analytes)
        for column in self.label_columns:
            column.role = Role.LABEL
        parts = [labels.filled_down(self.sheet.column(c.index, rows)) for c in self.label_columns]
        self.labels = dict(zip(rows, labels.joined(parts or [[""] * len(rows)]), strict=True))

    def _leave_out_by_label(self, rows: list[int]) -> None:
        if skip := self.job.options.skip:
            named = {label for label in set(self.labels.values()) if self.job.is_named(label, skip)}
            self._leave_out({row for row in rows if self.labels[row] in named}, Role.SKIPPED)
        marking = [c for c in self.columns if c.role == Role.REPLICATE or c.names_statistics]
        for column in self.label_columns[:1] + marking:
            if not filters.is_described(self.job, column, self.columns):
                self._leave_out_summaries(column, [row for row in rows if row not in self.others])

    def _leave_out_summaries(self, column: Column, rows: list[int]) -> None:
        """Leave out the rows that this column marks as a mean or another statistic."""
        texts = self.sheet.column(column.index, rows)
        distinct = set(texts)
        words = {text: word for text in distinct if text and (word := row_word(text))}
        words = {text: word for text, word in words.items() if word.certainty > Certainty.WEAK}
        sure = any(word.certainty == Certainty.SURE for word in words.values())
        if len(words) == len(distinct):  # only statistics are given, so the mean is the result
            words = {text: word for text, word in words.items() if word.role != Role.MEAN}
        for row, text in zip(rows, texts, strict=True):
            if text in words and sure:
                self.others[row] = Role.SUMMARY
            elif text in words:
                excluded_rows.warn_of_label(self.job, row, column.index, words.pop(text))

    def by_analyte(self) -> dict[str, list[int]]:
        """The rows of each spelling. `Pb` and `PB` are one, unless an item has both."""
        spellings, kept = dict[str, list[int]](), dict[str, list[int]]()
        for row in self.own:
            spellings.setdefault(self.analytes[row], []).append(row)
        for text in sorted(spellings, key=lambda each: self.found[each].rank):
            own = {self.labels[row] for row in spellings[text]}
            alike = (other for other in kept if self.found[other].name == self.found[text].name)
            rivals = (other for other in alike if any(self.labels[r] in own for r in kept[other]))
            if self._is_used(text, next(rivals, None), spellings[text][0]):
                kept[text] = spellings[text]
        return kept

    def _is_used(self, text: str, rival: str | None, row: int) -> bool:
        """Whether to read this spelling. `rival` is another one that the same items have."""
        match = self.found[text]
        glued = match.heading.number not in ("", "1") and text[-2:-1].isalpha()
        if glued and not (rival and self.found[rival].heading.number):
            return False  # CO2 is not CO
        if rival is None:
            return True
        if match.heading.role == Role.MEAN:
            return False
        if self.job.options.average and match.rank != LOOSE:
            return True
        if self.found[rival].rank == match.rank:
            question = Unsettled(
                f"{self.sheet.place(row, self.analyte.index)}: both this and {rival!r} may be "
                f"{match.name}.",
                "Choose one with {columns}; if they are replicates, use {average}.",
                [rival, text],
                match.name,
                average=True,
            )
            self.job.log.ask(question)
        return False

    def attributes(self, text: str, rows: list[int], column: Column) -> list[Attribute]:
        """All that qualifies one analyte's results in one column."""
        found = column.attributes + [replace(each, remote=True) for each in self.analyte.attributes]
        if unit := self.found[text].heading.unit:  # which is nearer than the column's heading
            found = [replace(each, remote=True) if each.text else each for each in found]
            found.append(Attribute(Role.UNIT, self.analyte.index, "", rows=rows[0], text=unit))
        if not self._attribute_rows:
            return found
        served: dict[tuple[Role, Heading], dict[int, int]] = {}
        # Include rows that were left out, so that their uncertainty is not given to another row.
        every = [row for row in self.labels if self.analytes[row] == text]
        by_label = {self.labels[row]: row for row in rows}
        for each in self._attribute_rows:
            if each.name == "":
                title = self.analytes[each.row]
                found.append(Attribute(each.role, column.index, title, each.heading, each.row))
            elif each.name == self.found[text].name:
                said = (self.sheet.shown(each.row, c.index) for c in self.label_columns)
                label = ", ".join(filter(None, said))
                above = every[max(bisect_left(every, each.row) - 1, 0)]
                if target := above if label in ("", self.labels[above]) else by_label.get(label):
                    served.setdefault((each.role, each.heading), {})[target] = each.row
        return found + [
            Attribute(role, column.index, column.title, heading, to)
            for (role, heading), to in served.items()
        ]
