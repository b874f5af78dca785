"""One component's cells as results: a value, a sign if it is censored, and its own u."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, repeat

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, Stacked
from ..support.errors import InputError
from . import flags, notation, own_uncertainty, units
from .contexts import ComponentContext, ReadingContext
from .layouts.layout import Attribute, Column, Layout
from .notation import PLAIN, Numerals, Written
from .options import Unsettled, in_cell
from .own_uncertainty import Reading
from .sheets import Stored, Uncalculated
from .vocabulary import Role

SIGNS = {"<": -1.0, "": 0.0, ">": 1.0}
_MOST_NAMED = 3  # lines of an error for equal cells
_MOST_FAILURES = 500  # bad cells of one component
_MOST_CONTEXTS = 10_000  # kept at once; every row may have a detection limit of its own


@dataclass(frozen=True)
class Results(Stacked):
    value: Array  # NaN if missing; the limit if censored
    sign: Array
    u: Array
    places: Array  # the decimal places with which each was written, in the case's unit; or NaN

    @classmethod
    def missing(cls, count: int) -> Results:
        value, u, places = np.full((3, count), np.nan)
        return cls(value, np.zeros(count), u, places)

    def as_column(self) -> Array | list[float | str]:
        if not self.sign.any():
            return self.value
        pairs = zip(self.sign.tolist(), self.value.tolist(), strict=True)
        return [f"{'<' if sign < 0 else '>'}{value!r}" if sign else value for sign, value in pairs]


def numerals_of(layout: Layout) -> Numerals:
    """The decimal marks that the readings show, or else the other cells of their rows."""
    job, groups = layout.job, layout.groups
    if job.options.decimal:
        return Numerals(frozenset(job.options.decimal), stated=True)
    rows = job.sheet.rows
    own = [(g.rows, index) for g in groups for each in g.columns for index in _numeric(each)]
    marks = notation.decimal_marks(rows[r].get(c, "") for used, c in own for r in used)
    nearby = (text for group in groups for r in group.rows[:200] for text in rows[r].values())
    marks = marks or notation.decimal_marks(nearby)
    if not marks and job.sheet.separator == ";":
        dotted = ((r, c) for used, c in own for r in used if "." in rows[r].get(c, ""))
        numbers = (each for each in dotted if notation.is_number(job.sheet.cell(*each)))
        if first := next(numbers, None):
            job.log.warn(
                f"{job.sheet.place(*first)}: the point was taken as a decimal mark.",
                "If it groups thousands, use {decimal}.",
                ".,",
                decimal=",",
            )
    return Numerals(marks or frozenset("."))


def _numeric(column: Column) -> list[int]:
    """The indices of this column and of the columns of its uncertainties."""
    beside = [a.column for a in column.attributes if a.role == Role.UNCERTAINTY and a.rows is None]
    return [column.index, *beside]


class ComponentReader:
    """Reads one component's cells. With `lenient`, a bad cell is a missing reading."""

    def __init__(
        self, layout: Layout, name: str, numerals: Numerals, k: float = 1.0, lenient: bool = False
    ) -> None:
        self.name, self.lenient = name, lenient
        self.component = ComponentContext(layout, name, numerals, k)
        self.conversion, self._failures = self.component.conversion, Counter[str]()
        self._failed_cells = 0

    def read(self, column: Column, rows: Sequence[int]) -> Results:
        """The results in these rows of one column."""
        self.component.column, sheet = column, self.component.job.sheet
        texts = [sheet.rows[row].get(column.index, "") for row in rows]
        found = Results.missing(len(rows))
        plain = self._plain(column, texts)
        if plain.any():
            self.component.row = rows[int(np.argmax(plain))]
            own = list(compress(texts, plain.tolist()))
            try:
                found.value[plain], found.places[plain] = self._plain_values(column, own)
            except InputError as error:
                self._failed(error)
        if rest := np.flatnonzero(~plain).tolist():
            read = self._one_by_one(column, [rows[k] for k in rest], [texts[k] for k in rest])
            found[rest] = Results(*np.transpose(list(read)))
        return found

    def _plain(self, column: Column, texts: list[str]) -> NDArray[np.bool_]:
        """Marks the bare numbers that only their header qualifies. They are read all at once."""
        simple = all(
            a.role in (Role.UNIT, Role.LIMIT) and isinstance(a.rows, int) for a in column.attributes
        )
        if not (simple and self.component.numerals.has_point):
            return np.zeros(len(texts), bool)
        return np.array(list(map(bool, map(PLAIN.fullmatch, texts))), bool)

    def _plain_values(self, column: Column, texts: list[str]) -> tuple[Array, Array]:
        """The values of these bare numbers in the case's unit, and their decimal places."""
        said = next(iter(self._texts(column.attributes, [self.component.row])))
        _, power = ReadingContext(self.component, zip(column.attributes, said, strict=True)).unit
        values = np.array(list(map(float, texts)))
        shifted = [float(f"{text}e{power}") for text in texts] if power else values
        places = np.array(list(map(notation.decimal_places, texts))) - power
        return np.where(np.isin(values, list(self.component.codes)), math.nan, shifted), places

    def _one_by_one(
        self, column: Column, rows: list[int], texts: list[str]
    ) -> Iterator[tuple[float, ...]]:
        """The value, sign, u and decimal places of each cell."""
        component, contexts = self.component, dict[tuple[str, ...], ReadingContext]()
        own = [a for a in column.attributes if a.role == Role.UNCERTAINTY and not self.lenient]
        own.sort(key=lambda each: each.heading.expanded is not False)  # u before U
        others = [each for each in column.attributes if each.role != Role.UNCERTAINTY]
        beside = self._texts(others, rows), self._texts(own, rows)
        for row, cell, said, sizes in zip(rows, texts, *beside, strict=False):
            component.row = row
            if (context := contexts.get(said)) is None:
                if len(contexts) > _MOST_CONTEXTS:
                    contexts.clear()
                context = contexts[said] = ReadingContext(component, zip(others, said, strict=True))
            if self._failed_cells > _MOST_FAILURES:
                yield math.nan, 0.0, math.nan, math.nan
                continue
            try:
                reading = self._reading(cell, context)
                if any(sizes) and math.isnan(reading.u):
                    reading.u = own_uncertainty.beside(own, sizes, reading, context)
            except InputError as error:
                reading = self._failed(error, cell)
            yield reading.value, SIGNS[reading.sign], reading.u, reading.places

    def _texts(self, attributes: list[Attribute], rows: Sequence[int]) -> Iterable[tuple[str, ...]]:
        columns = [each.texts(self.component.job.sheet, rows) for each in attributes]
        return zip(*columns, strict=True) if attributes else repeat(())

    def _failed(self, error: InputError, cell: str = "") -> Reading:
        """Keep the error for the end, and take the reading as missing meanwhile."""
        log = self.component.job.log
        if self.lenient:
            self.component.warn("it could not be read, and was taken as missing")
            return Reading()
        question = in_cell(error, self.component.place())
        self._failures[cell] += 1
        self._failed_cells += 1
        if question.option not in ("", "missing"):
            log.ask(question)
        else:
            repeated = self._failures[cell] >= _MOST_NAMED
            log.bad_cell(question, cell if repeated else self.component.place())
        return Reading()

    def _reading(self, cell: str, context: ReadingContext) -> Reading:
        """One cell as a reading, with its flags and its unit applied."""
        component = self.component
        has_point = component.numerals.has_point or type(cell) is Stored
        if has_point and not context.flags and PLAIN.fullmatch(cell):
            if (value := float(cell)) in component.codes:
                return Reading()
            unit, power = context.unit
            places = notation.decimal_places(cell) - power
            return Reading(units.shifted(value, power), "", unit, power, places)
        written, numerals = self._written(cell), component.numerals.of(cell)
        marks = [*map(flags.meaning, written.flags), *context.flags]
        value, sign = numerals.value(written) if written.digits else math.nan, _sign(written, marks)
        if value in component.codes or not (written.digits or sign):
            return Reading()
        for mark in (each for each in marks if each.warning):
            if mark.known:
                component.warn(mark.warning)
            else:
                fact = "the flag {subjects} was not applied; the reading was used as it stands"
                component.warn(fact, "If it censors a reading, say so with {flags}.", mark.warning)
        if any(mark.rejected for mark in marks):
            return Reading()
        unit, power = self._unit(written, context) if written.digits else context.stated
        reading = Reading(units.shifted(value, power), sign, unit, power)
        if written.sign == sign:
            reading.places = numerals.places(written, cell) - power
        else:
            reading.value = self._bound(reading, [m.level for m in marks if m.level], context)
        if (written.spread or written.last) and not self.lenient:
            reading.u = own_uncertainty.within(written, numerals, reading, context)
        return reading

    def _written(self, cell: str) -> Written:
        if self.component.is_missing(cell):
            return Written()
        own = self.conversion.unit
        written = None if isinstance(cell, Uncalculated) else notation.parse(cell, own)
        unit = written.unit if written else ""
        if not written or (unit and not units.is_unit(unit) and not units.spelled_alike(unit, own)):
            raise notation.unreadable(cell)
        return written

    def _unit(self, written: Written, context: ReadingContext) -> tuple[str, int]:
        """A reading's unit, from its cell or its context, and the power of ten to the case's."""
        conversion = self.conversion
        if not written.unit:
            return context.unit
        if written.unit == "%" and not (conversion.unit or conversion.given):
            raise conversion.unsettled(
                "it is in '%', and the case has no unit, so its limits may be fractions.",
                "Give the case a unit, or say that they are per cent with {units}.",
                "%",
            )
        if written.unit != "%" or not written.spread or written.spread_unit:
            return written.unit, conversion.power_in_cell(written.unit, self.component.place)
        if not context.stated[0] and "%" not in conversion.unit:  # as in 8.2 ± 5 %
            raise conversion.unsettled(
                "its % may be the unit of the reading, or mark a relative uncertainty.",
                "Give the reading's unit with {units}.",
                "%",
                conversion.unit,
            )
        return context.unit

    def _bound(self, reading: Reading, levels: list[str], context: ReadingContext) -> float:
        """The limit of a result that a flag or a word censors: its number, or else one beside it.

        A number below every limit is an instrument's raw reading, so the limit is used instead.
        """
        value, below = reading.value, reading.sign == "<"
        limit = context.limit(levels[0] if levels else notation.DETECTION) if below else None
        raw = limit and limit.level and value < min(each.value for each in context.limits)
        if limit and (raw or not value > 0):
            as_ = "below its limit" if limit.source.startswith("column") else f"<{limit.value!r}"
            self.component.warn(f"it was read as {as_}, from {limit.source}")
            return limit.value
        if math.isnan(value) or (below and levels and value <= 0):
            other_way = ", or give it with {detection_limits}" if below else ""
            raise Unsettled(
                f'it needs the limit as a number, such as "{reading.sign}0.8".',
                f"Write that in{other_way}. Only if nothing was measured, name it as a missing "
                "value.",
                component=self.name,
            )
        step = f"{self.name}: a flagged result was read as {reading.sign} the number given."
        self.component.job.log.step(step)
        return value


def _sign(written: Written, marks: list[flags.Flag]) -> str:
    signs = {written.sign, *(each.sign for each in marks)} - {""}
    if len(signs) > 1:
        raise InputError("it is marked both as below a limit and as above one; correct that.")
    return signs.pop() if signs else ""
