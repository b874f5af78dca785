"""The best guard band for each limit.

Moving one acceptance limit inwards rejects the items that were read just on it, and that all other
limits accept. A share q of them do not conform. So the consumer's risk falls by q for every 1 - q
that the producer's risk rises, and at the best limits q is the same on all of them. For costs, q is
producer_cost / (consumer_cost + producer_cost). For a target, it is the value that meets the
target.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..case import Case
from ..support.arrays import Array
from ..support.errors import InputError, collected, fraction, number, warn
from ..support.messages import Message
from .bands import Bands
from .search import Search, no_band_warning

_SLICE = 0.01  # half the width, in u, of the slice of readings that counts as on a limit
_ROUNDS = 12
_SMALL_GAIN = 0.25  # of the producer's risk; a greater gain cannot be predicted well
_GAIN_RTOL = 0.2  # if the predicted gain is right to this share, a further round gains under 4 %
_OPENED = 4.0  # in u: a limit that is moved out so far rejects almost nothing
_LONGEST_STEP = 2.0  # in u: the normal score of q is about linear over this much
_FLATTEST, _STEEPEST = 0.05, 5.0  # the slopes of that score that a secant may give
_SHORTEST_SECANT = 5  # in u, times the rough rtol: over a shorter move, errors hide the slope
_FIRST_MULTIPLES = range(-3, 4)  # the common bands to try for costs
# A limit is measured again if its move gains more than so many times rtol of the producer's risk.
# A move leaves about 10 % of its gain. For sampled risks, one tolerance covers all limits.
_LEAST_GAIN_EXACT, _LEAST_GAIN_SAMPLED = 1e-4, 10


@dataclass
class _OnLimits:
    """The items read on each limit; arrays are (quantity, side)."""

    multiples: Array
    density: Array  # their share of production, for each u of width
    score: Array  # the normal score of q
    slope: Array  # by how much the score falls for each u of guard band

    def steps(self, score: float) -> Array:
        """The moves that would bring every limit to this score."""
        steps = np.clip((self.score - score) / self.slope, -_LONGEST_STEP, _LONGEST_STEP)
        return np.where(self.density > 0, steps, 0.0)

    def mean_score(self) -> float:
        """The common score that leaves the consumer's risk as it is, to first order."""
        weight = self.density * ndtr(self.score) / self.slope
        return float((weight * self.score).sum() / max(weight.sum(), 1e-300))

    def gains(self, score: float) -> Array:
        """The producer's risk, or its worth in consumer's risk, that each move would save."""
        steps = self.steps(score)
        halfway = ndtr(self.score - self.slope * steps / 2)
        return self.density * np.abs((halfway / ndtr(score) - 1) * steps)


class _Optimiser(Search):
    """The search for the least cost, at the `target` consumer's risk if there is one.

    `costs` are the consumer's and the producer's. With a target they are 0 and 1.
    """

    def __init__(self, bands: Bands, rtol: float, target: float | None, costs: Array) -> None:
        super().__init__(bands, rtol)
        self.target, self.costs = target, costs

    def cost(self, multiples: Array, rtol: float) -> float:
        risks = self.risks(multiples, rtol)
        return float(self.costs @ [risks.consumer.value, risks.producer.value])

    def rough_cost(self, multiples: Array) -> float:
        """The cost to the rough rtol. It is infinite if these limits miss the target."""
        consumer = self.risks(multiples, self.rough).consumer.value
        missed = self.target and consumer > self.target * (1 + self.rough)
        return np.inf if missed else self.cost(multiples, self.rough)

    def _loss(self, multiples: Array, q: float) -> float:
        """The producer's risk plus the consumer's, weighted as limits with this q trade them."""
        risks = self.risks(multiples, self.rough)
        return float(risks.producer) + float(risks.consumer) * (1 - q) / q

    def _on_target(self, start: Array, rtol: float) -> Array | None:
        """These multiples, all shifted to meet any target. None if that cannot be done."""
        try:
            return self.meet("consumer", self.target, start, rtol) if self.target else start
        except InputError:  # out of reach from this start, though not from the common band
            return None

    def common_band(self, rtol: float) -> Array | None:
        """The best multiple that all limits share. None if any limits meet the target."""
        if self.target:
            return self.meet("consumer", self.target, self.no_bands, rtol)
        trials = [self.bands.capped(self.no_bands + each) for each in _FIRST_MULTIPLES]
        return min(trials, key=self.rough_cost)

    def _on_limit(self, guarded: Case, i: int, side: int, multiple: float) -> tuple[float, float]:
        """The density of otherwise accepted items on one limit, and the normal score of their q."""
        self.bar.update()
        limit = self.bands.limits[i][side]
        ends = [limit.inside_by(limit.band(multiple + each, limit.u)) for each in (-_SLICE, _SLICE)]
        with collected():
            sliced = guarded.vary(guarded.all_names[i], acceptance=sorted(ends))
            risks = sliced.global_risks(rtol=self.rough)
            accepted, wrongly = float(risks.acceptance), float(risks.consumer)
        if not accepted:
            return 0.0, 0.0
        return accepted / (2 * _SLICE), float(ndtri(np.clip(wrongly / accepted, 1e-300, 1 - 1e-9)))

    def _measure(self, multiples: Array, before: _OnLimits, chosen: Array) -> _OnLimits:
        """Calculate q on the chosen limits, and extrapolate it on the others."""
        moved, guarded = multiples - before.multiples, self.bands.guarded(multiples)
        score, density = before.score - before.slope * moved, before.density.copy()
        for i, side in np.argwhere(chosen):
            density[i, side], score[i, side] = self._on_limit(guarded, i, side, multiples[i, side])
        usable = chosen & (before.density > 0) & (np.abs(moved) > _SHORTEST_SECANT * self.rough)
        secant = np.clip((before.score - score) / np.where(usable, moved, 1), _FLATTEST, _STEEPEST)
        return _OnLimits(multiples, density, score, np.where(usable, secant, before.slope))

    def _without_needless(self, multiples: Array, q: float, chosen: Array) -> Array:
        """Open each chosen limit if that lowers the loss. Equal q alone does not find these."""
        for i, side in np.argwhere(chosen):
            opened = multiples.copy()
            opened[i, side] -= _OPENED
            if self._loss(opened, q) < self._loss(multiples, q) * (1 - self.rtol):
                multiples = opened
        return multiples

    def _move(self, found: _OnLimits, score: float) -> tuple[Array, Array]:
        """Move every limit towards this score. Give the multiples, and which to measure again."""
        bands, before = self.bands, found.multiples
        multiples = bands.capped(before + found.steps(score))
        negligible = self.rtol * float(self.risks(before, self.rough).producer)
        least = _LEAST_GAIN_EXACT if self.exact else _LEAST_GAIN_SAMPLED / bands.movable.sum()
        again = found.gains(score) > negligible * least
        if not again.any():
            opened = self._without_needless(multiples, ndtr(score), found.density > negligible)
            multiples, again = opened, bands.movable & (opened != multiples).any()
        met = self._on_target(multiples, self.rough)
        return (before + multiples) / 2 if met is None else met, again

    def _as_foreseen(self, found: _OnLimits, score: float, multiples: Array) -> bool:
        """Whether the move to these multiples gained little, and about as much as predicted."""
        gained = self._loss(found.multiples, ndtr(score)) - self._loss(multiples, ndtr(score))
        small = gained < _SMALL_GAIN * float(self.risks(found.multiples, self.rough).producer)
        return small and abs(gained - found.gains(score).sum()) < _GAIN_RTOL * gained

    def equalised(self, start: Array) -> list[Array]:
        """Make q the same on every limit. Give the multiples of the start and of each round."""
        tried, chosen = [start], self.bands.movable
        found = _OnLimits(start, 0 * start, 0 * start, np.ones(start.shape))
        for turn in range(_ROUNDS):
            found = self._measure(tried[-1], found, chosen)
            score = found.mean_score() if self.target else ndtri(self.costs[1] / self.costs.sum())
            multiples, chosen = self._move(found, score)
            tried.append(multiples)
            may_stop_early = turn == 0 and not self.exact
            if not chosen.any() or (may_stop_early and self._as_foreseen(found, score, multiples)):
                break
        return tried

    def best_round(self, tried: list[Array]) -> Array:
        """The last round's multiples, unless an earlier round is better beyond the errors."""
        least = min(map(self.rough_cost, tried)) * (1 if self.exact else 1 + self.rough)
        return [each for each in tried if self.rough_cost(each) <= least][-1]

    def polished(self, finalists: list[Array]) -> Array:
        """The best of these multiples, after each has met any target to the full rtol."""
        met = [self._on_target(self.bands.capped(each), self.rtol) for each in finalists]
        if usable := [each for each in met if each is not None]:
            return min(usable, key=lambda each: self.cost(each, self.rtol))
        common = self.common_band(self.rtol)  # raises an error if the target is out of reach
        return self.no_bands if common is None else common


def _best(search: _Optimiser, smooth: _Optimiser) -> Array:
    """The best multiples. `smooth` is the same search without rounding, which makes risks jump."""
    common = smooth.common_band(smooth.rough)
    if common is None:
        assert search.target
        warn(no_band_warning("consumer", search.target))
        return search.no_bands
    best = smooth.best_round(smooth.equalised(common))
    clearly_better = smooth.rough_cost(best) < smooth.rough_cost(common) * (1 - smooth.rough)
    return search.polished([best] if clearly_better and smooth is search else [best, common])


def optimal_limits(
    case: Case,
    *,
    consumer: float | None = None,
    consumer_cost: float | None = None,
    producer_cost: float | None = None,
    rtol: float = 1e-3,
) -> Case:
    """A case with the best guard band for each limit. It is never worse than a common band.

    Parameters
    ----------
    case : Case
        With a prior for every component.
    consumer : float
        The total global consumer's risk to meet, at the least producer's risk.
    consumer_cost, producer_cost : float
        In place of a target: minimise the sum of each risk times its cost.
    rtol : float
        How closely to meet the target, and to approach the least risk or cost.

    Returns
    -------
    Case

    Examples
    --------
    >>> best = rk.optimal_limits(rk.load("bearings"), consumer_cost=9, producer_cost=1)
    >>> limit = best["Radial error"].acceptance_limits[1]
    >>> round(best.specific_risks([limit]).risk.value, 3)  # 1 / (9 + 1)
    0.1
    """
    bands, costs = Bands(case), np.array([0.0, 1.0])
    if (consumer_cost, producer_cost).count(None) != (0 if consumer is None else 2):
        raise InputError("give either consumer=, or both consumer_cost= and producer_cost=.")
    if consumer is None:
        costs[0] = number("consumer_cost", consumer_cost, above=0)
        costs[1] = number("producer_cost", producer_cost, above=0)
    target = None if consumer is None else fraction("consumer", consumer)
    search = smooth = _Optimiser(bands, fraction("rtol", rtol), target, costs)
    if any(bands.steps):
        unrounded = case.with_quantities(each.vary(decimals=None) for each in case.quantities)
        smooth = _Optimiser(Bands(unrounded), rtol, target, costs)
    with search.bar, smooth.bar:
        best = _best(search, smooth)
    if not search.exact and (gone := (best < -_OPENED) & (best.max() > -_OPENED)).any():
        names = np.array(case.all_names)[gone.any(axis=1)].tolist()
        fact = (
            "An acceptance limit of {subject} lies far outside the tolerance. That is best only "
            "as long as the priors and correlations hold."
        )
        warn(Message(fact, kind="limits", subject=names))
    return search.result(best)
