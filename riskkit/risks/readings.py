"""Readings in any form, as arrays: one row an item, one column a component or sum."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..model.model import Model, members, need_case
from ..model.sums import CENSORED_SHARES, Sum
from ..support.arrays import Array
from ..support.errors import InputError, at, check_keys, listed
from ..support.messages import Message
from .measurand import measurands_of
from .priors import marginal_of

MOST_VALUES = 20_000_000
_JUST = 1e-10  # "just under": below any instrument's resolution, above rounding errors
_STANDARD_TEXT = re.compile(r"\s*[<>]?\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


@dataclass(frozen=True)
class Readings:
    """Arrays (item, quantity) of the readings' ends, and of their own u.

    For a number, lower equals upper. One end is infinite if it is censored, and both are NaN if it
    is missing.
    """

    lower: Array
    upper: Array
    u: Array  # NaN where the case's uncertainty holds
    shape: tuple[int, ...]
    items: pd.Index
    messages: list[str]

    def which(self, rows: Any) -> str:
        """Names the chosen items, for a message."""
        count = int(rows.sum())
        if len(rows) == 1:
            return "this item"
        if len(self.shape) > 1 or (count > 6 and self.items.equals(pd.RangeIndex(len(rows)))):
            return f"{count} of {len(rows)} points"
        return f"{count} of {len(rows)} items ({listed(compress(self.labels, rows))})"

    @cached_property
    def labels(self) -> list[str]:
        """The items' labels as text. Items that share one are numbered in the table's order."""
        texts = [", ".join(map(str, e)) if isinstance(e, tuple) else str(e) for e in self.items]
        counts, seen, found = Counter(texts), Counter[str](), []
        for text in texts:
            seen[text] += 1
            found.append(text if counts[text] == 1 else f"{text} ({seen[text]} of {counts[text]})")
        return found

    def bounds(self, columns: list[int] | slice = slice(None)) -> tuple[Array, Array]:
        """The least and the greatest that each reading may be, for a decision.

        "<0.8" means from 0 to just under 0.8: a laboratory does not mean a negative value by it.
        """
        lower, upper = self.lower[:, columns], self.upper[:, columns]
        below, above = np.isneginf(lower), np.isposinf(upper)
        edge = np.where(below, upper, lower)
        just = np.fmax(_JUST * np.abs(edge), 1e-300)
        least = np.where(above, edge + just, np.where(below & (edge > 0), 0.0, lower))
        return least, np.where(below, edge - just, upper)


def _ends(value: Any) -> tuple[float, float]:
    """The lower and the upper end of one reading."""
    if value is None or value is pd.NA:
        return math.nan, math.nan
    try:
        if isinstance(value, str):
            sign = value.strip()[:1]
            limit = float(value.strip()[1:] if sign in "<>" else value)
        elif isinstance(value, Real) and not isinstance(value, bool):
            sign, limit = "", float(value)
        else:
            raise ValueError
        if math.isinf(limit):
            raise ValueError
    except ValueError:
        raise InputError(
            f'{value!r} is no reading; give a finite number, or "<0.8" if censored.'
        ) from None
    return (-math.inf if sign == "<" else limit, math.inf if sign == ">" else limit)


def column(values: Any) -> tuple[Array, Array]:
    """Lower and upper ends of one component's readings."""
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.dtype.kind in "fiu" and not np.isinf(array).any():
        return (array.astype(float),) * 2
    labels = values.index if isinstance(values, pd.Series) else range(array.size)
    ends = np.empty((array.size, 2))
    for k, value in enumerate(array.astype(object).ravel()):
        try:
            ends[k] = _ends(value)
        except InputError as error:
            raise InputError(f"item {labels[k]}: {error}" if array.ndim else str(error)) from None
    return ends[:, 0].reshape(array.shape), ends[:, 1].reshape(array.shape)


def _without(case: Model, name: str, others: list[str]) -> str:
    """How to assess items that have readings of the others, and none of this component."""
    if case.names.index(name) in members(case):
        alone = ", ".join(f"case[{each!r}]" for each in others)
        return f"assess the others without the balance that ties them to it, as Case([{alone}])"
    if sums := [repr(each.name) for each in case.sums if name in each.weights]:
        return f"leave out both it and the sum {listed(sums)} with select()"
    return "leave it out with select()"


def standard_headings(case: Model) -> list[str]:
    """The headings that `read_results` gives: the names, and "u(name)" for own uncertainties."""
    return [*case.all_names, *(f"u({name})" for name in case.names)]


def has_standard_columns(frame: pd.DataFrame, case: Model) -> bool:
    """Whether every measured component has a column of numbers, or of texts such as "<0.8"."""
    lacking = (each.uncertainty and each.name not in frame.columns for each in case.components)
    if frame.columns.nlevels > 1 or any(lacking):
        return False
    columns = frame.loc[:, frame.columns.isin(standard_headings(case))]
    cells = columns.select_dtypes(exclude="number").to_numpy(object).ravel()
    return all(map(_STANDARD_TEXT.fullmatch, {each for each in cells if isinstance(each, str)}))


def _columns(case: Model, given: Any, u: Any) -> tuple[dict[str, Any], pd.Index | None]:
    """The readings and own uncertainties by standard heading, and the items' labels if any."""
    known = standard_headings(case)
    measured = [each.name for each in case.components if each.uncertainty]
    if isinstance(given, pd.DataFrame | pd.Series):
        keys = given.keys()
        if twice := [key for key in keys[keys.duplicated()] if key in known]:
            raise InputError(f"there are two columns {twice[0]!r}; keep one.")
        found = {key: given[key] for key in known if key in keys}
    elif isinstance(given, Mapping):
        check_keys(given, known)
        found = dict(given)
    elif isinstance(given, list | tuple | np.ndarray) and np.shape(given) == (len(case.names),):
        found = dict(zip(case.names, given, strict=True))
    else:
        raise InputError(
            "give a table (from read_results), "
            f"or a dict with the keys {listed(map(repr, measured))}."
        )
    for name in measured:
        if name not in found:
            others = [each for each in measured if each in found]
            remedy = f", or {_without(case, name, others)}" if others else ""
            raise InputError(f"there are none of {name!r}; add them{remedy}.")
    if u is not None:
        if not isinstance(u, Mapping | pd.DataFrame):
            raise InputError(f"u is {u!r}; give a dict, such as {{{measured[0]!r}: 0.04}}.")
        check_keys(u, measured)
        found |= {f"u({name})": u[name] for name in u}
    indexes = [each.index for each in found.values() if isinstance(each, pd.Series)]
    if any(not each.equals(indexes[0]) for each in indexes[1:]):
        raise InputError("the columns label their items differently; join them in one table first.")
    return found, indexes[0] if indexes else None


def arrange(case: Model, given: Any, u: Any = None) -> Readings:
    """Check the readings, and add those of sums and of a component read by difference."""
    need_case(case)
    with at("readings"):
        found, items = _columns(case, given, u)
        ends = {}
        for key, values in found.items():
            with at(repr(key)):
                ends[key] = column(values)
        try:
            shape = np.broadcast_shapes(*(each[0].shape for each in ends.values()))
        except ValueError:
            shapes = listed(f"{key} {each[0].shape}" for key, each in ends.items())
            raise InputError(f"their shapes do not match: {shapes}.") from None
        size = math.prod(shape)
        if not 0 < size * len(case.names) <= MOST_VALUES:
            raise InputError(
                f"there are {size:,} items; give 1 to {MOST_VALUES // len(case.names):,} at a time."
            )
        if items is None or len(items) != size:
            items = pd.RangeIndex(size)
        lower, upper, own = np.full((3, size, len(case.quantities)), np.nan)
        for i, name in enumerate(case.all_names):
            if name in ends:
                lower[:, i], upper[:, i] = (np.broadcast_to(e, shape).ravel() for e in ends[name])
            if f"u({name})" in ends:
                own[:, i], most = (np.broadcast_to(e, shape).ravel() for e in ends[f"u({name})"])
                if (bad := (own[:, i] <= 0) | (own[:, i] < most)).any():
                    raise InputError(f"u({name}) of item {items[bad][0]} must be a number above 0.")
    readings = Readings(lower, upper, own, shape, items, [])
    if case.sums or case.balance:
        with np.errstate(all="ignore"):
            _derive(case, readings)
    return readings


def extreme_inputs(case: Model, readings: Readings, i: int) -> tuple[Array, Array]:
    """The readings of quantity i's inputs that give its least and its greatest value.

    Both arrays are (item, input). They differ where a member of a sum is censored or missing.
    """
    measurand, quantity = measurands_of(case)[i], case.quantities[i]
    least, most = readings.bounds(measurand.index)
    if isinstance(quantity, Sum) and quantity.censored:
        limit = readings.upper[:, measurand.index]
        below = np.isneginf(readings.lower[:, measurand.index]) & (limit > 0)
        counted = CENSORED_SHARES[quantity.censored] * np.where(below, limit, 0)
        least, most = np.where(below, counted, least), np.where(below, counted, most)
    if measurand.index != [i] and (missing := np.isnan(least)).any():
        lower, upper = np.transpose([_possible_reading(case, j, i) for j in measurand.index])
        least, most = np.where(missing, lower, least), np.where(missing, upper, most)
    rising = measurand.weights > 0
    return np.where(rising, least, most), np.where(rising, most, least)


def _possible_reading(case: Model, member: int, i: int) -> tuple[float, float]:
    """What a missing member of sum i may read: from 0 up, unless the case says otherwise."""
    component, (lower, upper) = case.components[member], measurands_of(case)[member].range
    limits = [*component.tolerance, *case.quantities[i].tolerance]
    signed = any(-math.inf < each < 0 for each in limits) or upper <= 0
    signed = signed or bool(component.prior and marginal_of(component.prior).centre <= 0)
    return (0.0 if lower == -math.inf and not signed else lower), upper


def _derive(case: Model, readings: Readings) -> None:
    """Read each sum, and a component derived by difference, from its members."""
    for i, measurand in enumerate(measurands_of(case)):
        if measurand.index == [i]:
            continue
        ends, name = extreme_inputs(case, readings, i), case.quantities[i].name
        missing = np.isnan(readings.lower[:, measurand.index]).any(axis=1)
        least, most = (np.where(missing, np.nan, measurand.total(each)) for each in ends)
        u = measurand.u(
            np.where(np.isfinite(ends[1]), ends[1], ends[0]), readings.u[:, measurand.index]
        )
        differs = (readings.upper[:, i] < least - u) | (readings.lower[:, i] > most + u)
        if differs.any():
            fact = (
                "{subject} is calculated from the other readings. The value given for it is not "
                f"used, and differs from that for {readings.which(differs)}."
            )
            remedy = "If {subject} is measured on its own, give it an uncertainty."
            readings.messages.append(
                Message(fact, remedy if name in case.names else "", kind="reading", subject=name)
            )
        readings.lower[:, i], readings.upper[:, i] = least, most
