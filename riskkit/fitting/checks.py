"""Checks of fitted priors against their results, and the warnings that follow."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from ..case import Case
from ..model.history import FEWEST
from ..model.model import members
from ..model.uncertainty import Systematic
from ..risks.checks import limits_of
from ..risks.measurand import measurands_of
from ..risks.readings import Readings
from ..risks.simulation import simulate
from ..support.arrays import Array
from ..support.errors import InputError, collected, listed
from ..support.messages import Message, merged
from . import families
from .adequacy import SIGNIFICANCE, Candidate
from .batches import Batches
from .sample import Sample

FEW = 20  # results
MOSTLY_KNOWN = 0.7  # the share of results, uncensored and above 0, that correlations need
PILE = 0.1  # the share at the lowest result that suggests a threshold
STRAYS = 0.05  # of a pile, which may lie below it
MOST_NEGATIVE = 0.1  # of a prior, for results that are not negative
LARGE_U = 1 / 3  # of the spread: u then makes up a tenth of the variance
MOST_CUT = 0.02  # of a prior, by the range
UNEXPECTED = 0.01  # the p-value of the number of results beyond one component's limits
ITEMS, SLIGHT_GAP = 10_000, 0.015  # so many simulated items give P(conform) to within this


def _unexpected_count(least: int, most: int, size: int, chance: float, level: float) -> bool:
    """Whether a binomial test at this level rejects every count from `least` to `most`."""
    tails = stats.binom.cdf(most, size, chance), stats.binom.sf(least - 1, size, chance)
    return bool(min(tails) < level / 2)


def _range(case: Case, name: str) -> tuple[float, float]:
    lower, upper = case[name].range
    if case.balance and case.names.index(name) in members(case):
        return max(lower, 0), min(upper, case.balance.total)
    return lower, upper


def _cut(batches: Batches, k: int, fit: Candidate) -> float:
    """The share of the fitted prior that lies outside the component's range."""
    return families.outside(fit.family, fit.parameters, *_range(batches.case, batches.names[k]))


def _beyond(batches: Batches, k: int, fit: Candidate) -> tuple[int, float, bool]:
    """How many results are beyond the limits, how many the fit expects, and if these disagree."""
    name, sample = batches.names[k], batches.samples[k]
    (lower, upper), (least, most) = batches.case[name].tolerance, _range(batches.case, name)
    seen = int(((sample.upper < lower) | (sample.lower > upper)).sum())
    # A result may have been rounded onto a limit from beyond it, though not onto a lower one of 0.
    half = sample.step / 2
    within = ((sample.lower - half >= lower) | (lower == 0)) & (sample.upper + half <= upper)
    possible = max(seen, len(sample) - int(within.sum()))
    cut = _cut(batches, k, fit)
    share = families.outside(fit.family, fit.parameters, max(lower, least), min(upper, most))
    share = max(share - cut, 0.0) / max(1 - cut, 1e-12)
    mismatch = _unexpected_count(seen, possible, len(sample), share, UNEXPECTED)
    return seen, share * len(sample), mismatch


def faults(batches: Batches, k: int, fit: Candidate) -> tuple[bool, bool]:
    """Whether a fit is wrong about the share beyond the limits, and whether it is impossible."""
    positive = batches.samples[k].positive
    negative = families.outside(fit.family, fit.parameters, 0, np.inf) if positive else 0.0
    return _beyond(batches, k, fit)[2], _cut(batches, k, fit) > MOST_CUT or negative > MOST_NEGATIVE


def component_warnings(batches: Batches, fits: Sequence[Candidate]) -> list[Message]:
    """The warnings about each component's results and fit."""
    return merged(
        each.changed(fact="{subjects}: " + each.fact, kind="fit", subject=name)
        for k, (name, fit) in enumerate(zip(batches.names, fits, strict=True))
        for each in map(Message.of, (*_about_results(batches, k), *_about_fit(batches, k, fit)))
    )


def _sparse_text(sample: Sample) -> str:
    zeros, censored = np.count_nonzero(sample.exact == 0), len(sample.below)
    if zeros or censored:
        kinds = " or ".join(word for word, count in (("0", zeros), ("censored", censored)) if count)
        return f"{zeros + censored} of {len(sample)} results are {kinds}"
    values = " or ".join(f"{each:g}" for each in np.unique(sample.exact))
    return f"all {len(sample)} results are {values}"


def _about_results(batches: Batches, k: int) -> Iterator[str]:
    """Warn of missing, few or censored results, and of many equal ones at the low end."""
    sample = batches.samples[k]
    if absent := len(batches) - len(sample):
        yield f"{absent} of {len(batches)} results are missing; the fit uses the rest."
    if len(sample) < FEW:
        yield Message(f"{len(sample)} results say little about the tails.", "See the interval.")
    if sample.sparse:
        return
    known = np.count_nonzero(sample.exact >= (sample.near_zero or -np.inf)) / len(sample)
    if known < MOSTLY_KNOWN and len(batches.names) > 1:
        yield (
            f"over {1 - MOSTLY_KNOWN:.0%} of the results are censored or 0, which weakens the "
            "correlations."
        )
    x, counts = np.unique(sample.exact, return_counts=True)
    top = counts.argmax()
    value, share = round(x[top] + batches.biases[k], 12), counts[top] / len(sample)
    at_the_bottom = counts[:top].sum() + len(sample.below) <= STRAYS * counts[top]
    stands_out = share > PILE and counts[top] > max(FEWEST, 1.5 * np.sort(counts)[-2])
    if at_the_bottom and stands_out and value != 0:
        remedy = "If that is a code for a missing value, read the table with {missing}."
        if value > 0:
            remedy = f'If that is a reporting threshold, write them as "<{value:g}".'
        fact = f"{share:.0%} of the results equal {value:g}, at their low end."
        yield Message(fact, remedy, examples={"missing": [f"{value:g}"]})


def _about_fit(batches: Batches, k: int, fit: Candidate) -> Iterator[str]:
    """Warn of a fit that is not adequate, depends on u, or is wrong at the limits or the range."""
    kept = " No uncertainty is removed from it." if batches.remove_uncertainty else ""
    if batches.samples[k].sparse:
        yield (
            f"{_sparse_text(batches.samples[k])}, so no distribution can be fitted. The prior has "
            f"a narrow peak at each result, and only the interval allows for other batches.{kept}"
        )
        return
    look = "Look at the Q-Q plot near the limits, and for mixed products or a reporting threshold."
    if fit.is_peaks:
        yield Message(
            "no distribution tried is adequate and keeps to the possible values, so the prior "
            f"copies the results in peaks.{kept}",
            look,
        )
    elif not fit.adequate:
        yield Message("no distribution tried is adequate, and the best is used.", look)
    if (ratio := np.sqrt(batches.measurement_share(k, fit))) > LARGE_U:
        fact = f"u is {ratio:.2g} times the spread of the results, so the prior"
        if batches.remove_uncertainty:
            yield f"{fact} depends on u being right."
        else:
            remedy = "Consider {remove_uncertainty}."
            yield Message(f"{fact} is too wide.", remedy, examples={"remove_uncertainty": True})
    uncertainty = batches.case[batches.names[k]].uncertainty
    if ratio and batches.remove_uncertainty and uncertainty and uncertainty.shared != Systematic():
        yield Message(
            "the systematic part of u was removed too, as it would be for sampling, which differs "
            "from batch to batch. If all batches shared it, as they may a calibration, the prior "
            "is too narrow.",
            "In that case fit without that part, and add it afterwards.",
        )
    seen, expected, mismatch = _beyond(batches, k, fit)
    if mismatch:
        yield (
            f"{seen} of {len(batches.samples[k])} results lie beyond the tolerance limits, where "
            f"the fit expects {expected:.3g}. The global risks may be off by as much."
        )
    if (cut := _cut(batches, k, fit)) > MOST_CUT:
        yield f"the range cuts {cut:.0%} off the fitted prior, which the fit does not allow for."


def _count_within(least: Array, most: Array, limits: Array) -> int:
    return int(((limits[:, 0] <= least) & (most <= limits[:, 1])).all(axis=1).sum())


def conformance_warnings(
    fitted: Case, batches: Batches, fits: Sequence[Candidate], readings: Readings
) -> list[str]:
    """A warning, with its cause, if the share of batches within all limits is not the fit's."""
    tolerance = limits_of(fitted)[0]
    limited = np.isfinite(tolerance).any(axis=1)
    bias = np.array([each.bias for each in measurands_of(fitted)])
    least, most = ((end - bias)[:, limited] for end in readings.bounds())
    complete = ~np.isnan(least).any(axis=1)
    least, most, limits = least[complete], most[complete], tolerance[limited]
    try:
        with collected():
            items = simulate(fitted, ITEMS)
    except InputError as error:
        return [f"The fit's P(conform) is not checked, since {Message.of(error).stated}"]
    # The priors describe the results themselves, unless the errors were taken out of them.
    values = items.readings - bias if batches.remove_uncertainty else items.true_values
    values = values.to_numpy()[:, limited]
    share = (_count_within(values, values, limits) + 0.5) / (ITEMS + 1)
    surely, possibly = _count_within(least, most, limits), _count_within(most, least, limits)
    gap = max(surely - share * len(least), share * len(least) - possibly)
    slight = gap <= max(SLIGHT_GAP * len(least), 1)
    if slight or not _unexpected_count(surely, possibly, len(least), share, SIGNIFICANCE):
        return []
    fact = (
        f"The fit gives a P(conform) of about {share:.2f}, but {surely} of {len(least)} batches "
        f"({surely / len(least):.2f}) are within all tolerance limits: {_cause(batches, fits)}. "
        "That is usual where products are mixed."
    )
    return [Message(fact, "Fit each product on its own.", kind="fit")]


def _cause(batches: Batches, fits: Sequence[Candidate]) -> str:
    """The likeliest reason why the fit's P(conform) differs from the observed share."""
    named = list(enumerate(zip(batches.names, fits, strict=True)))
    if wrong := [name for k, (name, fit) in named if _beyond(batches, k, fit)[2]]:
        return f"the fit does not follow the results of {listed(wrong)} at the limits"
    if batches.case.balance and batches.case.balance.model == "closure":
        return (
            "closure rescales the priors, since no correlation keeps their sum as steady as it "
            "is in the results"
        )
    if cut := [name for k, (name, fit) in named if _cut(batches, k, fit) > MOST_CUT]:
        return f"the range cuts the prior of {listed(cut)}"
    return "the components depend on each other in a way that correlations do not describe"
