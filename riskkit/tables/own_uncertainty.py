"""A result's own uncertainty, in its cell or beside it, as a standard one in the case's unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..support.errors import InputError
from . import cells, notation, units
from .contexts import ReadingContext
from .layouts.layout import Attribute
from .notation import PLAIN, Numerals, Written
from .options import Unsettled, in_cell
from .sheets import Uncalculated


@dataclass(slots=True)
class Reading:
    """One result in the case's unit. `unit` and `power` say what it was written in."""

    value: float = math.nan
    sign: str = ""
    unit: str = ""
    power: int = 0
    places: float = math.nan
    u: float = math.nan


def within(
    written: Written, numerals: Numerals, reading: Reading, context: ReadingContext
) -> float:
    """The standard uncertainty in a cell such as `7.45 ± 0.04` or `7.45(4)`."""
    unit = written.spread_unit or ("%" if written.unit == "%" and written.spread else "")
    size = _checked(numerals.spread(written))
    return _absolute(size, unit, False, reading, context) / _k(context, None, bool(written.last))


def beside(
    attributes: list[Attribute], texts: Sequence[str], reading: Reading, context: ReadingContext
) -> float:
    """The standard uncertainty from the first of these columns that has one."""
    component = context.component
    said = [(a, t) for a, t in zip(attributes, texts, strict=True) if not component.is_missing(t)]
    if not said:
        return math.nan
    attribute, text = said[0]
    try:
        if said[1:] and any(other.heading == attribute.heading and t != text for other, t in said):
            raise InputError("another column gives this reading another uncertainty; keep one.")
        return _from_column(attribute, text, reading, context)
    except InputError as error:
        raise in_cell(error, attribute.place(component.job.sheet, component.row)) from None


def _from_column(
    attribute: Attribute, text: str, reading: Reading, context: ReadingContext
) -> float:
    """The standard uncertainty in one cell of a column of uncertainties."""
    component, missing = context.component, math.isnan(reading.value)
    size, unit = _size(text, component.numerals)
    if size in component.codes or (size == 0 and (reading.sign or missing)):
        return math.nan
    if missing:
        reading = Reading(math.nan, "", *context.stated)
    unit = unit or context.uncertainty_unit or attribute.heading.unit
    if unit == "%" == reading.unit and attribute.heading.expanded is None:
        component.warn("its uncertainty in % was taken as in the same unit, not as relative")
    relative = attribute.heading.is_relative
    return _absolute(_checked(size), unit, relative, reading, context) / _k(context, attribute)


def _size(text: str, numerals: Numerals) -> tuple[float, str]:
    if numerals.has_point and PLAIN.fullmatch(text):
        return float(text), ""
    written = notation.parse(re.sub(r"^(±|\+ ?/? ?-) ?", "", cells.normalised(text)))
    if not written or isinstance(text, Uncalculated):
        raise notation.unreadable(text)
    censored = written.sign or not written.digits
    return -1.0 if censored else numerals.of(text).value(written), written.unit


def _checked(size: float) -> float:
    if not size > 0:
        raise InputError("an uncertainty must be a number above 0; retype it, or leave it empty.")
    return size


def _absolute(
    size: float, unit: str, relative: bool, reading: Reading, context: ReadingContext
) -> float:
    component = context.component
    if relative or (unit == "%" and "%" not in (reading.unit or component.conversion.unit)):
        if unit != "%" and size >= 1:
            raise InputError("a relative uncertainty is a fraction, unless it is marked %.")
        component.warn("its uncertainty was taken as relative to it")
        return abs(reading.value) * size / (100 if unit == "%" else 1) or math.nan
    if unit and unit != "%":
        return units.shifted(size, component.conversion.power(unit, component.place))
    return units.shifted(size, reading.power)


def _k(context: ReadingContext, attribute: Attribute | None, concise: bool = False) -> float:
    k, source = _coverage(context, attribute, concise)
    if k != 1:
        fact = f"its uncertainty was taken as expanded, and divided by k = {k:g} from {source}"
        context.component.warn(fact)
    return k


def _coverage(
    context: ReadingContext, attribute: Attribute | None, concise: bool
) -> tuple[float, str]:
    """The coverage factor and its source. One that the file states precedes the case's."""
    component, meaning = context.component, context.component.job.options.plus_minus
    expanded = attribute.heading.expanded if attribute else None
    if attribute and (attribute.heading.k or expanded is False):
        return attribute.heading.k or 1.0, "the heading"
    if context.coverage:
        return context.coverage
    if not isinstance(meaning, str | None):
        return float(meaning), "the given coverage factor"
    if meaning == "u" and not expanded:
        return 1.0, ""
    if component.noted_k:
        return component.noted_k[0], f"the note in row {component.noted_k[1]}"
    if expanded or meaning == "U":
        return _of_case(context), "the case"
    if concise:  # the GUM's way to write a standard uncertainty (JCGM 100, 7.2.2)
        component.warn("the digits in brackets were taken as u", "If they are U, use {plus_minus}.")
        return 1.0, ""
    raise Unsettled(
        "this may be a standard uncertainty or an expanded one.",
        "Give u, U or the coverage factor with {plus_minus}.",
        ["u", "U"],
    )


def _of_case(context: ReadingContext) -> float:
    if context.component.case_k == 1:
        raise Unsettled(
            "a capital U is an expanded uncertainty, and the case gives no k.",
            "Add k to the case, or give it with {plus_minus}. A standard uncertainty is headed "
            "u({subject}).",
            component=context.component.conversion.name,
        )
    return context.component.case_k
