"""Correlated priors with independent errors, by expectation propagation and its corrections.

    p(c | m) ∝ Π_i f_i(c_i) × exp(−z′ J z / 2),      J = R⁻¹ − I

f_i is component i's own posterior. Each f_i is given a tilt exp(a_i z − b_i z²/2) that stands for
all the others, and has then the mass Z_i, mean μ_i and sd s_i. With M = J − diag(b), exactly,

    mass of a box = Π_i Z_i × E[exp(−a′z − z′ M z / 2)],   z_i independent, from the tilted f_i.

Taking those z_i as normal gives the expectation in closed form. The tilts are chosen so that this
normal distribution keeps each μ_i and s_i (Minka, Proc. UAI 17 (2001) 362). What is then left is a
series in its correlations ρ, which starts at ρ³ (Opper, Paquet and Winther, J. Mach. Learn. Res.
14 (2013) 2857). Where readings are more precise than priors, ρ is far smaller than R.
"""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array
from ..block import Block, Evidence, beyond_support_opened, intersect, unlimited
from ..estimate import FLOOR, Estimate
from .boxes import BoxPosterior, beyond
from .factors import Factors, Tilted
from .hermite_series import Moments, hermite_moments, log_correction, mismatch_error
from .support import support

_LEAST_EIGENVALUE = 1e-6  # of R; below it J loses too many digits
_MOST_ROUNDS = 12  # two or three are usual; what more cannot settle shows in the error
_SETTLED = 0.01  # share of rtol that unsettled tilts may take
_SITES = 1024  # at a time, so that their nodes stay in the cache
_UNREACHED = 1e-8 * FLOOR  # the error for a limit on a sum, which `covers` has shown to be remote


@dataclass(frozen=True)
class _Gaussian:
    """Π N(μ_i, s_i²) exp(−a′z − z′ M z / 2), for each box."""

    log_mass: Array
    shift: Array  # of its mean from μ, in units of s
    covariance: Array  # in units of s; at the fixed point this is ρ
    next_a: Array
    next_b: Array

    @property
    def excess(self) -> Array:
        """Of each variance over s²."""
        return np.diagonal(self.covariance, axis1=1, axis2=2) - 1


def _gaussian(coupling: Array, a: Array, b: Array, mean: Array, sd: Array) -> _Gaussian:
    """The normal distribution for tilts a and b, and the tilts of the next round.

    `coupling` is J, and the other arrays are (box, component). No step divides by the sd, which
    may be 1e-8.
    """
    identity = np.eye(len(coupling))
    m = coupling - b[..., None] * identity
    precision = identity + sd[..., None] * m * sd[:, None]
    sign, log_determinant = np.linalg.slogdet(precision)
    proper = (sign > 0) & np.isfinite(log_determinant)
    covariance = np.linalg.inv(np.where(proper[:, None, None], precision, identity))
    variance = np.diagonal(covariance, axis1=1, axis2=2)
    proper &= (variance > 0).all(axis=1)
    gradient = -a - _times(m, mean)
    shift = _times(covariance, sd * gradient)
    log_mass = ((gradient - a) * mean + gradient * sd * shift).sum(axis=1) / 2 - log_determinant / 2
    # The cavity: component i's marginal, divided by the normal stand-in for its own factor.
    scaled = m * sd[:, None]
    change = (np.diagonal(m, axis1=1, axis2=2) - (scaled @ covariance * scaled).sum(2)) / variance
    next_a = a + mean * change + (gradient - _times(m, sd * shift)) / variance
    return _Gaussian(np.where(proper, log_mass, np.nan), shift, covariance, next_a, b + change)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _standardised(sites: Tilted) -> tuple[Array, Array, Array]:
    """Each site's mean and sd, and its nodes less that mean."""
    mean = sites.mean(sites.weight * sites.z)
    offset = sites.z - sites.at_nodes(mean)
    return mean, np.sqrt(sites.mean(sites.weight * offset * offset)), offset


class PropagatedPosterior(BoxPosterior):
    """The posterior for the given limits (row, quantity, 2), or for any choice among them."""

    @staticmethod
    def fits(block: Block) -> bool:
        """Whether nothing but the copula, and limits on sums, ties the components together."""
        if block.coupled or block.model == "closure" or block.crowded:
            return False
        regular = np.linalg.eigvalsh(block.prior_correlation)[0] > _LEAST_EIGENVALUE
        return bool(regular) and not set(block.sums) & set(block.measured)

    def __init__(self, block: Block, evidence: Evidence, limits: Array, rtol: float) -> None:
        """Put each own posterior on nodes, and find the mass and tilts of each row's whole.

        `limits` is (row, quantity, 2).
        """
        self.block, self.free = block, block.free
        self._settled = _SETTLED * rtol
        self.support = support(block, evidence)
        self.limits = beyond_support_opened(limits, self.support)
        self.factors = Factors(block, evidence, self.limits, rtol)
        has_prior = np.isin(self.free, list(block.known))
        identity = np.eye(len(self.free))
        among = block.prior_correlation[np.ix_(self.free, self.free)]
        self.coupling = np.linalg.inv(np.where(has_prior & has_prior[:, None], among, identity))
        self.coupling -= identity
        every, shape = np.arange(len(evidence)), (len(evidence), len(self.free))
        self.a, self.b = np.zeros((2, *shape))
        self.log_whole, self.whole_error, self.a, self.b = self._masses(every, unlimited(*shape))
        self._tails = np.full((2, *shape, 2), np.nan)  # value and error, once they are asked for
        self._reach = self._reach_of_sums() if block.sums else None

    def _reach_of_sums(self) -> Array:
        """The least and the greatest of each sum, with every member as far out as it can be."""
        reach = self.factors.reach(np.arange(len(self.a)), self.a, self.b)
        offset, matrix = (each[list(self.block.sums)] for each in self.block.true_map)
        weights = matrix[:, self.free]
        rising, falling = np.maximum(weights, 0), np.minimum(weights, 0)
        return offset[:, None] + rising @ reach + falling @ reach[..., ::-1]

    def covers(self, row: Array, limits: Array) -> Array:
        """The rows in which no sum can reach its limits or the end of its range."""
        if self._reach is None:
            return np.ones(len(row), bool)
        bounds = intersect(limits, self.support[row])[:, list(self.block.sums)]
        return np.asarray(((self._reach[row] - bounds) * [1, -1] >= 0).all(axis=(1, 2)))

    def tails(self, row: Array, limits: Array) -> Estimate:
        limited = np.isfinite(limits)
        self._find_tails(row, limited[:, self.free] & np.isnan(self._tails[0, row]))
        value, error = np.zeros(limits.shape), np.full(limits.shape, _UNREACHED)
        value[:, self.free], error[:, self.free] = self._tails[:, row]
        return Estimate(np.where(limited, value, 0), np.where(limited, error, 0))

    def _find_tails(self, row: Array, wanted: Array) -> None:
        """Work out and store the tails that `wanted` (row, component, 2) marks."""
        ends = beyond(self.limits[row][:, self.free])
        at, i, end = np.nonzero(wanted)
        boxes = unlimited(len(at), len(self.free))
        boxes[np.arange(len(at)), i] = ends[at, i, end]
        found = self._shares(row[at], boxes)
        failed = np.isnan(found.value + found.error)
        self._tails[:, row[at], i, end] = np.where(failed, [[0], [1]], [found.value, found.error])

    def probability(
        self, row: Array, boxes: Array, at: Array, known: Array, rtol: float
    ) -> Estimate:
        found = self._shares(row[at], boxes[:, self.free])
        value, error = (np.bincount(at, each, len(row)) for each in (found.value, found.error))
        return Estimate(known + value, error)

    def _shares(self, row: Array, boxes: Array) -> Estimate:
        """The probability of each box (box, component, 2), with its error."""
        log_mass, error, _, _ = self._masses(row, boxes)
        value = np.exp(log_mass - self.log_whole[row])
        relative = np.expm1(error + self.whole_error[row] + 2 * self.factors.error[row])
        return Estimate(value, np.where(value == 0, 0, value * relative))

    def _masses(self, row: Array, boxes: Array) -> tuple[Array, Array, Array, Array]:
        """Update the tilts until they settle. Returns each box's log mass, its error, a and b.

        `row` and the first two results are (box,). The tilts are (box, component).
        """
        a, b, (log_mass, error) = self.a[row], self.b[row], np.empty((2, len(row)))
        step = max(_SITES // len(self.free), 1)
        for some in np.array_split(np.arange(len(row)), len(row) // step + 1):
            # The first round only aims the tilts. Every later one may be the last.
            for rounds in range(0 if self.coupling.any() else 1, _MOST_ROUNDS):
                if not len(some):
                    break
                sites = self.factors.tilted(row[some], boxes[some], a[some], b[some])
                mean, sd, offset = _standardised(sites)
                normal = _gaussian(self.coupling, a[some], b[some], mean, sd)
                going = proper = np.isfinite(normal.log_mass)
                a[some[proper]], b[some[proper]] = normal.next_a[proper], normal.next_b[proper]
                if rounds:
                    moments = hermite_moments(sites, offset, sd)
                    log_mass[some], error[some] = _corrected(sites, normal, moments)
                    mismatch = mismatch_error(normal.shift, normal.excess, moments)
                    going = proper & (mismatch > np.maximum(self._settled, error[some]))
                    error[some] += mismatch
                some = some[going | (not rounds)]
        return log_mass, error, a, b


def _corrected(sites: Tilted, normal: _Gaussian, moments: Moments) -> tuple[Array, Array]:
    """Each box's log mass, and its error once the tilts have settled."""
    correction, error = log_correction(normal.covariance, moments)
    log_mass = sites.log_mass.sum(axis=1) + normal.log_mass + correction
    empty = np.isneginf(sites.log_mass).any(axis=1)
    return np.where(empty, -np.inf, log_mass), error + sites.quadrature_error().sum(axis=1)
