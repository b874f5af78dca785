"""Whether a family describes a sample: the Kolmogorov-Smirnov test, calibrated by simulation.

Tables of critical values assume known parameters. Here each simulated sample is rounded and
censored as the real one was, and refitted by one step of Fisher scoring, so the p-value allows
for all three.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..model.priors import Prior
from ..support.arrays import Array
from . import families
from .curves import QuantileCurves
from .estimation import LocalCoordinates
from .sample import Sample

SIGNIFICANCE = 0.05
SIMULATIONS = 399
CLASSES = 100  # of equal probability, at whose edges the test compares the distributions


@dataclass(frozen=True)
class Candidate:
    """A prior fitted to the results. A prior made of peaks has no p-value or BIC."""

    family: str
    parameters: Array
    distance: float = np.nan
    p_value: float = np.nan
    bic: float = np.nan

    @property
    def prior(self) -> Prior:
        return families.as_prior(self.family, self.parameters)

    @property
    def is_peaks(self) -> bool:
        return bool(np.isnan(self.p_value))

    @property
    def adequate(self) -> bool:
        return self.p_value > SIGNIFICANCE

    @property
    def p_text(self) -> str:
        """The p-value as text. It is a bound if no simulated sample fitted as badly."""
        sign = "≤ " if self.p_value < 1.5 / (SIMULATIONS + 1) else ""
        return f"{sign}{self.p_value:.2g}"


class _KaplanMeier:
    """Kaplan and Meier's distribution function of the results, known from `lowest` to `highest`.

    It is calculated from the top down, so a "<100" among results near 1 does no harm. `size` leaves
    out such results, whose limit is above the median.
    """

    def __init__(self, sample: Sample) -> None:
        middle = np.median(sample.exact)
        low, high = sample.below[sample.below <= middle], sample.above[sample.above >= middle]
        self.values, counts = np.unique(np.append(sample.exact, high), return_counts=True)
        up_to = counts.cumsum() + np.searchsorted(np.sort(sample.below), self.values, side="right")
        # The share below each of the values, and then 1.
        self.below = np.append(np.cumprod((1 - counts / up_to)[::-1])[::-1], 1.0)
        self.size, self.highest = counts.sum() + len(low), high.min(initial=np.inf)
        self.lowest = max(low.max(initial=-np.inf), sample.near_zero or -np.inf)

    def known(self, edges: Array) -> Array:
        return np.unique(edges[(self.lowest <= edges) & (edges <= self.highest)])

    def at(self, edges: Array) -> Array:
        return self.below[np.searchsorted(self.values, edges)]


def distance(family: str, p: Array, sample: Sample, above: float = -np.inf) -> float:
    """The largest gap between the fitted and the observed distribution function."""
    observed, x = _KaplanMeier(sample), np.unique(sample.exact[sample.exact >= above])
    edges = observed.known(np.concatenate([x - sample.half_step, x + sample.half_step]))
    return float(np.abs(observed.at(edges) - families.tail(family, p, edges)).max(initial=0))


def _class_edges(family: str, p: Array, sample: Sample, observed: _KaplanMeier) -> Array:
    """The edges of classes of equal probability, where the observed distribution is known."""
    levels = ndtri(np.arange(1, CLASSES) / CLASSES)
    edges = QuantileCurves.of(family, p[None]).quantiles(levels)[0]
    ends = np.clip([observed.lowest, observed.highest], *observed.values[[0, -1]])
    edges = np.append(edges, ends)
    if step := sample.step:  # only halfway between rounded results is the function known
        origin = np.sort(sample.exact)[len(sample.exact) // 2] + step / 2
        edges = origin + step * np.round((edges - origin) / step)
    return observed.known(edges)


def p_value(family: str, p: Array, sample: Sample) -> float:
    """The share of simulated samples whose K-S distance is at least that of the results."""
    observed, near, step = _KaplanMeier(sample), LocalCoordinates(family, p, sample), 1e-4
    edges = _class_edges(family, p, sample, observed)
    fitted = families.tail(family, p, edges)
    shares = np.maximum(np.diff(fitted, prepend=0, append=1), 1e-12)
    shares /= shares.sum()
    counts = np.random.default_rng(0).multinomial(observed.size, shares, SIMULATIONS)
    excess = counts / observed.size - shares
    # Refit each sample: remove the part of its excess that the parameters explain (least squares).
    moved = families.tail(family, near.at(step * np.eye(near.size)), edges)
    slopes = np.diff((moved - fitted) / step, prepend=0, append=0)
    weight = 1 / np.sqrt(shares)
    excess -= (excess * weight) @ np.linalg.pinv(slopes * weight, 1e-6) @ slopes
    simulated = np.abs(excess.cumsum(axis=1)).max(axis=1)
    gap = np.abs(observed.at(edges) - fitted).max(initial=0)
    if np.count_nonzero(shares > 1e-6) <= near.size + 1:  # the fit can match any such counts
        return 1.0 if gap < 1 / np.sqrt(observed.size) else 1 / (SIMULATIONS + 1)
    return float(((simulated >= gap).sum() + 1) / (SIMULATIONS + 1))
