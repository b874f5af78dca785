"""How often the truth lies within the stated error where a posterior may have several modes.

There are two checks. The first compares hard items with an independent reference. The second needs
no reference: it simulates items with known true values, and counts those whose true state was
given a probability below `NEARLY_IMPOSSIBLE`.
"""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import riskkit as rk
from riskkit.support.errors import collected

from . import hard_cases, weighted_truth
from .sampled_truth import Material

NEARLY_IMPOSSIBLE = 1e-3
ONE_IN, SIMULATED = 7, 60  # one case in so many gets the second check, with so many items
SETTLED = 0.02  # the largest error of a reference that is used


@np.errstate(all="ignore")
def compare(seed: int, points: int = 2**13) -> dict[str, Any]:
    """P(conform) of one case's hard item, beside the reference.

    The item is assessed together with another, since work on a batch stops sooner.
    """
    with collected():
        table, items = hard_cases.trial(seed)
        found = rk.Case(**table).specific_risks(items).conformance[0]
    material, item = Material(table), items.iloc[0].to_dict()
    truth, doubt = weighted_truth.posterior(material, item, points)["inside"]
    if abs(found.value - truth) > found.error + doubt / 2:  # the reference may be the one that errs
        truth, doubt = weighted_truth.posterior(material, item, 8 * points)["inside"]
    row = dict(zip(("priors", "tie"), hard_cases.family(seed), strict=True))
    return row | {"seed": seed, "size": len(item), "truth": truth, "doubt": doubt} | vars(found)


def judge(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Add how far each value lies beyond its own error and the reference's."""
    frame = pd.DataFrame(rows)
    beyond = (frame.value - frame.truth).abs() - frame.error - frame.doubt
    return frame.assign(beyond=beyond.clip(lower=0), settled=frame.doubt < SETTLED)


def surprises(case: rk.Case, count: int, seed: int = 0) -> tuple[int, float]:
    """How many simulated items were in a state called nearly impossible, and how many should be."""
    with collected():
        drawn = rk.simulate(case, count, seed=seed)
        measured = [each.name for each in case.components if each.uncertainty]
        found = case.specific_risks(drawn.readings[measured], rtol=0.05).conformance
    true = drawn.true_values
    good = np.all([true[each.name].between(*each.tolerance) for each in case.quantities], axis=0)
    of_truth = np.where(good, found.value, 1 - found.value) + found.error
    smaller = np.minimum(found.value, 1 - found.value)
    expected = smaller[smaller + found.error < NEARLY_IMPOSSIBLE].sum()
    return int((of_truth < NEARLY_IMPOSSIBLE).sum()), float(expected)


def _both_checks(seed: int) -> dict[str, Any]:
    row = compare(seed) | {"simulated": 0, "seen": 0, "expected": 0.0}
    if seed % ONE_IN == 0:
        with collected():
            case = rk.Case(**hard_cases.trial(seed)[0])
        row["seen"], row["expected"] = surprises(case, SIMULATED, seed + 1)
        row["simulated"] = SIMULATED
    return row


def run(cases: int, first: int = 0) -> pd.DataFrame:
    with ProcessPoolExecutor() as pool:
        return judge(list(pool.map(_both_checks, range(first, first + cases), chunksize=4)))


def summary(frame: pd.DataFrame) -> str:
    """A line for each family of cases."""
    rows = {}
    for name, part in [(("all", ""), frame), *frame.groupby(["priors", "tie"])]:
        judged = part[part.settled & part.value.notna()]
        rows[name] = {
            "cases": len(part),
            "no number": part.value.isna().sum(),
            "judged": len(judged),
            "within error": f"{(judged.beyond == 0).mean():.2%}",
            "worst beyond": f"{judged.beyond.max():.1g}",
            "error < 0.01": f"{(part.error < 0.01).mean():.1%}",
            "simulated": int(part.simulated.sum()),
            "nearly impossible": int(part.seen.sum()),
            "expected": round(part.expected.sum(), 2),
        }
    return pd.DataFrame(rows).T.to_string()
