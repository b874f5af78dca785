"""What the cells around a reading say of it: its unit, flags, detection limits and coverage."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ..support.errors import InputError
from ..support.messages import Message
from . import cells, flags, notation, units, vocabulary
from .conversions import Conversion
from .flags import Flag
from .layouts import footnotes, row_words
from .layouts.layout import Attribute, Column, Layout
from .notation import Numerals
from .options import in_cell
from .vocabulary import Role

_MOST_WARNINGS = 30  # different ones about one component


class ComponentContext:
    """What holds for all the readings of one component, and which of them is being read."""

    def __init__(self, layout: Layout, name: str, numerals: Numerals, case_k: float) -> None:
        self.job, self.numerals, self.case_k = layout.job, numerals, case_k
        self.conversion, self.noted_k = Conversion(self.job, name), footnotes.coverage(layout)
        said = {cells.normalised(each).casefold() for each in self.job.options.missing}
        self._missing = notation.MISSING | said
        self.codes = {float(each) for each in said if notation.PLAIN.fullmatch(each)}
        self.column, self.row = Column(0), 0
        self._warnings: dict[tuple[str, str, str], Message] = {}  # each with its first cell
        self._counts = Counter[tuple[str, str, str]]()

    def is_missing(self, cell: str) -> bool:
        is_number = notation.PLAIN.fullmatch(cell)
        return not is_number and cells.normalised(cell).casefold() in self._missing

    def place(self) -> str:
        return self.job.sheet.place(self.row, self.column.index, self.column.title)

    def warn(self, text: str, remedy: str = "", subject: str = "") -> None:
        """Warn about this reading. Equal warnings about several readings become one."""
        key = text, remedy, subject
        if key not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            subjects = [subject] if subject else []
            warning = Message(f"{text}.", remedy, kind="table", subject=subjects, cell=self.place())
            self._warnings[key] = warning
        self._counts[key] += 1

    def finish(self) -> None:
        self.conversion.check()
        for key, warning in self._warnings.items():
            self.job.log.warn(warning.changed(cells=self._counts[key]))


@dataclass(frozen=True)
class DetectionLimit:
    value: float
    level: str  # none if the user gave it
    source: str


class ReadingContext:
    """The unit, flags and limits of all readings whose neighbouring cells are equal."""

    def __init__(self, component: ComponentContext, said: Iterable[tuple[Attribute, str]]) -> None:
        self.component, self._said = component, list(said)
        meanings = [_flag(a, text) for a, text in self._of(Role.QUALIFIER) if a.meanings is None]
        for attribute, text in self._said:
            if attribute.meanings is not None:
                meanings.append(flags.meaning_in(attribute.meanings, text))
        self.flags = [each for each in meanings if each != Flag()]

    def _of(self, role: Role) -> list[tuple[Attribute, str]]:
        missing, codes = self.component.is_missing, self.component.codes
        said = [(a, t) for a, t in self._said if a.role == role and t and not missing(t)]
        return [(a, text) for a, text in said if row_words.number(text) not in codes]

    def _place(self, attribute: Attribute) -> str:
        return attribute.place(self.component.job.sheet, self.component.row)

    @cached_property
    def stated(self) -> tuple[str, int]:
        """The stated unit, or "", and the power of ten that converts it to the case's."""
        said = [(a, text) for a, text in self._of(Role.UNIT) if not units.is_none(text)]
        # A row of units among the items takes the place of the header's.
        amid = [(a, text) for a, text in said if isinstance(a.rows, dict)]
        said = [each for each in amid if not each[0].remote] or said
        sure = {text: self._place(a) for a, text in said if a.sure and not a.remote}
        near = amid or [(a, text) for a, text in said if a.sure] or said
        hints = {text: (self._place(a), a.sure) for a, text in near}
        return self.component.conversion.settle(sure, hints)

    @cached_property
    def unit(self) -> tuple[str, int]:
        """As `stated`, but it also records a reading for which no unit is stated."""
        if not self.stated[0]:
            in_blank = any(each.role == Role.UNIT and each.rows is None for each, _ in self._said)
            self.component.conversion.used_without_unit(self.component.place(), in_blank)
        return self.stated

    def _first(self, role: Role) -> str:
        return next((text for _, text in self._of(role)), "")

    @cached_property
    def uncertainty_unit(self) -> str:
        return self._first(Role.UNCERTAINTY_UNIT)

    @cached_property
    def limits(self) -> list[DetectionLimit]:
        found = [self._limit(attribute, text) for attribute, text in self._of(Role.LIMIT)]
        if given := self.component.job.options.detection_limits.get(self.component.conversion.name):
            found.append(DetectionLimit(given, "", "the detection limit that was given"))
        return [each for each in found if each.value > 0]

    def _limit(self, attribute: Attribute, text: str) -> DetectionLimit:
        """The detection limit in one cell, in the case's unit."""
        conversion, written = self.component.conversion, notation.parse(text)
        try:
            if not written or not written.digits:
                raise notation.unreadable(text)
            marks = notation.decimal_marks([text])
            value = (Numerals(marks) if marks else self.component.numerals.of(text)).value(written)
        except InputError as error:
            raise in_cell(error, self._place(attribute)) from None
        unit = written.unit or self._first(Role.LIMIT_UNIT) or attribute.heading.unit
        if not unit and not self.stated[0]:
            conversion.limit_without_unit(self._place(attribute))
        power = conversion.power(unit, lambda: self._place(attribute)) if unit else self.unit[1]
        quantification = attribute.heading.has(vocabulary.QUANTIFICATION)
        level = notation.QUANTIFICATION if quantification else notation.DETECTION
        in_column = attribute.rows is None
        source = f"column {attribute.title!r}" if in_column else "the row of detection limits"
        return DetectionLimit(units.shifted(value, power), level, source)

    def limit(self, level: str) -> DetectionLimit | None:
        """The greatest limit of this level, or of any level if there is none of it."""
        alike = [each for each in self.limits if each.level == level]
        stated = [each for each in self.limits if each.level]
        return max(alike or stated or self.limits, key=lambda each: each.value, default=None)

    @cached_property
    def coverage(self) -> tuple[float, str] | None:
        """The coverage factor from a column of such factors, and that column's name."""
        for attribute, text in self._of(Role.COVERAGE):
            k = row_words.number(text)
            if not k > 0:
                place = self._place(attribute)
                raise InputError(f"its coverage factor in {place} must be above 0.")
            return k, f"column {attribute.title!r}"
        return None


def _flag(attribute: Attribute, text: str) -> Flag:
    censored = attribute.heading.has(vocabulary.CENSORED)
    detected = attribute.heading.has(vocabulary.DETECTED)
    return flags.meaning(text, "censored" if censored else "detected" if detected else "")
