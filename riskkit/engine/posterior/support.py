"""Where the true values can lie, given the readings, and when a flat prior leaves no posterior.

With no prior the posterior is the likelihood, L(c) / ∫ L(c) dc, over the component's range.
For lognormal errors it is flat in log c instead. The integral may be infinite.
"""

from enum import Enum, auto

import numpy as np
from scipy.special import ndtr

from ...support.arrays import Array
from ..block import Block, Evidence, intersect
from ..likelihood import FAR_RATIOS, Likelihood, LognormalErrors

# With u = r c the likelihood never falls to 0, so it is cut where c is so many times the reading.
CUT = float(FAR_RATIOS[0])
# Up to this the mass beyond the cut joins the error of each risk (for r up to about 0.2).
MOST_BEYOND = 1e-4


class Endless(Enum):
    """Why a posterior cannot be normalised."""

    CENSORED = auto()  # nothing bounds the true value on the open side of the reading
    TOWARDS_ZERO = auto()  # "<x", flat in log c
    HEAVY_TAIL = auto()  # censored, with errors so heavy-tailed that they have no mean
    RELATIVE = auto()  # u grows with c so fast that any c explains the reading


def support(block: Block, evidence: Evidence) -> Array:
    """Limits on each row's true values, (row, quantity, 2)."""
    limits = np.tile(block.possible, (len(evidence), 1, 1))
    for i, each in evidence.likelihoods.items():
        if i not in evidence.censored and np.isfinite(each.cut).any():
            limits[:, i] = intersect(limits[:, i], _within_cut(each, evidence.lower[:, i]))
        if i in block.flat:
            limits[:, i] = _flat_limits(each, evidence, i, limits[:, i])
    return limits


def _within_cut(each: Likelihood, m: Array) -> Array:
    """The true values whose error, at reading m, is one that truncation leaves."""
    least, most = each.cut
    lower = each.true_values(m, m, most)[0] if most < np.inf else -np.inf
    upper = each.true_values(m, m, least)[1] if least > -np.inf else np.inf
    return np.stack(np.broadcast_arrays(lower, upper), -1)


def _flat_limits(each: Likelihood, evidence: Evidence, i: int, limits: Array) -> Array:
    """The limits (row, 2) of a component that has no prior."""
    if isinstance(each, LognormalErrors):
        return intersect(limits, np.array([0, np.inf]))
    # "<0.8" means from 0 to 0.8, as in the decision, unless a range says otherwise.
    from_zero = np.isneginf(limits[:, 0]) & np.isneginf(evidence.lower[:, i])
    limits[from_zero, 0] = 0.0
    if _follows_true_value(each):
        scale = each.u(evidence.near[:, i] - each.bias) / each.relative
        return np.where(np.isinf(limits), CUT * scale[:, None] * [-1, 1], limits)
    return limits


def _follows_true_value(each: Likelihood) -> bool:
    return not isinstance(each, LognormalErrors) and bool(each.relative) and not each.of_measured


def beyond_cut(block: Block, i: int, lower: Array, upper: Array, own_u: Array) -> Array:
    """For readings of a flat component: the share of the posterior that the cut leaves out."""
    each, (least, most) = block.measured[i], block.possible[i]
    if not _follows_true_value(each):
        return np.zeros(len(lower))
    t = (1 - 1 / FAR_RATIOS) / each.relative
    of_censored = np.trapezoid(ndtr(-each.t_score(t)), FAR_RATIOS)
    cut = np.isnan(own_u) & (np.isinf(most) | (np.isinf(least) & np.isfinite(lower)))
    return cut * np.where(lower < upper, of_censored, each.mass_beyond_reach())


def endless(block: Block, i: int, lower: Array, upper: Array, own_u: Array) -> dict[Endless, Array]:
    """For readings of a flat component: the rows with no posterior, each under its first cause.

    Every array is (row,).
    """
    each, (least, most) = block.measured[i], block.possible[i]
    below, above = np.isneginf(lower), np.isposinf(upper)
    causes = {
        Endless.CENSORED: (above & np.isinf(most)) | (below & (upper <= 0) & np.isinf(least)),
        Endless.TOWARDS_ZERO: below & (isinstance(each, LognormalErrors) and least <= 0),
        Endless.HEAVY_TAIL: (each.dof == 1)
        & ((below & np.isinf(most)) | (above & np.isinf(least))),
        Endless.RELATIVE: beyond_cut(block, i, lower, upper, own_u) > MOST_BEYOND,
    }
    seen = np.zeros(len(lower), bool)
    for cause, rows in causes.items():
        causes[cause], seen = rows & ~seen, seen | rows
    return causes
