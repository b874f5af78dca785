"""Which prior a component gets."""

import numpy as np

from ..model.history import FEWEST, FITTED_FAMILIES
from ..model.interval import Interval
from ..support.arrays import Array
from ..support.errors import InputError, at, choice
from . import checks, families
from .adequacy import Candidate, distance, p_value
from .batches import Batches
from .curves import QuantileCurves
from .estimation import estimate, log_likelihood
from .peaks import allows_peaks
from .sample import Sample

# Differences in BIC (Kass and Raftery, J. Am. Stat. Assoc. 90 (1995) 773)
BIC_EQUAL, BIC_STRONG = 2.0, 6.0
FEWEST_FOR_MIXTURE = 20  # uncensored results, for its five parameters
FAR_OFF = 0.05  # a K-S distance; a family that is nearer is kept, adequate or not, for its tails
LEAST_SHAPE = 0.05  # of a gamma prior; below it, much of the mass is nearer 0 than floats reach


def _allows(sample: Sample, family: str) -> bool:
    if family == "mixture":
        return len(sample.exact) >= FEWEST_FOR_MIXTURE and len(np.unique(sample.exact)) >= 5
    return family == "normal" or sample.positive


def _allowed(sample: Sample, wanted: str | None) -> list[str]:
    if wanted is None:
        return [each for each in FITTED_FAMILIES if _allows(sample, each)]
    if _allows(sample, wanted):
        return [wanted]
    need = f"results above 0, or close to it, and the lowest is {sample.values.min():g}"
    if wanted == "mixture":
        need = f"{FEWEST_FOR_MIXTURE} or more uncensored results, with 5 different values"
    raise InputError(f"a {wanted} fit needs {need}; choose another distribution.")


def _bic(family: str, p: Array, sample: Sample) -> float:
    """The Bayesian information criterion, from densities: each cell's probability per width."""
    widths = np.where(sample.cells.width > 0, sample.cells.width, 1.0)
    log = log_likelihood(family, p, sample) - np.log(widths) @ sample.cells.counts
    return float(families.FREE_PARAMETERS[family] * np.log(len(sample)) - 2 * log)


def _tail_weight(fit: Candidate, tolerance: Interval) -> tuple[float, float]:
    """The share beyond the limits, and the quantile at 3 sd for a component without limits."""
    far = QuantileCurves.of(fit.family, fit.parameters[None]).quantiles(np.array([3.0]))
    return families.outside(fit.family, fit.parameters, *tolerance), far[0, 0]


def _best_family(batches: Batches, k: int, allowed: list[str]) -> tuple[Candidate, list[Candidate]]:
    """The simplest family that is adequate and has no other fault, and all that were tried.

    If there is none, the faults count in their order, and then the BIC.
    """
    sample, tolerance = batches.samples[k], batches.case[batches.names[k]].tolerance
    tried: list[Candidate] = []
    faults_of: dict[str, tuple[bool, ...]] = {}
    for tier in families.TIERS:
        # The test is weak in the tails, so a later family is also tried if its BIC is far lower.
        sound = [each.bic for each in tried if not any(faults_of[each.family])]
        for name in (each for each in tier if each in allowed):
            p = estimate(name, sample)
            if (bic := _bic(name, p, sample)) < min(sound, default=np.inf) - BIC_STRONG:
                new = Candidate(name, p, distance(name, p, sample), p_value(name, p, sample), bic)
                tried.append(new)
                faults_of[name] = not new.adequate, *checks.faults(batches, k, new)
    best = min(tried, key=lambda each: (faults_of[each.family], each.bic))
    # Of families that fit equally well, take the one with most beyond the limits.
    alike = [each for each in tried if faults_of[each.family] == faults_of[best.family]]
    equals = [each for each in alike if each.bic < best.bic + BIC_EQUAL]
    return max(equals, key=lambda each: _tail_weight(each, tolerance)), tried


def prior_for(batches: Batches, k: int, wanted: str | None) -> tuple[Candidate, list[Candidate]]:
    """Choose the prior of component k, and list all that were tried.

    It is the family that is `wanted`, or the best family, or peaks if no family fits the results.
    """
    name, sample = batches.names[k], batches.samples[k]
    if len(sample) < FEWEST:
        raise InputError(f"{name!r} has {len(sample)} results; a fit needs at least {FEWEST}.")
    with at(repr(name)):
        if wanted is not None:
            choice("distribution", wanted, FITTED_FAMILIES)
        if sample.sparse:
            peaks = batches.peaks(k)
            return peaks, [peaks]
        best, tried = _best_family(batches, k, _allowed(sample, wanted))
    misses_limits, impossible = faults = checks.faults(batches, k, best)
    poor = impossible or (not best.adequate and (best.distance > FAR_OFF or misses_limits))
    unusable = best.family == "gamma" and best.parameters[0] < LEAST_SHAPE
    if (poor or unusable) and wanted is None and allows_peaks(sample):
        peaks = batches.peaks(k)
        if unusable or (checks.faults(batches, k, peaks), peaks.distance) < (faults, best.distance):
            return peaks, [*tried, peaks]
    return best, tried
