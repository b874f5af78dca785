"""Mean and covariance of a block's true values, after truncation and the balance.

Where each component keeps its own prior, c_i = Σ_k a_ik He_k(z_i) / √k! in Hermite polynomials,

    mean_i = a_i0,    cov_ij = Σ_{k ≥ 1} a_ik a_jk R_ij^k    (Mehler's formula)

and the a_ik come from quadrature, which reaches far tails. Any other block is sampled.
"""

import numpy as np

from ...support.arrays import Array
from ..block import Block, weighted_moments
from ..integration import normal, sobol
from .boxes import Support, within
from .curved_boxes import CurvedBoxes
from .scores import ScoreModel

_SCORES = np.arange(-15, 15.001, 1 / 64)  # fine enough for the steep quantiles between two modes
_WEIGHTS = np.exp(normal.log_density(_SCORES)) / 64
_DEGREES = 100  # R^k has then faded for correlations of up to 0.95, and a_ik for smooth priors
_POINTS = 2048  # per scrambling, for about three digits
# How far out each method sees the scores, and the share of a variance that may lie beyond.
_SAMPLED_TO, _SUMMED_TO, _UNSEEN = 4.0, 14.0, 0.01


def prior_moments(block: Block) -> tuple[Array, Array]:
    """The mean (quantity) and covariance (quantity, quantity) of the true values."""
    support = Support(ScoreModel(block))
    return _by_quadrature(support) if support.keeps_priors(block.free) else _by_sampling(support)


def too_heavy(block: Block) -> list[int]:
    """The components with so much variance far in the tails that `prior_moments` misses some."""
    support = Support(ScoreModel(block))
    reach = _SUMMED_TO if support.keeps_priors(block.free) else _SAMPLED_TO
    values = _values(support)
    parts = (values - values[:, [len(_SCORES) // 2]]) ** 2 * _WEIGHTS
    share = parts[:, np.abs(_SCORES) > reach].sum(axis=1) / parts.sum(axis=1)
    return [i for i, beyond in zip(block.free, share, strict=True) if not beyond < _UNSEEN]


def _values(support: Support) -> Array:
    """Each free component at the scores of the grid, within its range."""
    model = support.model
    ranges = {i: model.priors[i].score(model.block.range[i]) for i in model.block.free}
    return np.array([model.priors[i].value(normal.squeeze(_SCORES, *z)) for i, z in ranges.items()])


def _by_quadrature(support: Support) -> tuple[Array, Array]:
    """The moments by Mehler's formula, where each component keeps its own prior.

    The mean is (quantity,), and the covariance is (quantity, quantity).
    """
    block, values = support.model.block, _values(support)
    mean = values @ _WEIGHTS
    values -= mean[:, None]
    r = block.prior_correlation[np.ix_(block.free, block.free)]
    covariance = np.zeros_like(r)
    last, hermite = np.zeros_like(_SCORES), np.ones_like(_SCORES)
    degrees = _DEGREES if np.count_nonzero(r) > len(r) else 0
    for k in range(1, degrees + 1):
        last, hermite = hermite, (_SCORES * hermite - np.sqrt(k - 1) * last) / np.sqrt(k)
        a = values @ (hermite * _WEIGHTS)
        covariance += np.outer(a, a) * r**k
    np.fill_diagonal(covariance, values**2 @ _WEIGHTS)
    offset, matrix = block.true_map[0], block.true_map[1][:, block.free]
    return offset + matrix @ mean, matrix @ covariance @ matrix.T


def _by_sampling(support: Support) -> tuple[Array, Array]:
    """The moments from weighted items within the support."""
    model = support.model
    sampler = CurvedBoxes(model, support.boxes([within(support.limits)]), rtol=1.0).samplers[0]
    sampler.drawn[:] = True
    u = sobol.flat(model.dimension, _POINTS)
    draws, log_weight = sampler.sample(u.__getitem__, u.shape[1])
    true = np.stack(np.broadcast_arrays(*map(draws.items.true, range(model.size))))
    return weighted_moments(true, log_weight)
