"""Which peaks of a prior need a mode of their own, for each item.

A component's own posterior already holds all its peaks, and the copula acts on it only through z,
which has no jump between them. So peaks are kept apart only where something else can choose among
them: a correlated error, a sum, the balance, or the scale under closure. Every peak is in
exactly one group, so a poor grouping costs time but loses no mass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ...support.arrays import Array
from ..block import Block, Evidence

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
