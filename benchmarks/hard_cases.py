"""Seeded, simulated cases whose posteriors may have several modes, with items that are hard.

A family is a kind of prior and a way in which the components are tied together.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import riskkit as rk
from riskkit.model.parts import as_table

from .random_cases import random_prior
from .truth import Array, Table

PRIORS = ["two modes", "scipy", "fitted", "one mode"]
TIES = ["closure", "closure, correlated", "difference", "sum", "correlated", "correlated errors"]
SIZES = [3, 3, 3, 4, 5, 7, 10]


def family(seed: int) -> tuple[str, str]:
    return PRIORS[seed // len(TIES) % len(PRIORS)], TIES[seed % len(TIES)]


def _grades(rng: np.random.Generator, centre: float) -> Table:
    """Two grades of a product, 4 to 20 standard deviations apart."""
    sd, minor = min(centre / 40, 10 ** rng.uniform(-1.5, -0.4)), rng.choice([0.02, 0.05, 0.1, 0.3])
    means = [centre, centre + sd * rng.uniform(4, 20) * rng.choice([-1, 1])]
    sds = [sd, sd * rng.uniform(0.7, 1.4)]
    return {"distribution": "mixture", "weights": [1 - minor, minor], "means": means, "sds": sds}


def _drawn(rng: np.random.Generator, grades: Table, count: int) -> Array:
    grade = rng.choice(2, count, p=np.sqrt(grades["weights"]) / np.sqrt(grades["weights"]).sum())
    return rng.normal(np.take(grades["means"], grade), np.take(grades["sds"], grade))


def _of_scipy(rng: np.random.Generator, grades: Table) -> Any:
    """A histogram of the two grades, or a distribution with two peaks in their places."""
    middle, half = np.mean(grades["means"]), np.ptp(grades["means"]) / 2
    return [
        stats.rv_histogram(np.histogram(_drawn(rng, grades, 300), 15), density=False).freeze(),
        stats.dweibull(rng.uniform(2, 8), middle, half),
        stats.dgamma(shape := rng.uniform(5, 40), middle, half / shape),
    ][rng.integers(3)]


def _fitted(rng: np.random.Generator, components: list[Table], grades: list[Table]) -> list[Table]:
    """Priors fitted to a history of both grades. The least component is absent from most of it."""
    history = pd.DataFrame({f"c{i}": _drawn(rng, each, 120) for i, each in enumerate(grades)})
    history.iloc[:, -1] *= rng.random(120) < 0.3
    parts = [{key: each[key] for key in ("name", "uncertainty")} for each in components]
    return [
        as_table(rk.fit(rk.Case([each]), history).case)["components"][0]["prior"] for each in parts
    ]


def _correlation(rng: np.random.Generator, size: int) -> Array:
    return np.corrcoef(rng.standard_normal((size, size + int(rng.integers(3, 12)))))


def _untied(rng: np.random.Generator, prior: str, centres: Array) -> list[Table]:
    grades, components = [_grades(rng, each) for each in centres], []
    for i, (centre, each) in enumerate(zip(centres, grades, strict=True)):
        u = each["sds"][0] * 10 ** rng.uniform(-0.3, 0.9)
        forms = [{"absolute": u}] * 3 + [{"absolute": u / 2, "relative": u / centre, "of": "true"}]
        components.append({"name": f"c{i}", "uncertainty": forms[rng.integers(4)], "prior": each})
        if prior == "one mode" or (i > 1 and rng.random() < 0.2):
            name = rng.choice(["normal", "lognormal", "gamma", "weibull", "uniform"])
            components[-1]["prior"] = random_prior(rng, name, centre, 2 * each["sds"][0])
        elif prior == "scipy":
            components[-1]["prior"] = _of_scipy(rng, each)
    if prior == "fitted":
        for each, found in zip(components, _fitted(rng, components, grades), strict=True):
            each["prior"] = found
    return components


def unlimited_case(seed: int) -> Table:
    """The keyword arguments of `riskkit.Case`, with no tolerance limits yet."""
    (prior, tie), rng = family(seed), np.random.default_rng(seed)
    size = SIZES[rng.integers(len(SIZES))]
    centres = np.sort(rng.dirichlet(np.ones(size)))[::-1] * (100 - size) + 1
    centres[-1], centres[0] = min(centres[-1], 3), centres[0] + max(centres[-1] - 3, 0)
    components = _untied(rng, prior, centres / (1 + (tie == "difference")))
    case: Table = {"components": components}
    if "correlated" in tie or (tie != "closure" and rng.random() < 0.4):
        errors = _correlation(rng, size) if tie == "correlated errors" else "independent"
        case["correlation"] = {"true_values": _correlation(rng, size), "errors": errors}
    if "closure" in tie:
        case["balance"] = {"model": "closure", "total": 100}
    if tie == "difference":
        measured = {"uncertainty": {"absolute": 10 ** rng.uniform(-1.3, 0)}}
        components.append({"name": "rest"} | (measured if rng.random() < 0.5 else {}))
        case["balance"] = {"model": "difference", "total": 100, "derived": "rest"}
    if tie == "sum":
        weights = {f"c{i}": float(rng.choice([1, 1, 0.3, -0.5])) for i in range(size)}
        case["sums"] = [{"name": "total", "weights": weights, "tolerance": {"upper": 1e3}}]
    return case


def trial(seed: int) -> tuple[Table, pd.DataFrame]:
    """A case, and the readings of a hard item and of an ordinary one.

    The hard item is ordinary, rare (from a minor mode), or halfway between two such. The limits
    lie near its true values, so that it often does not conform. Nothing here depends on a risk
    that riskkit has calculated.
    """
    case, rng = unlimited_case(seed), np.random.default_rng([seed, 1])
    drawn = rk.simulate(rk.Case(**case), 1000, seed=seed)
    true, read = drawn.true_values, drawn.readings
    distance = ((true - true.median()) / true.std()).pow(2).sum(axis=1)
    rare = rng.choice(distance.nlargest(100).index)
    chosen = [[1], [rare], [rare], [rare], [1, rare]][rng.integers(5)]
    u, middle = (read - true).std(), true.loc[chosen].mean()
    quantities = [*case["components"], *case.get("sums", [])]
    for each in quantities:
        if each is quantities[-1] or rng.random() < 2 / len(quantities):
            side, outward = [("lower", -1), ("upper", 1)][rng.integers(2)]
            step = min(u[each["name"]], true[each["name"]].std()) * rng.normal(0.5, 1)
            each["tolerance"] = {side: float(middle[each["name"]] + outward * step)}
    if "balance" in case and all("tolerance" in each for each in quantities):
        del quantities[1]["tolerance"]  # or no composition might conform
    measured = [each["name"] for each in case["components"] if "uncertainty" in each]
    items = pd.DataFrame([read.loc[chosen].mean(), read.loc[0]])[measured].astype(object)
    if family(seed)[1] != "correlated errors" and rng.random() < 0.15:
        items.iloc[0, 1] = f"<{items.iloc[0, 1] + u.iloc[1]}"
    return case, items.reset_index(drop=True)
