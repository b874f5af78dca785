"""Specific risks of many items, beside the same components with no correlation, balance or sum.

Times are CPU seconds at the default rtol. The cases and their readings are simulated.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import riskkit as rk
from riskkit.engine.estimate import meets
from riskkit.support.errors import collected

from . import large_cases
from .large_cases import fitted, items, loose

RTOL = 1e-3
Work = tuple[str, rk.Case, pd.DataFrame, float | None]  # the last is the target ratio, if any


def censored(table: pd.DataFrame, share: float = 0.3) -> pd.DataFrame:
    """With the lowest readings of the last two columns reported as below a limit."""
    limits = table.iloc[:, -2:].quantile(share)
    columns = {
        name: table[name].astype(object).where(table[name] >= limit, f"<{limit:.4g}")
        for name, limit in limits.items()
    }
    return table.assign(**columns)


def with_own_u(case: rk.Case, table: pd.DataFrame) -> pd.DataFrame:
    factors = np.random.default_rng(0).uniform(0.7, 1.5, len(table))
    stated = {each.name: rk.Uncertainty.of_any(each.uncertainty) for each in case.components}
    return table.assign(**{f"u({name})": u.absolute * factors for name, u in stated.items()})


def toxins() -> rk.Case:
    """Four lognormal toxins, with limits on the first and on their sum."""
    priors = {"B1": (0.8, 0.6), "B2": (0.2, 0.6), "G1": (0.5, 0.7), "G2": (0.15, 0.6)}
    parts = [
        rk.Component(name, prior=stats.lognorm(sd, scale=median), uncertainty={"factor": 1.15})
        for name, (median, sd) in priors.items()
    ]
    total = rk.Sum("total", weights=dict.fromkeys(priors, 1), tolerance=(None, 4))
    return rk.Case(parts, sums=[total]).vary("B1", tolerance=(None, 2))


def two_grades(r: float) -> rk.Case:
    """Three components under closure, each with a minor mode 12 sd from its major one."""
    parts = [
        rk.Component(
            name,
            tolerance=(mean - 6 * sd, None) if step < 0 else (None, mean + 6 * sd),
            prior=rk.Prior(
                "mixture", weights=[1 - w, w], means=[mean, mean + step * sd], sds=[sd, sd]
            ),
            uncertainty=2 * sd,
        )
        for name, mean, sd, step, w in (
            ("A", 60, 0.3, -12, 0.3),
            ("B", 25, 0.2, 12, 0.02),
            ("C", 15, 0.15, -12, 0.1),
        )
    ]
    case = rk.Case(parts, balance=rk.Balance("closure", 100))
    return case.with_correlation(r, errors="independent") if r else case


def normal_sum() -> tuple[rk.Case, rk.Case]:
    """Five correlated normal components with a limit on their sum, and six without."""
    five = large_cases.five()
    total = rk.Sum("total", weights=dict.fromkeys(five.names, 1), tolerance=(None, 105))
    parts = [*five.components, five.components[2].vary(name="x5")]
    matrix = large_cases.correlation(6, 3)
    six = rk.Case(parts, correlation=rk.Correlation(true_values=matrix, errors="independent"))
    return five.replace(sums=[total]), six


def work() -> Iterator[Work]:
    for size in (4, 6, 8):
        yield f"{size} fitted priors", fitted(size), items(fitted(size), 1000), 3
    for make in (large_cases.steel, large_cases.cement, large_cases.gas):
        yield make.__name__, make(), items(make(), 200), 30
    for name, r in (("3 two-mode, closure", 0), ("the same, r = 0.5", 0.5)):
        yield name, two_grades(r), items(two_grades(r), 200), 50
    six = fitted(6)
    yield "6 fitted, censored", six, censored(items(six, 500)), None
    yield "6 fitted, own u", six, with_own_u(six, items(six, 500)), None
    others = {
        "12 fitted priors": (fitted(12), 500),
        "5 normal, dof": (large_cases.five(5), 200),
        "4 toxins and their sum": (toxins(), 200),
        "5 fitted, closure": (fitted(5, closure=True), 10),
        "17 congeners and their sum": (large_cases.toxic_equivalents(), 10),
    }
    for name, (case, count) in others.items():
        yield name, case, items(case, count), None


def timed(case: rk.Case, table: pd.DataFrame) -> tuple[float, float, float]:
    """Seconds for the total risks, and with the particular ones; and the share that met rtol."""
    with collected():
        case.specific_risks(table[:1])  # so that tables of the priors are not counted
        start = time.process_time()
        found = case.specific_risks(table, rtol=RTOL)
        total = time.process_time() - start
        risks = [found.risk, *(each.risk for each in found.particular.values())]
        both = time.process_time() - start
    return total, both, float(np.mean([meets(each, RTOL) for each in risks]))


def ratios() -> Iterator[dict[str, Any]]:
    for name, case, table, target in work():
        alone, (total, both, met) = timed(loose(case), table), timed(case, table)
        yield {
            "case": name,
            "items": len(table),
            "ms an item": round(1e3 * both / len(table), 2),
            "total, × loose": round(total / alone[0], 1),
            "with particular, × loose": round(both / alone[1], 1),
            "target": target or "",
            "met rtol": f"{met:.2%}",
        }


def scaling() -> Iterator[str]:
    for name, case, count in (("6 fitted", fitted(6), 300), ("cement", large_cases.cement(), 100)):
        few, many = (timed(case, items(case, size))[1] for size in (count, 10 * count))
        yield f"{name}: ten times the rows take {many / few:.1f} times as long (target 11)"
    summed, six = (timed(case, items(case, 1000))[1] for case in normal_sum())
    yield f"a sum of five normal components takes {summed / six:.1f} times as long as a sixth"


def main() -> None:
    print(pd.DataFrame(ratios()).to_string(index=False), end="\n\n", flush=True)
    print(*scaling(), sep="\n")


if __name__ == "__main__":
    main()
