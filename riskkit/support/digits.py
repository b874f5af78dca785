"""Numbers as text, to the digits that matter."""

import math

SMALLEST = 1e-12  # the benchmarks check no smaller probability
_MOST_NINES = 6


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def significant(value: float, digits: int = 3) -> str:
    """So many digits, trailing zeros too; a very small or large number has an exponent."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -4 <= int(exponent) < 6:
        return f"{value:.{max(digits - 1 - int(exponent), 0)}f}"
    return f"{mantissa}e{int(exponent)}"


def probability_text(value: float, error: float = 0.0) -> str:
    """Two or three digits, with the numerical error only where it reaches them."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return "n/a"
    if abs(value) + error < SMALLEST:
        return f"< {SMALLEST:g}"
    if abs(value) <= error:
        return f"< {significant(min(_rounded_up(value + error), 1), 1)}"
    if 0.9995 <= value <= 1 and error <= 1e-2:
        return _near_one(value, error)
    for digits in (3, 2):
        text = significant(value, digits)
        if error <= 10.0 ** (_exponent(float(text)) + 1 - digits):
            return text
    return f"{significant(value, 2)} ± {significant(_rounded_up(error), 1)}"


def _rounded_up(value: float) -> float:
    unit = 10.0 ** _exponent(value or 1)
    return math.ceil(value / unit - 1e-9) * unit


def _near_one(value: float, error: float) -> str:
    """Up to the first digit that is not a 9; never 1.00, which would read as certainty."""
    shortfall = max(1 - value, 1e-16)
    places = -_exponent(shortfall)
    if places <= _MOST_NINES and error <= 10.0**-places / 2:
        return f"{value:.{places}f}"
    nines = min(-_exponent(shortfall + error) - 1, _MOST_NINES)
    return "> 0." + "9" * nines


def limit_text(limit: float, beside: float = math.inf) -> tuple[str, bool]:
    """A limit, and whether the text is exact. A long one keeps three digits of its guard band."""
    if float(short := f"{limit:.9g}") == limit:
        return short, True
    band = abs(limit - beside)
    digits = _exponent(limit) - _exponent(band) + 3 if 0 < band < math.inf else 6
    return f"{limit:.{min(max(digits, 4), 12)}g}", False
