"""Gather the results of a layout into items, and the items into the standard frame."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..model.model import Model
from ..support.errors import InputError, listed
from . import plausibility, replicates, values
from .files import encodings
from .layouts import excluded_rows
from .layouts.layout import Layout, RowGroup, with_role
from .options import Unsettled
from .plausibility import Placed
from .sheets import letter
from .values import ComponentReader, Results
from .vocabulary import Role

Positions = NDArray[np.intp]


@dataclass(frozen=True)
class ItemRows:
    labels: list[str]  # "" for an item that has none
    rows: list[int]  # where each begins
    of_groups: list[Positions]  # the item of each row of each group

    def index(self, layout: Layout) -> pd.Index:
        if not any(self.labels):
            return pd.RangeIndex(1, len(self.labels) + 1, name="item")
        labels = [label or f"row {row}" for label, row in zip(self.labels, self.rows, strict=True)]
        heading = next((each.label for each in layout.subtables if each.groups), "")
        return pd.Index(labels, name=heading or "item")


def gather(layout: Layout) -> ItemRows:
    """Group the rows into items.

    A row joins the first item of its label that lacks its components, or else begins a new item.
    """
    groups, average = layout.groups, layout.job.options.average
    if len(groups) == 1 and not average:
        rows = list(groups[0].rows)
        return ItemRows(list(groups[0].labels or [""] * len(rows)), rows, [np.arange(len(rows))])
    items = ItemRows([], [], [np.empty(len(each.rows), np.intp) for each in groups])
    names = [frozenset(each.name for each in group.columns) for group in groups]
    held: list[frozenset[str]] = []
    by_label: dict[Hashable, list[int]] = defaultdict(list)
    tried = Counter[Hashable]()  # so that a label with many rows is searched only once
    for row, g, position in _in_order(groups):
        label, key = _label(groups[g], position)
        alike, start = by_label[key], 0 if average else tried[key, names[g]]
        free = (k for k in range(start, len(alike)) if average or not names[g] & held[alike[k]])
        if (k := next(free, len(alike))) == len(alike):
            alike.append(len(held))
            held.append(frozenset())
            items.labels.append(label)
            items.rows.append(row)
        tried[key, names[g]] = k + 1
        held[alike[k]] |= names[g]
        items.of_groups[g][position] = alike[k]
    return items


def _in_order(groups: list[RowGroup]) -> list[tuple[int, int, int]]:
    places = (
        (group.order, row, group.columns[0].index, g, position)
        for g, group in enumerate(groups)
        for position, row in enumerate(group.rows)
    )
    return [(row, g, position) for _, row, _, g, position in sorted(places)]


def _label(group: RowGroup, position: int) -> tuple[str, Hashable]:
    """A row's label, and the key that its item's rows share. Without labels a list is one item."""
    if group.labels is None:
        return "", (group.order, group.rows[position])
    return group.labels[position], group.labels[position] or group.order[0]


def read_component(layout: Layout, items: ItemRows, reader: ComponentReader) -> Placed:
    parts, owners, rows, columns = [], [], [], []
    for group, positions in zip(layout.groups, items.of_groups, strict=True):
        for column in (each for each in group.columns if each.name == reader.name):
            parts.append(reader.read(column, group.rows))
            owners.append(positions)
            rows.append(np.asarray(group.rows))
            columns += [column] * len(group.rows)
    reader.component.finish()
    return Placed(Results.joined(parts), np.concatenate(owners), np.concatenate(rows), columns)


def spread(placed: Placed, count: int) -> Results:
    """The results by item, where no item has more than one."""
    found = Results.missing(count)
    found[placed.items] = placed.results
    return found


def columns_of(
    layout: Layout, items: ItemRows, case: Model, *, check_values: bool
) -> Mapping[str, object]:
    """The standard frame's columns: the readings, and then their own uncertainties."""
    job, numerals, found = layout.job, values.numerals_of(layout), layout.found
    readings, own = dict[str, object](), dict[str, object]()
    for name in (each for each in case.all_names if each in found):
        given = case[name].uncertainty if name in case.names else None
        try:
            k = given.k if given else 1.0
            reader = ComponentReader(layout, name, numerals, k, lenient=not given)
            placed = read_component(layout, items, reader)
            if job.options.average:
                results = replicates.averaged(job, case, name, placed, items.index(layout))
            else:
                results = spread(placed, len(items.labels))
        except InputError as error:
            job.log.ask(error)
            continue
        readings[name], job.log.places[name] = results.as_column(), results.places
        roles = {each.role for column in set(placed.columns) for each in column.attributes}
        if given and (Role.UNCERTAINTY in roles or np.isfinite(results.u).any()):
            own[f"u({name})"] = results.u
        if check_values and name in case.names:
            _warn_of_missing(layout, items, name, np.isnan(results.value) & bool(given))
            plausibility.of_values(job, case[name], placed)
    for column in with_role(layout.columns, Role.UNCERTAINTY):
        if column.name in set(case.all_names) - set(case.names):
            job.log.warn(
                f"Column {column} was not used: the uncertainty of a sum is that in the case, or "
                "else it follows from the members."
            )
    job.log.refuse_if_unsettled()
    return readings | own


def frame_of(layout: Layout, case: Model) -> pd.DataFrame:
    """The standard frame of a layout. A table without any reading is refused."""
    plausibility.of_layout(layout)
    items = gather(layout)
    frame = pd.DataFrame(
        columns_of(layout, items, case, check_values=True), index=items.index(layout)
    )
    if frame.filter(case.all_names).isna().all(axis=None):
        columns = listed(dict.fromkeys(letter(each.index) for each in layout.reading_columns))
        raise Unsettled(
            f"there are no readings: every result in column {columns} is empty or missing.",
            "If the results stand in another column, name it with "
            + ("{columns}." if layout.kind == "wide" else "{result}."),
        )
    _warn_of_labels(layout, items)
    _warn_of_limits_as_items(layout, case, frame)
    return frame


def _warn_of_limits_as_items(layout: Layout, case: Model, frame: pd.DataFrame) -> None:
    """Warn of an item whose readings all equal tolerance limits."""
    limited = [each for each in case.components if np.isfinite([*each.tolerance]).any()]
    on_limits = [frame[each.name].isin([*each.tolerance]) for each in limited if each.name in frame]
    if len(on_limits) > 1 and (same := np.all(on_limits, axis=0)).any():
        layout.job.log.warn(
            f"Every reading of {listed(map(repr, frame.index[same]))} equals a tolerance limit.",
            "If that is the specification and no item, leave it out with {skip}.",
        )


def _warn_of_missing(layout: Layout, items: ItemRows, name: str, absent: NDArray[np.bool_]) -> None:
    if not absent.any():
        return
    chosen = np.flatnonzero(absent)
    if layout.kind == "wide" or not any(items.labels):
        which = f"rows (row {listed(items.rows[k] for k in chosen)})"
    else:
        which = f"items ({listed(repr(items.labels[k]) for k in chosen)})"
    fact = f"{{subject}} has no reading in {len(chosen)} of {len(absent)} {which}."
    layout.job.log.warn(fact, component=name)


def _warn_of_labels(layout: Layout, items: ItemRows) -> None:
    """Warn of labels that repeat, are missing, or may be those of controls."""
    job, labels = layout.job, list(filter(None, items.labels))
    excluded_rows.warn_of_controls(job, labels)
    if job.sheet.guessed_encoding and not "".join(labels).isascii():
        job.log.warn(
            f"The file is not UTF-8 and was read as {job.sheet.guessed_encoding}.",
            "If the labels look wrong, choose another {encoding}.",
            encodings.LATIN + encodings.OTHER_SCRIPTS,
        )
    if job.options.average:
        replicates.warn_of_grouping(layout, items.of_groups, len(items.labels))
    elif repeated := [label for label, count in Counter(labels).items() if count > 1]:
        job.log.warn(
            f"Several items have the same label ({listed(map(repr, repeated))}), and are judged "
            "apart.",
            "If they are replicates, use {average}; if not, choose other labels with {id}.",
            average=True,
        )
    elif layout.kind != "wide" and not labels and len(items.labels) > 1:
        job.log.warn(
            "The analytes repeat and nothing labels the samples, so results were paired in order.",
            "Name the labels with {id}, or for replicates use {average}.",
            average=True,
        )
