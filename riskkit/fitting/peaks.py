"""A mixture of several normal peaks, as the prior of results that no family describes.

Such results are nearly all zero, all censored, constant, or from mixed products. The prior has no
tails beyond the results, so its interval allows for batches not yet seen.
"""

import numpy as np

from ..model.component import Component
from ..model.history import FEWEST, PastUncertainty
from ..model.priors import Prior
from ..support.arrays import Array
from ..support.errors import InputError
from .adequacy import Candidate, distance
from .estimation import fit_mixture
from .families import parameters_of, parts
from .sample import Sample

COARSEST = 20  # times u: a wider gap between two results is no rounding step
MOST_PEAKS = 6  # beside those of zeros and censored results; each slows the calculation of risks
FEWEST_TO_A_PEAK = 5  # results, on average
CLOSE = 0.6  # √n times the K-S distance: a family that is right comes this close half of the time
_NO_SCALE = 1e-6  # where neither results nor u give a size, of the limit or else of the unit


def is_peaks(prior: Prior, sample: Sample) -> bool:
    """Whether this module made the fitted prior; the family of mixtures has just two parts."""
    return sample.sparse or len(prior.parameters.get("weights", ())) > 2


def peaks_text(fit: Candidate) -> str:
    """A short description of the peaks. The prior's own text would list every one."""
    if fit.family == "normal":
        return str(fit.prior)
    means = parts(fit.parameters)[1]
    return f"mixture: {len(means)} peaks, from {means.min():.3g} to {means.max():.3g}"


def peaks_prior(sample: Sample, component: Component, scatter: PastUncertainty) -> Candidate:
    """Fit peaks to the results. The sample must be sparse, or one that `allows_peaks`."""
    if sample.sparse:
        _check_censoring(sample, component)
    low, rest = _low_peaks(sample, component, scatter)
    if sample.sparse:
        p = _joined(low, _single_peaks(rest, sample.step, scatter))
        return Candidate("mixture", p) if len(p) > 3 else Candidate("normal", p[1:])
    measured, fits = Sample(rest, rest), []
    fewest = max(3 - low.shape[1], 1)
    for count in range(fewest, np.clip(len(rest) // FEWEST_TO_A_PEAK, fewest, MOST_PEAKS) + 1):
        p = _joined(low, _smooth_peaks(measured, count, sample.positive))
        fits.append(Candidate("mixture", p, distance("mixture", p, sample, rest.min())))
        if fits[-1].distance < CLOSE / np.sqrt(len(sample)):
            break
    return min(fits, key=lambda each: each.distance)


def allows_peaks(sample: Sample) -> bool:
    """Whether peaks can be fitted. "<L" lies between 0 and L, but ">L" may be anywhere."""
    enough = len(sample) >= 4 * FEWEST_TO_A_PEAK
    varied = bool(np.count_nonzero(np.unique(sample.exact)) >= FEWEST)
    placed = not len(sample.above) and (sample.positive or not len(sample.below))
    return enough and varied and placed


def _joined(*peaks: Array) -> Array:
    """A mixture's parameters, from peaks as rows of counts, means and standard deviations."""
    counts, means, sds = np.hstack(peaks)
    return np.concatenate([counts / counts.sum(), means, sds])


def _low_peaks(
    sample: Sample, component: Component, scatter: PastUncertainty
) -> tuple[Array, Array]:
    """The peaks of zeros and of results below a detection limit, and the other results.

    Each fills the span from 0 to its top, to three standard deviations either side.
    """
    zero = _zero_top(sample, component, scatter)
    low = sample.exact == 0
    if sample.near_zero and not sample.sparse:
        # What the measurement cannot tell from 0 needs no peaks of its own.
        limits = [each / 3 for each in component.tolerance if each > 0]
        third_greatest = np.unique(sample.exact)[-3:][0]
        zero = max(sample.near_zero, min(scatter.absolute, third_greatest, *limits))
        low = sample.exact < zero
    elif not sample.sparse:
        low[:] = False
    tops = np.append(np.where(sample.below > 0, sample.below, zero), np.full(low.sum(), zero))
    # Many different detection limits share a peak if they are within a factor of about two.
    classes = np.unique(np.round(np.log2(tops)), return_inverse=True)[1]
    counts = np.bincount(classes)
    tops = np.bincount(classes, tops) / counts
    return np.array([counts, tops / 2, tops / 6]), sample.exact[~low]


def _single_peaks(values: Array, step: float, scatter: PastUncertainty) -> Array:
    """A peak for each different value, as wide as its uncertainty or its rounding."""
    x, counts = np.unique(values, return_counts=True)
    u = np.hypot(scatter.absolute, (scatter.relative + np.log(scatter.factor)) * x)
    rounding = np.where(step < COARSEST * u, step / np.sqrt(12), 0)
    return np.array([counts, x, np.maximum(u, rounding)])


def _smooth_peaks(sample: Sample, count: int, positive: bool) -> Array:
    """Fit `count` peaks by expectation-maximisation, starting from equal groups of cells."""
    groups = np.array_split(np.sort(sample.cells.middle), min(count, len(sample.cells.middle)))
    start = np.array([[1 / len(groups), each.mean(), np.ptp(each) / 2] for each in groups])
    weights, means, sds = parts(fit_mixture(start.T.ravel(), sample, 60, positive))
    return np.array([weights * len(sample), means, sds])


def _zero_top(sample: Sample, component: Component, scatter: PastUncertainty) -> float:
    """The greatest value that reads as 0: half a rounding step, and at most u."""
    sizes = [sample.step / 2, scatter.absolute, *(np.abs(sample.exact) / 2)]
    limits = [abs(each) for each in component.tolerance if np.isfinite(each) and each]
    return min((each for each in sizes if each > 0), default=_NO_SCALE * min(limits, default=1))


def _check_censoring(sample: Sample, component: Component) -> None:
    """Refuse results that do not say on which side of a limit the batches lie."""
    few = f"there are fewer than {FEWEST} different uncensored results"
    if len(sample.above):
        raise InputError(
            f'{few}, and ">{sample.above.min():g}" does not say how large the others are; '
            "measure those batches again in a wider range, or leave the component out."
        )
    for limit in component.tolerance:
        if 0 < limit < sample.below.max(initial=0):
            raise InputError(
                f'{few}, and "<{sample.below.max():g}" does not say on which side of the '
                f"tolerance limit {limit:g} a batch lies; measure with a lower detection limit, "
                "or leave the component out."
            )


def draw_peaks(
    prior: Prior, component: Component, size: float, count: int, rng: np.random.Generator
) -> Array:
    """Draw the parameters of mixtures from their posterior, given `size` batches.

    Each mixture has one more part, at a limit, for batches of a kind not yet seen. Its weight is
    that of half a batch (Jeffreys), and of half of each peak that was seen only once.
    """
    p = parameters_of(prior)
    weights, means, sds = parts(p if prior.distribution == "mixture" else np.append(1.0, p))
    batches, shape = weights * size, (count, len(weights))
    shares = rng.dirichlet(np.append(batches, 0.5 + 0.5 * np.sum(batches < 1.5)), count)
    dof = batches + 3  # so that the width of a single result's peak stays of its order
    own_sds = sds * np.sqrt(dof / rng.chisquare(dof, shape))
    own_means = means + own_sds * rng.standard_normal(shape) / np.sqrt(batches + 1)
    limits = [each for each in component.tolerance if np.isfinite(each) and each != 0]
    centres = rng.choice(limits or [(means + sds).max()], count)[:, None]
    # As wide as half the way to the nearest peak, and no narrower than that peak.
    widths = np.maximum(np.abs(centres - means) / 2, sds).min(axis=1, keepdims=True)
    return np.hstack([shares, own_means, centres, own_sds, widths])
