"""Numbers as people type them, and back again without losing a digit."""

import re
from decimal import Decimal

from ..support.errors import InputError

# Three digits of exponent reach beyond every float.
NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?"
_SIGNED = re.compile(rf"[-+]?(?:{NUMBER}|inf)")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def _decimal(text: str) -> Decimal:
    plain = text.strip().replace("−", "-")
    if not _SIGNED.fullmatch(plain):
        raise InputError(f"“{text.strip()}” is not a number; type one such as 0.25 or 0,25.")
    if _THOUSANDS_OR_DECIMALS.fullmatch(plain):
        raise InputError(
            f"“{plain}” can be read in two ways; type {plain.replace(',', '.')} "
            f"or {plain.replace(',', '')}."
        )
    return Decimal(plain.replace(",", "."))


def number(text: str) -> float:
    """Parse a number with a decimal point or a decimal comma."""
    return float(_decimal(text))


def positive(text: str) -> float:
    if not 0 < (value := number(text)) < float("inf"):
        raise InputError("give a number above 0.")
    return value


def per_cent(text: str) -> float:
    """Parse a percentage as a fraction. The division is decimal, so 7 % gives just 0.07."""
    return float(_decimal(text.strip().removesuffix("%")).scaleb(-2))


def number_text(value: float | None) -> str:
    return "" if value is None else repr(float(value)).removesuffix(".0")


def per_cent_text(fraction: float) -> str:
    return f"{Decimal(number_text(fraction)).scaleb(2):f}"
