"""Checks that the batches are independent draws from one production, as a prior assumes."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ..support.arrays import Array
from ..support.errors import listed
from ..support.messages import Message
from .batches import Batches
from .sample import Sample

FALSE_ALARMS = 0.01  # for each kind of check, over all components together
FEWEST_IN_ORDER = 10  # results, to look for a drift
SLIGHT = 0.15  # a correlation with the order that explains 2 % of the variance does no harm
# The repeats expected by chance are a rough figure, so a warning needs so many times as many.
BEYOND_CHANCE = 3.0
FEW_REPEATS = 0.03  # of the rows: these do not move a fit


def drift_warnings(batches: Batches) -> list[str]:
    """Rank tests for a trend along the rows, and for likeness of neighbouring rows."""
    trends, runs = [], []
    critical = stats.norm.isf(FALSE_ALARMS / 2 / len(batches.names))
    for name, sample in zip(batches.names, batches.samples, strict=True):
        if sample.sparse or len(sample) < FEWEST_IN_ORDER:
            continue
        ranks = stats.rankdata(np.where(np.isfinite(sample.upper), sample.upper, sample.lower))
        if _sorted(ranks):
            return [f"The rows are sorted by {name}, so they cannot be checked for a drift."]
        trend = np.corrcoef(ranks, np.arange(len(ranks)))[0, 1]
        serial = np.corrcoef(ranks[1:], ranks[:-1])[0, 1]
        least = max(critical / math.sqrt(len(ranks) - 1), SLIGHT)
        if abs(trend) > least:
            trends.append(f"{name} {'rises' if trend > 0 else 'falls'}")
        elif serial > least:
            runs.append(name)
    found = [f"{listed(trends)} along the rows"] if trends else []
    if runs:
        found.append(f"neighbouring results of {listed(runs)} are alike")
    if not found:
        return []
    fact = (
        f"The history drifts: {', and '.join(found)}. A prior assumes a steady production, so the "
        "risks of the next batches may lie outside the interval."
    )
    return [Message(fact, "Fit to a recent, steady period of one product.")]


def _sorted(values: Array) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def repeats_in(batches: Batches, labels: pd.Index, correlation: Array) -> tuple[int, list[str]]:
    """How many rows repeat another's batch, by their label or their results; and a warning."""
    effect = (
        "A prior assumes one row to a batch: the fit counts every row, and the interval only "
        "the different batches."
    )
    # Plain row numbers, which joining two tables repeats, name no batch.
    numbered = labels.name is None and pd.api.types.is_integer_dtype(labels)
    again = labels[labels.duplicated() & ~labels.to_series().isna().to_numpy()]
    if len(again) and not numbered:
        fact = (
            f"{len(again)} of {len(batches)} rows repeat the label of another "
            f"({listed(again.unique(), 3)}). {effect}"
        )
        remedy = "If they are replicates, read the table with {average}."
        return len(again), [Message(fact, remedy, examples={"average": True})]
    if count := _duplicate_rows(batches, correlation):
        fact = (
            f"{count} of {len(batches)} rows repeat all the results of another, more than "
            f"rounding explains. {effect}"
        )
        return count, [Message(fact, "If they are copies, remove them.")]
    return 0, []


def _duplicate_rows(batches: Batches, correlation: Array) -> int:
    """The number of rows that equal an earlier one, beyond what chance gives."""
    samples = batches.samples
    # Rows that are incomplete, or hold nothing but zeros and censored results, may well be alike.
    informative = (batches.lower == batches.upper) & (batches.lower != 0)
    informative = informative[:, [not each.sparse for each in samples]].any(axis=1)
    complete = ~np.isnan(batches.lower).any(axis=1)
    rows = np.hstack([batches.lower, batches.upper])[informative & complete] + 0.0
    if len(rows) < 2:
        return 0
    counts = np.unique(rows, axis=0, return_counts=True)[1]
    pairs, all_pairs = (counts * (counts - 1) / 2).sum(), len(rows) * (len(rows) - 1) / 2
    by_chance = all_pairs * _chance_of_a_tie(samples, correlation)
    in_a_run = (rows[1:] == rows[:-1]).all(axis=1).sum()
    ordered = any(_sorted(each.exact) for each in samples if not each.sparse)
    found = [0.0]
    if _far_more(pairs, by_chance):
        found.append((len(rows) - len(counts)) * (1 - by_chance / pairs))
    if not ordered and _far_more(in_a_run, len(rows) * pairs / all_pairs):
        found.append(in_a_run)
    if len(counts) >= FEWEST_IN_ORDER:  # the whole table may stand several times
        found.append(len(rows) * (1 - 1 / np.gcd.reduce(counts)))
    return round(max(found)) if max(found) > FEW_REPEATS * len(batches) else 0


def _far_more(seen: float, expected: float) -> bool:
    return bool(stats.poisson.sf(seen - 1, BEYOND_CHANCE * expected + 0.01) < FALSE_ALARMS)


def _chance_of_a_tie(samples: Sequence[Sample], correlation: Array) -> float:
    """The probability that two different batches have equal results in all components."""
    chances = []
    for sample in samples:
        counts = np.unique(sample.values, return_counts=True)[1]
        if not sample.step:  # then only the lowest value, such as a detection limit, repeats
            counts = counts[:1]
        chances.append((counts * (counts - 1)).sum() / (len(sample) * (len(sample) - 1)))
    # Correlation makes ties more likely, but never more likely than in a single component.
    crowding = 1 / math.sqrt(max(np.linalg.det(correlation), 1e-12))
    return min(math.prod(chances) * crowding, *chances)
