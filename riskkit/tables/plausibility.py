"""Warnings about a table that was read: rows left out, hidden cells, and unlikely numbers."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..model.component import Component
from ..risks.priors import marginal_of
from ..support.errors import listed
from . import notation, units
from .layouts.layout import Column, Job, Layout
from .layouts.row_words import row_word
from .sheets import letter
from .values import Results
from .vocabulary import ATTRIBUTES, Role

_CODES = [-99.0, -999.0, -9999.0, -99999.0, 999.0, 9999.0, 99999.0]
_FAR_BEYOND = 300  # times the upper quartile: more than a skewed distribution explains
_FAR_BELOW_ZERO = 6  # u: more than a blank correction explains
_LEFT_OUT = {
    Role.CONTROL: "as controls, by their sample type",
    Role.OTHER_TABLE: "as a table of other things",
    Role.EMPTY: "as a section without results",
    Role.SKIPPED: "as you said",
}


@dataclass(frozen=True)
class Placed:
    """One component's results, each with its item and its cell."""

    results: Results
    items: NDArray[np.intp]
    rows: NDArray[np.intp]
    columns: list[Column]

    def place(self, job: Job, chosen: NDArray[np.bool_]) -> str:
        first = int(np.argmax(chosen))
        column = self.columns[first]
        return job.sheet.place(int(self.rows[first]), column.index, column.title)


def of_layout(layout: Layout) -> None:
    """Warn of rows that were left out, and of hidden rows and columns that were read."""
    _name_rows_left_out(layout)
    _name_results_outside(layout)
    job, sheet = layout.job, layout.job.sheet
    if hidden := sorted({r for each in layout.subtables for r in each.rows} & sheet.hidden_rows):
        job.log.warn(
            f"Row {listed(hidden)} is hidden in the sheet, but was read.",
            "Leave it out with {skip}, or delete it.",
            [f"row {r}" for r in hidden],
        )
    if hidden := sorted({each.index for each in layout.reading_columns} & sheet.hidden_columns):
        job.log.warn(f"Column {listed(map(letter, hidden))} is hidden in the sheet, but was read.")
    if unused := [each for each in job.options.skip if each not in job.log.used]:
        job.log.warn(f"No row is called {listed(map(repr, unused))}, so none was skipped for that.")


def _name_rows_left_out(layout: Layout) -> None:
    """Say which rows were not read as items, and why."""
    job, by_reason, taken = layout.job, dict[str, list[int]](), dict[str, list[int]]()
    for subtable in layout.subtables:
        for row, role in sorted(subtable.others.items()):
            if role in (Role.LIMIT, Role.UNCERTAINTY) and layout.kind == "wide":
                what = "detection limits" if role == Role.LIMIT else "uncertainties"
                taken.setdefault(what, []).append(row)
            elif role not in (*ATTRIBUTES, Role.HEADING, Role.OTHER_ANALYTE, Role.FILTERED):
                reason = _LEFT_OUT.get(role, "as notes, summaries or headings")
                by_reason.setdefault(reason, []).append(row)
    for what, rows in taken.items():
        job.log.warn(f"Row {listed(dict.fromkeys(rows))} was taken as {what}, not as an item.")
    for reason, rows in by_reason.items():
        starts = listed((f"{row} ({_start(job, row)[:30]!r})" for row in rows[:10]), 10)
        more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
        message = f"These rows were left out {reason}: {starts}{more}."
        if reason == _LEFT_OUT[Role.SKIPPED]:
            job.log.step(message)
        else:
            choices = [f"row {row}" for row in rows]
            job.log.warn(message, "If one is an item, name it in {keep}.", choices)


def _start(job: Job, row: int) -> str:
    """The word that marks a row, or else its first."""
    texts = list(job.sheet.rows[row].values())
    marks = (t for t in texts[:3] if (word := row_word(t)) and (word.certainty or len(t) > 1))
    return next(marks, texts[0])


def _name_results_outside(layout: Layout) -> None:
    """Warn of numbers above the first header, which may be items."""
    sheet, columns = layout.job.sheet, {each.index for each in layout.groups[0].columns}
    numeric = [
        row
        for row in layout.outside()
        if all(notation.is_result(sheet.cell(row, column)) for column in columns)
        and not next(iter(sheet.rows[row].values())).endswith(":")
    ]
    if numeric:
        layout.job.log.warn(
            f"Row {listed(numeric)} has numbers but stands under no header of these components, "
            "and was left out."
        )


def of_values(job: Job, component: Component, placed: Placed) -> None:
    """Warn of readings that may be codes, dates or fractions in place of percentages."""
    value = placed.results.value
    known = (placed.results.sign == 0) & ~np.isnan(value)
    if not known.any():
        return
    limits = [abs(each) for each in component.tolerance if math.isfinite(each) and each]
    usual = np.quantile(np.abs(value[known]), 0.75, method="lower") or max(limits, default=math.inf)
    coded = np.isin(value, _CODES) & (np.abs(value) > 5 * usual)
    far = known & (coded | (np.abs(value) > _FAR_BEYOND * usual))
    negative = known & ~far & _is_far_below_zero(component, placed.results)
    negative_code = known & ~far & ~negative & _is_negative_code(component, placed.results)
    for odd, how, else_ in (
        (negative_code, "negative, unlike the rest", "a code for a result below a limit"),
        (far, "far beyond the rest of the column", "a date, or a lost decimal mark"),
        (negative, "far below zero", "a code for a result below a limit"),
    ):
        if odd.any():
            fact = f"{placed.place(job, odd)}: {how} ({odd.sum()} such). It is used as it stands."
            remedy = "If it is a code for a missing value, name it in {missing}."
            first = np.flatnonzero(odd)[:20]
            texts = (job.sheet.cell(int(placed.rows[k]), placed.columns[k].index) for k in first)
            job.log.warn(fact, f"{remedy} It may also be {else_}.", dict.fromkeys(texts))
    prior = component.prior
    expected = abs(marginal_of(prior).centre) if prior else min(limits, default=0)
    if component.unit == "%" and np.abs(value[known]).max() < min(1, expected / 30):
        job.log.warn(
            f"{placed.place(job, known)}: the whole column is far below what the case expects.",
            "Does it hold fractions that a spreadsheet shows as percentages?",
        )


def _has_negative_limit(component: Component) -> bool:
    return any(-math.inf < each < 0 for each in (*component.tolerance, *component.range))


def _is_negative_code(component: Component, results: Results) -> NDArray[np.bool_]:
    """Marks one negative whole number, such as -1, among readings far above zero."""
    value = results.value
    codes, others = np.unique(value[value < 0]), value[value >= 0]
    if _has_negative_limit(component) or len(codes) != 1 or codes[0] % 1 or not len(others):
        return np.zeros(len(value), bool)
    return (value < 0) & (np.quantile(others, 0.25) > -_FAR_BELOW_ZERO * codes[0])


def _is_far_below_zero(component: Component, results: Results) -> NDArray[np.bool_]:
    """Marks such readings, unless the quantity can be negative, as a δ value can."""
    amount = units.kind_of(component.unit) and component.unit != "‰"
    mostly_positive = 2 * np.sum(results.value < 0) < np.sum(~np.isnan(results.value))
    positive = amount or mostly_positive or min(component.range) >= 0
    if _has_negative_limit(component) or not positive or not component.uncertainty:
        return np.zeros(len(results.value), bool)
    u_at_zero = component.uncertainty.standard()[0]
    return results.value < -_FAR_BELOW_ZERO * np.where(np.isnan(results.u), u_at_zero, results.u)
