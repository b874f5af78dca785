"""The numbers that the publications print, beside computed ones."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..engine.estimate import Estimate
from ..support import disk
from ..support.arrays import Array
from ..support.digits import probability_text, significant
from ..support.display import Displayed, Section
from ..support.errors import InputError, choice

AGREES, DIFFERS, CHANGED = "agrees", "differs", "CHANGED"
WITHIN_ROUNDING = "agrees within the inputs' rounding"
_WORDS = 5e-4  # how near to 0 or 1 a value must be, where the Guides say "zero" or "one"
_FEWEST_DIGITS, _MOST_DIGITS = 3, 5

Computed: TypeAlias = "Estimate | float | Array | Sequence[Computed] | None"


def published() -> pd.DataFrame:
    """Every number that the four publications print, with its recorded verdict.

    Returns
    -------
    DataFrame
        All text. `id` is shared by values that belong together; `place`, `quantity` and `printed`
        say what stands where. `verdict` has its `reason`, unless it is "agrees". A value that
        differs has a `standing`: "changes a conclusion", "unexplained" or "accounted for". One
        that agrees within the inputs' rounding has the `lowest` and `highest` that this allows.

    Examples
    --------
    >>> views.published().set_index("quantity").printed["Rc*, DB"]
    '0.138'
    """
    path = disk.bundled("data") / "published.csv"
    return pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8")


def half_unit(printed: str) -> float:
    """How far a number can be from its printed form."""
    return _WORDS if printed in ("0", "1") else 0.5 * 10.0 ** int(Decimal(printed).as_tuple()[2])


def agrees(printed: str, computed: Estimate) -> bool:
    """Within half a unit of the last printed digit, plus the computed value's error."""
    if printed[0] in "<>":
        value, bound = computed.value, float(printed[1:])
        return bool(value < bound if printed[0] == "<" else value > bound)
    distance = abs(computed.value - float(printed))
    return bool(distance <= half_unit(printed) * (1 + 1e-9) + computed.error)


def _verdict(row: pd.Series) -> str:
    """The recorded verdict if the computed value confirms it, and else "CHANGED"."""
    if row.verdict == WITHIN_ROUNDING:
        holds = float(row.lowest) - row.error <= row.computed <= float(row.highest) + row.error
    else:
        holds = agrees(row.printed, Estimate(row.computed, row.error)) == (row.verdict == AGREES)
    return row.verdict if holds else CHANGED


def _computed_text(printed: str, value: float, error: float) -> str:
    """A probability as everywhere else; another number to one digit more than is printed."""
    if error or math.isnan(value):
        return probability_text(value, error)
    printed = printed.lstrip("<>")
    if abs(value) < half_unit(printed) / 100:
        return "0"
    digits = len(Decimal(printed).as_tuple().digits) + 1
    return significant(value, min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS))


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Displayed):
    """Printed values beside computed ones.

    Attributes
    ----------
    table : DataFrame
        The rows of `published`, with `computed` and its `error`. The verdict is "CHANGED"
        wherever the computed value does not bear out the recorded one.
    """

    table: pd.DataFrame
    _most_rows = None

    def _sections(self) -> list[Section]:
        """The table of printed and computed values, with the reasons as numbered notes."""
        table = self.table
        reasons = table.reason.where(table.verdict != CHANGED, "")
        notes = {text: f"[{k}]" for k, text in enumerate(reasons[reasons != ""].unique(), 1)}
        marks = [f" {notes.get(each, '')}" for each in reasons]
        columns = {
            "printed": table.printed,
            "computed": list(map(_computed_text, table.printed, table.computed, table.error)),
            "verdict": (table.verdict + marks).str.strip(),
        }
        if table.place.nunique() == 1:
            heading = f"As printed in {table.place[0]}"
        else:
            heading, columns["place"] = "Printed and computed values", table.place
        frame = pd.DataFrame(columns).set_axis(table.quantity.tolist())
        return [(heading, frame), *(f"{mark} {text}" for text, mark in notes.items())]


def _flat(given: Computed) -> list[Estimate]:
    if isinstance(given, Sequence):
        return [each for part in given for each in _flat(part)]
    if not isinstance(given, Estimate):
        given = Estimate(np.nan if given is None else given, 0.0)
    pairs = np.broadcast_arrays(np.ravel(given.value), np.ravel(given.error))
    return [Estimate(float(value), float(error)) for value, error in zip(*pairs, strict=True)]


def compare(computed: Mapping[str, Computed], *, example: str | None = None) -> Comparison:
    """Set computed values beside the printed ones, with the verdict on each.

    Parameters
    ----------
    computed : dict
        For each `id` of `published`, its value or values, in the order of its rows; None where
        the inputs were not printed. With `example`, the keys are that table's quantities.
    example : str
        The part of the ids before the dot, such as "alcohols".

    Returns
    -------
    Comparison
        It displays as a table; `table` has every digit.

    Examples
    --------
    >>> risk = rk.load("alcohols").specific_risks([3.10, 3.10, 1.05]).risk
    >>> views.compare({"total Rc*, all three": risk}, example="alcohols")
    As printed in Guide 2021 A-1-7; Talanta 2017 §3.2
                         printed computed verdict
    total Rc*, all three   0.188    0.188  agrees
    """
    if not computed:
        raise InputError("there is nothing to compare; give a value for at least one id.")
    record, column, parts = published(), "id", []
    if example is not None:
        examples = record.id.str.partition(".")[0]
        record = record[examples == choice("example", example, examples)]
        column = "quantity"
    for key, given in computed.items():
        rows = record[record[column] == choice(column, key, record[column])]
        values = _flat(given) * (len(rows) if given is None else 1)
        if len(values) != len(rows):
            raise InputError(f"{key!r} has {len(rows)} printed values, not {len(values)}.")
        found, errors = zip(*((each.value, each.error) for each in values), strict=True)
        parts.append(rows.assign(computed=found, error=errors))
    table = pd.concat(parts, ignore_index=True)
    return Comparison(table.assign(verdict=table.apply(_verdict, axis=1)))
