"""Columns of units, flags, detection limits and uncertainties, and whose readings they qualify."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby, islice

from .. import cells, elements, flags, notation, units
from ..options import Unsettled
from ..vocabulary import ATTRIBUTES, Role
from .layout import Attribute, Column, Job, with_role

_SAMPLE = 300  # filled cells, which tell what a column holds


def filled(job: Job, column: Column, rows: Sequence[int]) -> list[str]:
    texts = (job.sheet.shown(r, column.index) for r in rows)
    said = (text for text in texts if text and not notation.is_missing(text))
    return list(islice(said, _SAMPLE))


def mostly(test: Callable[[str], object], texts: Sequence[str]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def holds_results(job: Job, column: Column, rows: Sequence[int]) -> bool:
    return mostly(notation.is_result, filled(job, column, rows))


def check_by_content(job: Job, columns: list[Column], rows: Sequence[int]) -> None:
    """Correct each column's role by its cells, which may contradict its heading."""
    after_sign = False
    for column in columns:
        texts = filled(job, column, rows)
        only_signs = bool(texts) and all(map(_is_plus_minus, texts))
        free = not column.title or column.role in (None, Role.REMARK)
        role = _shown_by(column, texts, after_sign) if free else None
        if only_signs:
            column.role = Role.OTHER
        elif role and not of_other_analyte(column, columns, job):
            column.role = role
            if not column.name and (match := job.names.match(column.title)):
                column.name = match.name  # as in R_Pb
        elif texts and not _may_hold(job, column, texts):
            column.role = Role.OTHER
        after_sign = only_signs


def _shown_by(column: Column, texts: list[str], after_sign: bool) -> Role | None:
    if after_sign or mostly(_starts_with_plus_minus, texts):
        return Role.UNCERTAINTY
    if mostly(units.kind_of, texts):
        return Role.UNIT
    # Under a heading of its own, U may be a production line, and ND an analyte's results.
    marked = not column.heading.unknown or any(text[0] in "<>" for text in texts)
    return Role.QUALIFIER if texts and marked and all(map(flags.is_flag, texts)) else None


def of_other_analyte(column: Column, columns: list[Column], job: Job) -> bool:
    """Whether a column is for an analyte that the case lacks, as `Zn flag` may be."""
    if column.name or not column.heading.unknown or job.names.match(column.title):
        return False
    words = column.heading.unknown.split()
    stems = (each.heading.unknown.split() for each in columns if each is not column)
    return elements.is_chemical(column.title) or any(s and set(s) <= set(words) for s in stems)


def _is_plus_minus(text: str) -> bool:
    return len(text) < 4 and cells.words(text) == "±"


def _starts_with_plus_minus(text: str) -> bool:
    return text[0] in "±+" and cells.words(text).startswith("± ")


def _may_hold(job: Job, column: Column, texts: list[str]) -> bool:
    if column.role == Role.UNIT and not column.name:  # it may be a unit of the plant
        return any(units.is_unit(text) or text in job.names.known for text in texts)
    if column.role in (Role.LIMIT, Role.UNCERTAINTY, Role.COVERAGE) and not column.name:
        return any(re.search(r"\d", text) or notation.is_result(text) for text in texts)
    if column.role == Role.QUALIFIER:
        described = not re.search(r"flag|qual|\bq\b", column.heading.words) and not any(
            len(text) < 4 or flags.meaning(text).known or "limit" in text.lower() for text in texts
        )
        numbers = mostly(lambda text: notation.is_number(text) and text not in "01", texts)
        return not (numbers or described)  # under "Modifier" may stand the description of a rock
    return True


def give(column: Column, reading: Column, sure: bool = True) -> None:
    """Let a column qualify a column of readings."""
    assert column.role
    shared = [each.text for each in reading.attributes if each.role == Role.UNIT]
    unit = column.unit or column.heading.unit
    heading = replace(column.heading, unit="" if unit in shared else unit)
    attribute = Attribute(column.role, column.index, column.title, heading, sure=sure)
    reading.attributes.append(replace(attribute, meanings=column.meanings))
    column.serves.append(reading.name or reading.item)


def attach_unnamed(job: Job, columns: list[Column], rows: Sequence[int], wide: bool) -> None:
    """Give a column headed only `Unit`, `Flag` or `±` to its neighbour, or to all."""
    unnamed = [each for each in columns if each.role in ATTRIBUTES and not each.name]
    if not unnamed:
        return
    owners = _UnnamedAttributes(job, columns, rows, wide)
    for _, alike in groupby(sorted(unnamed, key=_kind), _kind):
        owners.attach(list(alike))


def _kind(column: Column) -> tuple[str, str]:
    return str(column.role), re.sub(r"[ \d]+$", "", column.heading.words)


def _censors(column: Column) -> bool:
    return any(each in ("<", ">") for each in (column.meanings or {}).values())


def _is_analyte(column: Column) -> bool:
    """Whether it holds another analyte's results, and not a weight or a depth."""
    concentration = units.kind_of(column.heading.unit)
    return column.role is None and bool(concentration or elements.is_chemical(column.title))


class _UnnamedAttributes:
    """Decides which readings an attribute column without a component's name is for."""

    def __init__(self, job: Job, columns: list[Column], rows: Sequence[int], wide: bool) -> None:
        self.job, self.columns, self.rows, self.wide = job, columns, rows, wide
        self.readings = with_role(columns, Role.READING)
        # Columns of other analytes count too, since a unit or flag beside them may be theirs.
        others = [c for c in with_role(columns, None) if wide and holds_results(job, c, rows)]
        self.measured = self.readings + others

    def attach(self, alike: list[Column]) -> None:
        if len(self.readings) == 1 and not self.wide:
            for column in self._of_one_result(alike):
                give(column, self.readings[0])
        elif len(alike) == 1:
            self._attach_single(alike[0])
        else:
            self._attach_repeated(alike)

    def _of_one_result(self, alike: list[Column]) -> list[Column]:
        """The columns that are used. Of several `Unit`s, each is for the number before it."""
        if len(alike) == 1 or alike[0].role != Role.UNIT:
            return alike
        of = {Role.LIMIT: Role.LIMIT_UNIT, Role.UNCERTAINTY: Role.UNCERTAINTY_UNIT}
        own = next((each for each in alike if each.index > self.readings[0].index), alike[-1])
        for column in (each for each in alike if each is not own):
            before = self.columns[self.columns.index(column) - 1]
            column.role = of.get(before.role or Role.OTHER, Role.OTHER)
        return [each for each in alike if each.role != Role.OTHER]

    def _neighbour(self, column: Column, step: int) -> Column | None:
        """The nearest column of results on one side, if only attributes stand between."""
        start = self.columns.index(column)
        for other in self.columns[:start][::-1] if step < 0 else self.columns[start + 1 :]:
            if other in self.measured:
                return other
            between = (*ATTRIBUTES, Role.OTHER, Role.DILUTION, Role.SUMMARY)
            if other.role not in between or _kind(other) == _kind(column):
                break
        return None

    def _side(self, alike: list[Column]) -> int:
        """The side on which the readings stand: -1 for left and 1 for right.

        Signs such as < mostly stand before their number, and all other attributes after it.
        """
        signs = not alike[0].title and all(
            text[0] in "<>=" for each in alike for text in filled(self.job, each, self.rows)
        )

        def merit(step: int) -> tuple[int, bool]:
            owned = sum(self._neighbour(each, step) is not None for each in alike)
            return owned, (step > 0) == signs

        return max((-1, 1), key=merit)

    def _attach_repeated(self, alike: list[Column]) -> None:
        step = self._side(alike)
        owners = {column: self._neighbour(column, step) for column in alike}
        for column, owner in owners.items():
            if owner in self.readings and owner:
                give(column, owner)
        if not self._can_share(alike[0]):
            return
        for reading in (each for each in self.readings if each not in owners.values()):
            onward = [each for each in alike[::-step] if (each.index - reading.index) * step < 0]
            if onward:
                give(onward[0], reading, sure=not self.wide)

    def _can_share(self, column: Column) -> bool:
        """Whether it may apply to several readings.

        Items may share any column except flags. Analytes may share only a unit.
        """
        return column.role == Role.UNIT if self.wide else column.role != Role.QUALIFIER

    def _attach_single(self, column: Column) -> None:
        """Attach a column whose heading occurs once, or ask which reading it is for."""
        owner = self._neighbour(column, self._side([column]))
        before = sum(each.index < column.index for each in self.measured)
        amid = 0 < before < len(self.measured)
        if column.meanings is not None and not (amid and _censors(column)):
            self._give_to_all(column)
        elif self.wide and amid and self._is_anothers_unit(column, owner):
            fact = f"Column {column} was taken as the unit of column {owner} alone."
            self.job.log.warn(fact, "If it holds for a component too, give that in {units}.")
        elif self._can_share(column) and not (amid and column.role == Role.UNCERTAINTY):
            for reading in self.readings:
                if reading is owner or self._may_share_unit(column, reading):
                    give(column, reading, sure=reading is owner or not (amid and self.wide))
        elif amid or (len(self.readings) == 1 and not any(map(_is_analyte, self.measured))):
            if owner in self.readings and owner:
                give(column, owner)
        else:
            self._ask_whose(column)

    def _give_to_all(self, column: Column) -> None:
        for reading in self.readings:
            give(column, reading)
        if len(self.readings) > 1 and _censors(column):
            self.job.log.warn(
                f"The flags in column {column} were applied to every reading of their row.",
                "If they are for one component, put its name in the heading, as in 'Pb flag'.",
            )

    def _is_anothers_unit(self, column: Column, owner: Column | None) -> bool:
        """Whether a column of units follows a quantity that is no component, and fits that."""
        if column.role != Role.UNIT or owner is None or owner in self.readings:
            return False
        said = set(filled(self.job, column, self.rows))
        wanted = {self.job.names.units[each.name] for each in self.readings}
        differs = any(units.power_between(a, b) for a in said for b in wanted if b)
        return differs and (_is_analyte(owner) or said == {"%"})

    def _may_share_unit(self, column: Column, reading: Column) -> bool:
        """Whether the units are of this reading's kind. mg/L says nothing of pH."""
        if not self.wide:
            return True
        wanted = self.job.names.units[reading.name]
        return any(
            (units.kind_of(text) and units.kind_of(wanted)) or text == wanted
            for text in filled(self.job, column, self.rows)
        )

    def _ask_whose(self, column: Column) -> None:
        """Ask or warn about a last column, which may be for the last result or for all."""
        sheet, example = self.job.sheet, self.readings[-1].title if self.readings else "Pb"
        remedy = "Head it with the component's name too, as in '{subject} flag' or 'u({subject})'"
        marked = [r for r in self.rows if not notation.is_missing(sheet.shown(r, column.index))]
        if column.role == Role.QUALIFIER:
            meanings = {r: flags.meaning(sheet.shown(r, column.index)) for r in marked}
            if grave := [r for r, each in meanings.items() if each.sign or each.rejected]:
                question = Unsettled(
                    f"{sheet.place(grave[0], column.index, column.title)}: it is not clear which "
                    "reading this qualifies.",
                    remedy + ", or leave the row out with {skip}.",
                    component=example,
                )
                self.job.log.ask(question)
            marked = [r for r, each in meanings.items() if each.warning]
        if marked:
            self.job.log.warn(
                f"{sheet.place(marked[0], column.index, column.title)}: this column was not used, "
                "since it is not clear which reading it is for.",
                f"{remedy}.",
                component=example,
            )
