"""Which prior a component gets."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from ..model.history import FEWEST, FITTED_FAMILIES
from ..support.errors import InputError, at, choice
from . import adequacy, checks
from .adequacy import Candidate
from .batches import Batches
from .peaks import can_copy

FAR_OFF = 0.05  # a K-S distance; a family that is nearer is kept, adequate or not, for its tails
LEAST_SHAPE = 0.05  # of a gamma prior; below it, much of the mass is nearer 0 than floats reach


@dataclass(frozen=True)
class FamilyChoice:
    chosen: Candidate
    tried: list[Candidate]


def _allowed(batches: Batches, k: int, wanted: str | None) -> list[str]:
    sample = batches.samples[k]
    if wanted is None:
        return [each for each in FITTED_FAMILIES if adequacy.allows(sample, each)]
    if adequacy.allows(sample, wanted):
        return [wanted]
    need = f"results above 0, or close to it, and the lowest is {sample.values.min():g}"
    if wanted == "mixture":
        need = f"{adequacy.FEWEST_FOR_MIXTURE} or more uncensored results, with 5 different values"
    raise InputError(f"a {wanted} fit needs {need}; choose another distribution.")


def prior_for(batches: Batches, k: int, wanted: str | None) -> FamilyChoice:
    """The best family, or the one that is `wanted`; peaks where none describes the results."""
    name, sample = batches.names[k], batches.samples[k]
    if len(sample) < FEWEST:
        raise InputError(f"{name!r} has {len(sample)} results; a fit needs at least {FEWEST}.")
    with at(repr(name)):
        if wanted is not None:
            choice("distribution", wanted, FITTED_FAMILIES)
        if sample.sparse:
            peaks = batches.peaks(k)
            return FamilyChoice(peaks, [peaks])
        faults, tolerance = partial(checks.faults, batches, k), batches.case[name].tolerance
        best, tried = adequacy.choose(sample, _allowed(batches, k, wanted), tolerance, faults)
    misses_limits, impossible = faults(best)
    poor = impossible or (not best.adequate and (best.distance > FAR_OFF or misses_limits))
    unusable = best.family == "gamma" and best.parameters[0] < LEAST_SHAPE
    if (poor or unusable) and wanted is None and can_copy(sample):
        peaks = batches.peaks(k)
        if unusable or (faults(peaks), peaks.distance) < (faults(best), best.distance):
            return FamilyChoice(peaks, [*tried, peaks])
    return FamilyChoice(best, tried)
