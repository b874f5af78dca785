"""Does a fit's 95 % interval hold the true risk?

Each history is simulated from a production of its own, drawn at random, and is rounded and perhaps
censored. Five kinds of production follow a family that riskkit fits, and three follow none.
The true risks come from a sum over a fine grid, which shares no code with riskkit.
"""

from __future__ import annotations

import argparse
import itertools
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr, ndtri

import riskkit as rk
from riskkit.fitting.interval import interval_of
from riskkit.support.arrays import Array

SIZES = (15, 30, 100, 1000)
FAMILIES = ("normal", "lognormal", "gamma", "weibull", "two-mode")
KINDS = (*FAMILIES, "lumpy", "bounded", "heavy-tailed")  # no family describes the last three
GRID = 4001
TOO_LOW = "may be many times as high"  # the one warning that counts as saying so


def _mixture(weights: Array, means: Array, sds: Array) -> tuple[Callable[[Array], Array], Array]:
    def cdf(x: Array) -> Array:
        return ndtr((x[:, None] - means) / sds) @ weights

    return cdf, np.linspace((means - 7 * sds).min(), (means + 7 * sds).max(), GRID)


def _distribution(kind: str, rng: np.random.Generator) -> tuple[Callable[[Array], Array], Array]:
    """A distribution function, and values that span it."""
    if kind == "two-mode":
        share, gap, sd = rng.uniform(0.15, 0.85), rng.uniform(2.5, 6), rng.uniform(0.6, 1.6)
        return _mixture(np.array([1 - share, share]), np.array([10, 10 + gap]), np.array([1, sd]))
    if kind == "lumpy":  # Batches that were made from one lot of raw material are alike.
        lots = rng.integers(20, 200)
        means, sds = 10 + rng.gamma(4, 0.5, lots), rng.uniform(0.03, 0.2, lots)
        return _mixture(rng.dirichlet(np.ones(lots)), means, sds)
    if kind == "bounded":
        frozen = stats.beta(*rng.uniform(1, 3, 2), loc=5, scale=5)
    elif kind == "heavy-tailed":
        frozen = stats.t(rng.uniform(2, 5), loc=30)
    else:
        frozen = {
            "normal": stats.norm(10, rng.uniform(0.2, 1.5)),
            "lognormal": stats.lognorm(rng.uniform(0.2, 0.8)),
            "gamma": stats.gamma(rng.uniform(1.5, 12)),
            "weibull": stats.weibull_min(rng.uniform(1.3, 6)),
        }[kind]
    return frozen.cdf, frozen.ppf(ndtr(np.linspace(-6.5, 6.5, GRID)))


@dataclass(frozen=True)
class Source:
    """One component of a production. Its score is loading × a common factor + a part of its own."""

    values: Array
    scores: Array
    loading: float
    tolerance: tuple[float, float]
    u: float
    step: float
    detection_limit: float

    @classmethod
    def random(cls, kind: str, loading: float, rng: np.random.Generator) -> Source:
        cdf, values = _distribution(kind, rng)
        scores = ndtri(np.clip(cdf(values), 1e-15, 1 - 1e-15))
        spread = np.ptp(np.interp([-1, 1], scores, values)) / 2
        beyond = 10 ** rng.uniform(-3, np.log10(0.05), 2)
        lower, upper = np.interp(ndtri(beyond) * [1, -1], scores, values)
        two_sided = kind in ("normal", "two-mode") and rng.random() < 0.5
        step = 10 ** np.floor(np.log10(spread / 2))
        censored = not two_sided and rng.random() < 0.5
        least = np.interp(ndtri(rng.uniform(0.05, 0.3)), scores, values)
        detection_limit = step * np.ceil(least / step) if censored else -np.inf
        tolerance = lower if two_sided else -np.inf, upper
        u = spread * rng.uniform(0.03, 0.15)
        return cls(values, scores, loading, tolerance, u, step, detection_limit)

    def component(self, name: str) -> rk.Component:
        return rk.Component(name, tolerance=self.tolerance, uncertainty=self.u)

    def results(self, factor: Array, rng: np.random.Generator) -> list[float | str]:
        own, errors = rng.standard_normal((2, len(factor)))
        scores = self.loading * factor + np.sqrt(1 - self.loading**2) * own
        readings = np.interp(scores, self.scores, self.values) + self.u * errors
        rounded = np.round(self.step * np.round(readings / self.step), 10)
        limit = self.detection_limit
        return [f"<{limit:g}" if x < limit else y for x, y in zip(readings, rounded, strict=True)]

    def chances(self, factor: Array) -> tuple[Array, Array, Array]:
        """P(conform), P(accept) and P(both), for each value of the common factor."""
        lower, upper = self.tolerance
        near = np.add.outer(self.tolerance, self.u * np.linspace(-7, 7, 281)).ravel()
        edges = np.unique(np.concatenate([self.values[::20], near[np.isfinite(near)]]))
        scores = np.interp(edges, self.values, self.scores) - self.loading * factor[:, None]
        mass = np.diff(ndtr(scores / np.sqrt(1 - self.loading**2)))
        x = (edges[1:] + edges[:-1]) / 2
        conforms = (lower < x) & (x < upper)
        accepted = ndtr((upper - x) / self.u) - ndtr((lower - x) / self.u)
        return mass @ conforms, mass @ accepted, mass @ (conforms * accepted)


def true_risks(sources: Sequence[Source]) -> Array:
    """The consumer's and the producer's. Given the common factor, components are independent."""
    factor, weights = np.polynomial.hermite_e.hermegauss(48)
    chances = np.prod([each.chances(factor) for each in sources], axis=0)
    conforms, accepted, both = chances @ weights / weights.sum()
    return np.array([accepted - both, conforms - both])


def history(
    sources: Sequence[Source], size: int, rng: np.random.Generator
) -> tuple[rk.Case, dict[str, list[float | str]]]:
    """A case without priors, and the results of so many batches."""
    case = rk.Case([each.component(f"x{i}") for i, each in enumerate(sources)])
    factor = rng.standard_normal(size)
    return case, {f"x{i}": each.results(factor, rng) for i, each in enumerate(sources)}


def trial(size: int, kind: str, components: int, seed: int) -> dict[str, object]:
    rng = np.random.default_rng([seed, size, KINDS.index(kind), components])
    loadings = rng.uniform(0.3, 0.9, components) * rng.choice([-1, 1, 1], components)
    sources = [Source.random(kind, each, rng) for each in loadings]
    case, table = history(sources, size, rng)
    fitted = rk.fit(case, table)
    interval = interval_of(fitted.case, risks=fitted.case.global_risks(rtol=0.02))
    true = true_risks(sources)
    holds = (interval["lower"] <= true) & (true <= interval["upper"])
    too_low = (10 * interval["risk"] < true).any()
    consumer = interval.loc["consumer"]
    return {
        "batches": size,
        "kind": kind,
        "a family fits": "yes" if kind in FAMILIES else "no",
        "components": components,
        "holds Rc": holds["consumer"],
        "holds Rp": holds["producer"],
        "Rc above": true[0] > consumer["upper"],
        "10× low": too_low,
        "and silent": too_low and not any(TOO_LOW in each for each in fitted.warnings),
        "upper/true": consumer["upper"] / true[0],
        "upper/lower": consumer["upper"] / max(consumer["lower"], 1e-300),
    }


def summary(trials: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Per cent of the histories; for the widths, medians."""
    groups = trials.groupby(by, sort=False)
    shares = 100 * groups[list(trials.select_dtypes(bool))].mean()
    medians = groups[["upper/true", "upper/lower"]].median()
    table = pd.concat([shares.round(1), medians.map("{:.3g}".format)], axis=1)
    table.insert(0, "histories", groups.size())
    return table


def speed() -> pd.DataFrame:
    """A fit with its interval, over the CPU time of starting Python and loading the library."""
    before = os.times()
    subprocess.run([sys.executable, "-c", "from riskkit import fit, report"], check=True)
    start_up, rows = sum(os.times()[2:4]) - sum(before[2:4]), []
    for size, components in itertools.product((30, 5000), (3, 20)):
        rng = np.random.default_rng(0)
        kinds = itertools.islice(itertools.cycle(FAMILIES), components)
        case, table = history([Source.random(kind, 0.5, rng) for kind in kinds], size, rng)
        start = time.process_time()
        rk.fit(case, table).interval()
        seconds = time.process_time() - start
        rows.append([size, components, seconds, seconds / start_up])
    return pd.DataFrame(rows, columns=["batches", "components", "seconds", "× start-up"]).round(2)


def main(histories: int = 10, first_seed: int = 0) -> None:
    seeds = range(first_seed, first_seed + histories)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rk.RiskWarning)
        plan = itertools.product(SIZES, KINDS, (1, 3), seeds)
        trials, times = pd.DataFrame(itertools.starmap(trial, plan)), speed()
    for by in (["a family fits", "batches"], ["kind"], ["components"]):
        print(summary(trials, by).to_string(), end="\n\n")
    print(times.to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--histories", type=int, default=10, help="for each size, kind and number of components"
    )
    parser.add_argument("--first-seed", type=int, default=0)
    main(**vars(parser.parse_args()))
