"""Risks, readings and rules as a reader would say them."""

import math

import numpy as np

from ..engine.block import distinct_rows
from ..engine.estimate import Estimate
from ..model.interval import Ruled
from ..model.model import Model
from ..model.quantity import Quantity
from ..risks.rules import limits_at
from ..support.arrays import Array, Values
from ..support.decimals import half_even, tidy
from ..support.digits import probability_text

NEGLIGIBLE = 1e-6  # no model of a laboratory's errors is reliable for smaller probabilities
_VAGUE = 0.2  # with a larger relative error, only a bound is put in words
_REPORTED_DIGITS = 8  # a reading with more is the result of arithmetic, such as a mean
_CALCULATED_DIGITS = 5
_MOST_WRITTEN_DIGITS = 12  # a file with more has the noise of a spreadsheet's arithmetic


def risk_text(value: float, error: float = 0.0) -> str:
    """A probability, or a dash where there is none."""
    if math.isnan(value):
        return "–"
    if value + error < NEGLIGIBLE:
        return f"< {probability_text(NEGLIGIBLE).replace('.00', '')}"
    return probability_text(value, error)


def in_words(risk: Estimate) -> str:
    """A probability in words, such as "about 1 in 200"."""
    value, error = float(risk.value), float(risk.error)
    if math.isnan(value):
        return "not known"
    if value + error < NEGLIGIBLE:
        return "less than 1 in a million"
    if error > _VAGUE * value:
        bound = value + error
        return "not known" if bound > 0.995 else f"at most {in_words(Estimate(bound, 0))}"
    if value > 0.995:
        return "more than 99 in 100"
    if value > 0.1:
        return f"about {100 * value:.0f} in 100"
    return f"about 1 in {float(f'{1 / value:.2g}'):,.0f}".replace(",", "\u00a0")


def chance(decision: str, risk: Estimate, conformance: Estimate) -> str:
    """What may be wrong with one item's decision, and how likely that is."""
    if decision == "undecided":
        known = not math.isnan(conformance.value)
        return f"no decision; {in_words(conformance)} that it conforms" if known else "no decision"
    if math.isnan(risk.value):
        return "cannot be calculated; see the warnings"
    claim = "does not conform" if decision == "accepted" else "is rejected wrongly"
    return f"{in_words(risk)} that it {claim}"


def _number(value: float, digits: int | None = None) -> str:
    value += 0.0  # no "-0"
    if value and not 1e-6 <= abs(value) < 1e12:
        return np.format_float_scientific(value, digits and digits - 1, trim="-", exp_digits=1)
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def _reading(value: float, limits: list[float]) -> str:
    """A reading as reported. A calculated one is shortened, but never onto or past a limit."""
    short = _number(value, _REPORTED_DIGITS)
    if float(short) == tidy(value) and not _crosses(value, short, limits):
        return short
    for digits in range(_CALCULATED_DIGITS, 17):
        if not _crosses(value, short := _number(value, digits), limits):
            return short
    return _number(value)


def _crosses(value: float, text: str, limits: list[float]) -> bool:
    shown = float(text)
    return any((shown > at, shown < at) != (value > at, value < at) for at in limits)


def _as_written(value: float, places: float, limits: list[float]) -> str:
    """A reading with the decimal places that the laboratory gave, if these are known."""
    text = f"{value + 0.0:.{max(int(places), 0)}f}" if abs(places) <= _MOST_WRITTEN_DIGITS else ""
    digits = len(text.lstrip("-0.").replace(".", ""))
    if text and float(text) == value and digits <= _MOST_WRITTEN_DIGITS:
        return text
    return _reading(value, limits)


def _censored(lower: float, upper: float, places: float = math.nan) -> str:
    ends = (float(f"{each:.{_REPORTED_DIGITS}g}") for each in (lower, upper))
    least, most = (_as_written(each, places, []) for each in ends)
    if math.isinf(lower):
        return "any value" if math.isinf(upper) else f"<{most}"
    return f">{least}" if math.isinf(upper) else f"{least} to {most}"


def reading_texts(quantity: Quantity, lower: Array, upper: Array, places: Values) -> list[str]:
    """One quantity's readings, with their decimal places where these are not NaN.

    An arrow leads to the rounded value that was compared.
    """
    limits = [*quantity.tolerance, *quantity.acceptance_limits, *quantity.accepted_readings]

    def text_of(least: float, most: float, places: float) -> str:
        if math.isnan(least):
            return "missing"
        if least < most:
            return _censored(least, most, places)
        text, decimals = _as_written(least, places, limits), quantity.decimals
        if decimals is None or (rounded := half_even(np.array(least), decimals)) == float(text):
            return text
        return f"{text} → {rounded:.{max(decimals, 0)}f}"

    readings = np.column_stack(np.broadcast_arrays(lower, upper, places))
    first, sets = distinct_rows(readings)
    texts = [text_of(*each) for each in readings[first].tolist()]
    return [texts[k] for k in sets]


def plain_reading(lower: float, upper: float) -> float | str:
    """For a spreadsheet: a number with all its digits, NaN if missing, and text if censored."""
    return _censored(lower, upper) if lower < upper else lower


def uncertainty_text(value: float, stated: bool = False) -> str:
    """An uncertainty to two digits (JCGM 100 §7.2.6), or three if it is `stated` so."""
    if stated and math.isclose(float(exact := _number(value, 3)), value, rel_tol=1e-9):
        return exact
    short = float(text := _number(value, 2))
    if 1e-4 <= short < 10 and not math.isclose(short, value, rel_tol=1e-9):
        return f"{short:#.2g}"  # 2.01 is 2.0, and not 2
    return text


def by_item(quantity: Quantity) -> bool:
    """Whether every item has acceptance limits of its own."""
    return isinstance(quantity.acceptance, Ruled) and quantity.acceptance.by_item


def guard_bands(case: Model, i: int) -> str:
    """Quantity i's guard bands as text. A positive one lies inside the tolerance limit."""
    if by_item(case.quantities[i]):
        return "the item's own"
    bands = []
    for limit in limits_at(case, i):
        accepted = case.quantities[i].acceptance_limits[limit.side]
        if accepted != limit.value and math.isfinite(accepted - limit.value):
            width = (accepted - limit.value) * limit.inward
            in_u = limit.u and not limit.measurand.lognormal  # a lognormal band is a factor
            bands.append(f"{width:.4g}" + (f" ({width / limit.u:.2f} u)" if in_u else ""))
        elif math.isfinite(limit.value):
            bands.append("none")
    return "; ".join(dict.fromkeys(bands)) or "none"
