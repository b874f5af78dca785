"""Random draws of the priors and correlations that may have produced a history.

Within a family the parameters follow their posterior. The families are weighted by Akaike's
criterion (Buckland, Burnham and Augustin, Biometrics 53 (1997) 603). Unless the user fixed the
family, each prior also has factors for its density next to the limits.

A wrong decision needs a true value within about u of a limit. At that scale a real production has
clusters and gaps that no family follows. So the density in a window on each side of the limit is
the prior's times an unknown factor. The factor has a gamma distribution with mean 1 and shape a.
If the window holds n results where the prior expects m, its posterior is Gamma(a + n) / (a + m).
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special
from scipy.stats import qmc

from ..model.component import Component
from ..model.history import FEWEST, FITTED_FAMILIES, History, Record
from ..model.model import Model, matrices
from ..risks.measurand import measurands_of
from ..support.arrays import Array
from . import families
from .curves import QuantileCurves
from .estimation import LocalCoordinates, estimate, log_likelihood
from .peaks import draw_peaks, is_peaks
from .sample import Sample, rounding

SIDE = 24
DRAWS = SIDE**2  # 14 lie beyond each end of a 95 % interval
PROPOSALS = 1024
PROPOSAL_DOF = 5  # of Student's t, whose tails cover a skewed posterior
# Three families have a light upper tail. These prior odds make a heavy tail as likely.
PRIOR_ODDS = {"lognormal": 3.0}
# The shape a is not known either. With the first a window is often empty, and with the second the
# factor is mostly between 0.5 and 1.5.
ROUGHEST, SMOOTHEST = 0.125, 4.0
NEAREST = 4  # different results, which show the rounding step at a limit


@dataclass(frozen=True)
class Productions:
    """Possible productions. The first is the fitted case, and the `DRAWS` others are drawn."""

    priors: dict[int, QuantileCurves]  # by component
    roots: Array  # (production, component, component); root @ root.T is the correlation
    # By component and side (-1 or 1): (production, window), first the one inside the limit.
    factors: dict[tuple[int, int], Array] = field(default_factory=dict)


def draw_productions(case: Model, history: History) -> Productions:
    """Draw the correlations, each component's priors, and the density factors at its limits."""
    rng, records = np.random.default_rng(0), {each.name: each for each in history.component}
    independent = 1 - history.repeats / history.batches
    size = independent * float(np.median([each.size for each in history.component]))
    correlation = matrices(case)[0]
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    drawn = root @ _inverse_wishart_roots(len(root), max(size, FEWEST), rng)
    sds = np.linalg.norm(drawn, axis=2)
    means = (drawn @ rng.standard_normal((DRAWS, len(root), 1)))[..., 0]
    explained = 1 - 1 / (vectors**2 @ (1 / np.maximum(values, 1e-9)))
    priors, factors = {}, {}
    for i, component in enumerate(case.components):
        if not (record := records.get(component.name)):
            continue
        assert component.prior
        own = families.parameters_of(component.prior)[None]
        first = QuantileCurves.of(component.prior.distribution, own)
        sample = Sample(*record.ends())
        batches = max(independent * len(sample), FEWEST)
        fits, others = _draw_priors(component, record, sample, batches, rng)
        order, others = _rank_matched(others, means[:, i], sds[:, i], explained[i])
        priors[i] = QuantileCurves.joined([first, others])
        sides = np.transpose([[*component.tolerance], component.accepted_readings])
        for outward, limits in zip((-1, 1), sides, strict=True):
            if np.isfinite(limits[0]) and not record.distribution:
                u = measurands_of(case)[i].u_at(limits[0])
                edges = _window_edges(sample, outward, limits, u)
                expected = np.vstack([np.diff(families.tail(*each, edges)) for each in fits])
                found = _density_factors(expected[order], sample, batches, edges, rng)
                factors[i, outward] = np.vstack([[1, 1], found[:, ::outward]])
    return Productions(priors, np.concatenate([root[None], drawn / sds[..., None]]), factors)


def _inverse_wishart_roots(order: int, size: float, rng: np.random.Generator) -> Array:
    """Roots of the covariance of uncorrelated scores, given `size` batches (Bartlett's method)."""
    factors = np.tril(rng.standard_normal((DRAWS, order, order)), -1)
    diagonal = np.arange(order)
    dof = size + order - 2 - diagonal  # which leaves each variance size - 1 of its own
    factors[:, diagonal, diagonal] = np.sqrt(rng.chisquare(dof, (DRAWS, order)))
    return np.linalg.inv(factors).transpose(0, 2, 1)


def _rank_matched(
    priors: QuantileCurves, means: Array, sds: Array, explained: float
) -> tuple[Array, QuantileCurves]:
    """Reorder the priors so that their centres and widths rank as `means` and `sds` do.

    The estimates of correlated components have correlated errors. Without this step, a sum of
    components that nearly cancel would get far too wide an interval. No order matches both ranks
    exactly, so each prior is also moved the rest of the way, by the share of its variance that the
    other components have `explained`. Returns the order and the new priors.
    """
    lowest, low, high, highest = priors.quantiles(np.array([-2, -1, 1, 2])).T
    width, centre = highest - lowest, (low + high) / 2
    slope = np.cov(centre, width)[0, 1] / (width.var() or 1)  # skewed priors widen as they rise
    offset = centre - slope * width
    order = _nested_order(width, offset)[_nested_order(sds, means).argsort()]
    priors, width, centre, offset = priors[order], width[order], centre[order], offset[order]
    wider = explained * (np.sort(width)[sds.argsort().argsort()] - width)
    higher = explained * (np.sort(offset)[means.argsort().argsort()] - offset) + slope * wider
    stretch = wider / np.where(width > 0, width, np.inf)
    values = priors.values + higher[:, None] + stretch[:, None] * (priors.values - centre[:, None])
    return order, QuantileCurves(priors.scores, np.maximum(values, priors.values.min()))


def _nested_order(first: Array, second: Array) -> Array:
    """The order by groups of the first, and within each group by the second."""
    groups = first.argsort().reshape(SIDE, SIDE)
    return np.take_along_axis(groups, second[groups].argsort(axis=1), axis=1).ravel()


def _draw_priors(
    component: Component, record: Record, sample: Sample, size: float, rng: np.random.Generator
) -> tuple[list[tuple[str, Array]], QuantileCurves]:
    """Draw `DRAWS` distributions of one component's results, and those of its true values."""
    assert component.prior
    if is_peaks(component.prior, sample):
        p = draw_peaks(component.prior, component, size, DRAWS, rng)
        return [("mixture", p)], QuantileCurves.of("mixture", p)
    names = [record.distribution] if record.distribution else FITTED_FAMILIES
    names = [name for name in names if sample.positive or name not in families.POSITIVE]
    fits = {name: estimate(name, sample) for name in names}
    weight = size / len(sample)
    support = [
        weight * log_likelihood(name, p, sample)
        - families.FREE_PARAMETERS[name]
        + np.log(PRIOR_ODDS.get(name, 1.0))
        for name, p in fits.items()
    ]
    counts = np.bincount(_resampled(np.array(support), DRAWS), minlength=len(fits))
    drawn, curves = [], []
    for (name, centre), count in zip(fits.items(), counts, strict=True):
        if count:
            p = _posterior(LocalCoordinates(name, centre, sample), weight, count, rng)
            drawn.append((name, p))
            # None, some or all of u² is in the results' variance, unless the user said all.
            share = np.ones(count) if record.removed else np.clip(rng.uniform(-1, 2, count), 0, 1)
            p = families.without_errors(name, p, record.scatter, share)
            curves.append(QuantileCurves.of(name, p))
    return drawn, QuantileCurves.joined(curves)


def _resampled(log_weights: Array, count: int) -> Array:
    """Indices in proportion to the weights, as evenly as can be."""
    levels = (np.arange(count) + 0.5) / count
    return np.searchsorted(special.softmax(log_weights).cumsum(), levels)


def _posterior(
    near: LocalCoordinates, weight: float, count: int, rng: np.random.Generator
) -> Array:
    """Parameters drawn by importance sampling from a t distribution about the peak."""
    points = qmc.Sobol(near.size + 1, seed=rng).random(PROPOSALS).clip(1e-9, 1 - 1e-9)
    radius = np.sqrt(PROPOSAL_DOF / special.chdtri(PROPOSAL_DOF, points[:, :1]))
    y = special.ndtri(points[:, 1:]) * radius
    y = y[y[:, -1].argsort()]  # in order of width, so that resampling is even in it
    t = y @ _scale(near, weight).T
    proposal = -(PROPOSAL_DOF + near.size) / 2 * np.log1p((y * y).sum(axis=1) / PROPOSAL_DOF)
    return near.at(t[_resampled(near.log_density(t, weight) - proposal, count)])


def _scale(near: LocalCoordinates, weight: float) -> Array:
    """A root of the covariance of the normal distribution that has the posterior's curvature."""
    step = 0.3 / np.sqrt(weight * len(near.sample))
    one, other = step * np.eye(near.size)[:, None], step * np.eye(near.size)[None]
    corners = np.array([one + other, -one - other, one - other, other - one])
    both, neither, first, second = near.log_density(corners, weight)
    curvatures, axes = np.linalg.eigh((first + second - both - neither) / (4 * step**2))
    return axes / np.sqrt(np.maximum(curvatures, 0.5))  # a flat direction gets a unit's width


def _window_edges(sample: Sample, outward: int, limits: Array, u: float) -> Array:
    """The three rising edges of the windows, from one side's tolerance and acceptance limit.

    Each window takes in any guard band on its side, and u more, or a rounding step if that is more.
    """
    different = np.unique(sample.values)
    # Results with a fixed number of significant digits have their coarser step above the limit.
    nearest = different[: np.searchsorted(different, limits[0]) + NEAREST][-NEAREST:]
    step = rounding(nearest)
    edges = np.array([limits.min() - max(u, step), limits[0], limits.max() + max(u, step)])
    if not step:
        return edges
    # Rounded results can be counted only between half steps. One on the limit counts as inside.
    return nearest[0] + step * (np.floor((edges - nearest[0]) / step + outward * 1e-6) + 0.5)


def _density_factors(
    expected: Array, sample: Sample, size: float, edges: Array, rng: np.random.Generator
) -> Array:
    """A factor for each share that is `expected` in a window: (prior, window).

    The results count as `size` batches.
    """
    reaching = (sample.upper[:, None] > edges[:-1]) & (sample.lower[:, None] <= edges[1:])
    # If a censored result may lie in a window, the number of results in it is not known.
    counted = size * ~reaching[sample.lower < sample.upper].any(axis=0)
    levels = qmc.Halton(4, seed=rng).random(len(expected))
    a = ROUGHEST * (SMOOTHEST / ROUGHEST) ** levels[:, 2:]
    n, m = counted * reaching.mean(axis=0), counted * expected
    return special.gammaincinv(a + n, levels[:, :2]) / (a + m)
