"""The modes of a posterior whose priors have several peaks.

A prior f is the sum of its peaks, f = Σ_k f_k. So the posterior is a sum of terms, each with one
peak of every prior and the exact copula. One such term is called a mode here:

    p(c | m) ∝ Σ_modes Π_i f_i,k(c_i) × copula(z) × L(m | c)

The modes are found by a beam search: the components' peaks are chosen in turn, and only the
likeliest choices are kept. What is left out joins the error.

A component's own posterior already holds all its peaks, and the copula acts on it only through z,
which has no jump between them. So peaks are kept apart only where a correlated error, a sum, the
balance or the scale under closure can tell them apart. Every peak is in exactly one group, so a
poor grouping costs time but loses no mass.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr

from ...support.arrays import Array, Stacked
from ..block import Block, Evidence, pairs
from ..integration import normal
from ..integration.gauss_legendre import log_sum
from ..marginals import Normal
from .linearised import LinearFit, NormalFit, OwnPosterior, linearised

_FEW, _MOST = 16, 512  # modes of an item: up to the first, none is left out before the last step
_LOG_LEAST_SHARE = np.log(1e-9)  # beyond the first few modes
_LOG_NO_SHARE = np.log(1e-40)
_MARGIN, _WIDENED = 10.0, 2.0  # on the mass and on the sd of a mode that is left out
# Two peaks are taken as one if their posteriors are within so many sd, and so near in width.
_NEAR, _SAME_WIDTH = 1.0, 1.3
_UNSEEN = 0.5  # a sum hardly changes with values that differ by this share of its own sd
_SHIFTED = 0.1  # closure changes the shape of a posterior that it moves by this share of its sd
_LOG_HOPELESS = 300.0  # a peak that explains the reading so much worse needs no mode of its own


class Groups(NamedTuple):
    """Groups of the peaks of one prior, in order of item."""

    item: Array
    peaks: Array  # a mask (group, peak)
    likeliest: Array  # the peak that stands for the group
    log_gain: Array  # of the group's mass over that peak's


class Peaks:
    """Roughly, the posterior of each peak of prior i. Arrays are (item, peak).

    `shifted` says whether the scale under closure moves any of them.
    """

    def __init__(self, block: Block, evidence: Evidence, i: int) -> None:
        """Take each peak and the likelihood as normal, and multiply them."""
        peaks = block.peaked[i]
        each = evidence.likelihoods[i].rows(np.arange(len(evidence))[:, None])
        lower, upper = evidence.lower[:, [i]], evidence.upper[:, [i]]
        m = np.clip(peaks.means, lower - each.bias, upper - each.bias)
        scale = _sd_of_scale(block) if i in block.parts else 0.0
        u = np.hypot(each.u(m), scale * m)  # the unknown scale acts as a further error
        distance = (m - peaks.means) / np.hypot(np.maximum(u, each.u(peaks.means)), peaks.sds)
        self.log_mass = np.log(peaks.weights) + each.log_t_density(distance)
        of_prior = np.where(lower < upper, 1.0, u**2 / (u**2 + peaks.sds**2))
        self.mean, self.sd = m + of_prior * (peaks.means - m), np.sqrt(of_prior) * peaks.sds
        own_sd = np.where(lower < upper, peaks.sds, 1 / np.hypot(1 / each.u(m), 1 / peaks.sds))
        self.shifted = bool((scale * peaks.means * own_sd > _SHIFTED * peaks.sds**2).any())
        self.own_sd = np.take_along_axis(own_sd, self.log_mass.argmax(axis=1)[:, None], 1)[:, 0]

    def groups(self, sd_of_others: Array) -> Groups:
        """Divide each item's peaks into groups.

        `sd_of_others` is the sd of the other members of a sum that has this one, for each item.
        """
        gap = np.abs(self.mean[:, None] - self.mean[..., None])
        narrower = np.minimum(self.sd[:, None], self.sd[..., None])
        wider = np.maximum(self.sd[:, None], self.sd[..., None])
        alike = (gap <= _NEAR * narrower) & (wider <= _SAME_WIDTH * narrower)
        alike |= gap + wider < _UNSEEN * sd_of_others[:, None, None]
        best = self.log_mass.max(axis=1, keepdims=True)
        alike |= (self.log_mass < best - _LOG_HOPELESS)[..., None]
        leader = np.where(alike, self.log_mass[:, None], -np.inf).argmax(axis=2)
        groups = leader[:, None] == np.arange(leader.shape[1])[:, None]
        item, group = np.nonzero(groups.any(axis=2))
        chosen, log_mass = groups[item, group], self.log_mass[item]
        gain = logsumexp(log_mass, axis=1, b=chosen) - self.log_mass[item, group]
        return Groups(item, chosen, group, gain)


def _sd_of_scale(block: Block) -> float:
    """The prior sd of the scale under closure, taking the members as independent."""
    if block.model != "closure":
        return 0.0
    priors = [block.known[i] for i in block.parts]
    spreads = [each.peaks.sd if each.peaks else each.spread for each in priors]
    return float(np.linalg.norm(spreads)) / block.total


@dataclass(frozen=True)
class LeftOut(Stacked):
    """Modes that are not sampled, in order of item, with normal fits to their true values."""

    item: Array
    share: Array  # of the item's posterior
    mean: Array  # (mode, quantity)
    sd: Array

    def bounds(self, item: Array, limits: Array) -> tuple[Array, Array]:
        """The most that they hold within and outside each of these items' limits."""
        at, mode = pairs(item, self.item)
        mean, sd = self.mean[mode, :, None], self.sd[mode, :, None]
        inward = np.nan_to_num((limits[at] - mean) * [-1, 1] / (_WIDENED * sd))
        inside = np.minimum(2 * ndtr(inward).min(axis=(1, 2)), 1)
        outside = np.minimum(2 * ndtr(-inward).sum(axis=(1, 2)), 1)
        share, size = _MARGIN * self.share[mode], len(item)
        return np.bincount(at, share * inside, size), np.bincount(at, share * outside, size)


class Modes:
    """The modes of each row of readings. Each becomes one row of `evidence`, `own` and `fit`.

    `item` gives each mode's row of readings, and `log_share` a first estimate of its share of it.
    """

    def __init__(self, block: Block, evidence: Evidence) -> None:
        """Group each prior's peaks, and search for the likely combinations of the groups."""
        self.block, self._readings, every = block, evidence, np.arange(len(evidence))
        peaks = {i: Peaks(block, evidence, i) for i in block.peaked}
        # Each component has a table of own posteriors, and each mode has a place in each table.
        self._tables = {
            i: OwnPosterior.of(block, evidence, i) for i in block.measured if i not in peaks
        }
        self._places, self.item = dict.fromkeys(self._tables, every), every
        sds = {i: each.c.slope for i, each in self._tables.items()}
        sds |= {i: each.own_sd for i, each in peaks.items()}
        self.reduced = _reduced(block, sds)
        self.shifted = [i for i, each in peaks.items() if each.shifted]
        groups = {i: each.groups(self._sd_of_others(i, sds)) for i, each in peaks.items()}
        self._wide = cache(partial(_with_wide_prior, block, evidence))
        for i, each in groups.items():
            self._tables[i] = self._own_by_group(i, each)
            if len(each.item) == len(evidence):
                self._places[i] = every
        self._left_out: list[LeftOut] = []
        for i in [i for i in groups if i not in self._places]:
            if np.bincount(self.item).max() > _FEW:
                self._prune(_FEW)
            mode, place = pairs(self.item, groups[i].item)
            self._keep(mode)
            self._places[i] = place
        self.fit, self.log_share = self._prune(_FEW // 2)
        self.own = {i: self._tables[i].rows(self._places[i]) for i in block.measured}
        chosen = {i: e.peaks[self._places[i]] for i, e in groups.items() if not e.peaks.all()}
        self.evidence = replace(evidence.rows(self.item), peaks=chosen)
        left_out = LeftOut.joined(self._left_out)
        self.left_out = left_out[np.argsort(left_out.item)]

    def _sd_of_others(self, i: int, sds: dict[int, Array]) -> Array:
        """The least sd of the other members of any sum that has component i, in units of i.

        It is 0 where every peak must be kept apart. Each of `sds`, and the result, is (mode,).
        """
        block = self.reduced
        if i in block.coupled or i in self.shifted or i in block.sums:
            return np.zeros(len(self.item))
        least = np.full(len(self.item), np.inf)
        for k in block.sums:
            weights = block.true_map[1][k]
            if weights[i]:
                others = [weights[j] * sds[j] for j in block.free if j != i]
                others.append(sds.get(k, np.zeros(len(least))))
                least = np.minimum(least, np.linalg.norm(others, axis=0) / abs(weights[i]))
        return least

    def _own_by_group(self, i: int, groups: Groups) -> OwnPosterior:
        """Component i's own posterior for each group of its peaks."""
        if i not in self.shifted:
            seen = replace(self._readings.rows(groups.item), peaks={i: groups.peaks})
            return OwnPosterior.of(self.block, seen, i)
        peaks, k = self.block.peaked[i], groups.likeliest
        log_weight = np.log(peaks.weights[k]) + groups.log_gain
        wide = self._wide(i).rows(groups.item)
        return wide.with_normal_prior(peaks, peaks.means[k], peaks.sds[k], log_weight)

    def _keep(self, modes: Array) -> None:
        self.item = self.item[modes]
        self._places = {i: place[modes] for i, place in self._places.items()}

    def _own(self, i: int) -> OwnPosterior:
        """Component i's own posterior in each mode; with a wide prior until a peak is chosen."""
        if i in self._places:
            return self._tables[i].rows(self._places[i])
        return self._wide(i).rows(self.item)

    def _prune(self, few: int) -> tuple[NormalFit, Array]:
        """Leave out the unlikely modes, and give the normal fit and log share of the others.

        The log share is (mode,).
        """
        own = {i: self._own(i) for i in self.block.measured}
        fit = linearised(self.block, own, self.reduced)
        mean, sd = self._true_values(own, fit)
        sums = list(self.block.sums)
        scores = (self.block.possible[sums] - mean[:, sums, None]) / sd[:, sums, None]
        possible = np.nan_to_num(normal.log_mass(scores[..., 0], scores[..., 1]))
        log = np.maximum(fit.log_mass + possible.min(axis=1, initial=0), -1e290)
        log -= log_sum(np.fmax(log, -1e290), self.item, len(self._readings))[self.item]
        log[np.isnan(log)] = 0.0  # a mode that has no normal fit is not thereby unlikely
        rank = np.lexsort((-log, self.item)).argsort() - np.searchsorted(self.item, self.item)
        kept = (rank < _MOST) & (log > np.where(rank < few, _LOG_NO_SHARE, _LOG_LEAST_SHARE))
        every = LeftOut(self.item, np.exp(log), mean, sd)
        self._left_out.append(every[~kept & (log > _LOG_NO_SHARE)])
        self._keep(kept)
        return fit[kept], log[kept]

    def _true_values(self, own: dict[int, OwnPosterior], fit: NormalFit) -> tuple[Array, Array]:
        """The mean and the sd of every quantity under a normal fit, each (mode, quantity)."""
        free, (offset, matrix) = self.reduced.free, self.reduced.true_map
        centre, slope = np.transpose([(own[i].c.mean, own[i].c.slope) for i in free], (1, 2, 0))
        mean = offset + (centre + slope * fit.mean[:, : len(free)]) @ matrix[:, free].T
        factor = matrix[:, free] @ (slope[..., None] * fit.factor[:, : len(free)])
        return mean, np.linalg.norm(factor, axis=2)


def _reduced(block: Block, sds: dict[int, Array]) -> Block:
    """Write the balance as a sum for its least precise member, which the balance moves most."""
    if not block.members or not set(block.members) <= set(sds):
        return block
    return block.by_difference(max(block.members, key=lambda i: np.median(sds[i])))


def _with_wide_prior(block: Block, evidence: Evidence, i: int) -> OwnPosterior:
    """The own posterior under a normal prior that covers every peak and is tied to no other."""
    peaks = block.peaked[i]
    wide = Normal(peaks.means.mean(), 2 * (np.ptp(peaks.means) + peaks.sds.max()))
    priors = tuple(wide if j == i else each for j, each in enumerate(block.priors))
    own, zero = OwnPosterior.of(replace(block, priors=priors), evidence, i), np.zeros(len(evidence))
    return replace(own, prior=None, transport=None, z=LinearFit(zero, zero))
