"""A guard band of its own for each limit.

Moving one acceptance limit inwards rejects the items that were read just on it and accepted
otherwise. A share q of them do not conform: the consumer's risk falls by q for every 1 - q that
the producer's rises. So at the best limits q is the same on all of them. For costs it is
producer_cost / (consumer_cost + producer_cost); for a target it is whatever meets the target.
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
from .search import Search, any_limits_do

_SLICE = 0.01  # half the width, in u, of the slice of readings that counts as on a limit
_ROUNDS = 12
_MODEST = 0.25  # of the producer's risk: a greater gain takes moves too long for a straight line
_AS_FORESEEN = 0.2  # a miss of this share leaves its square, 4 % of the gain, to a further round
_OPENED = 4.0  # in u: a limit moved out so far is as good as gone
_LONGEST_STEP = 2.0  # in u: the normal score of q is about linear over this much
_FLATTEST, _STEEPEST = 0.05, 5.0  # the slopes of that score that a secant may give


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


def _on_limit(
    bands: Bands, guarded: Case, i: int, side: int, multiple: float, rtol: float
) -> tuple[float, float]:
    """The density of otherwise accepted items on this limit, and the normal score of their q."""
    limit = bands.limits[i][side]
    ends = sorted(limit.inside_by(limit.band(multiple + way * _SLICE, limit.u)) for way in (-1, 1))
    with collected():
        risks = guarded.vary(guarded.all_names[i], acceptance=ends).global_risks(rtol=rtol)
        accepted, wrongly = float(risks.acceptance), float(risks.consumer)
    if not accepted:
        return 0.0, 0.0
    return accepted / (2 * _SLICE), float(ndtri(np.clip(wrongly / accepted, 1e-300, 1 - 1e-9)))


def _measure(search: Search, multiples: Array, before: _OnLimits, chosen: Array) -> _OnLimits:
    """Look again at the chosen limits; carry the others forward by their slopes."""
    moved, guarded = multiples - before.multiples, search.bands.guarded(multiples)
    score, density = before.score - before.slope * moved, before.density.copy()
    for i, side in np.argwhere(chosen):
        search.bar.update()
        density[i, side], score[i, side] = _on_limit(
            search.bands, guarded, i, side, multiples[i, side], search.rough
        )
    telling = chosen & (before.density > 0) & (np.abs(moved) > 5 * search.rough)
    secant = np.clip((before.score - score) / np.where(telling, moved, 1), _FLATTEST, _STEEPEST)
    return _OnLimits(multiples, density, score, np.where(telling, secant, before.slope))


def _loss(search: Search, multiples: Array, q: float) -> float:
    """The producer's risk, plus the consumer's at the rate at which limits with this q trade."""
    risks = search.risks(multiples, search.rough)
    return float(risks.producer) + float(risks.consumer) * (1 - q) / q


def _without_needless(search: Search, multiples: Array, q: float, chosen: Array) -> Array:
    """Open any limit whose work the others do. Equal q alone would stop short of that."""
    for i, side in np.argwhere(chosen):
        opened = multiples.copy()
        opened[i, side] -= _OPENED
        if _loss(search, opened, q) < _loss(search, multiples, q) * (1 - search.rtol):
            multiples = opened
    return multiples


def _equalised(search: Search, start: Array, target: float | None, costs: Array) -> list[Array]:
    """Multiples from each round of making q the same on every limit."""
    bands, tried = search.bands, [start]
    found = _OnLimits(start, 0 * start, 0 * start, np.ones(start.shape))
    chosen = bands.movable
    for turn in range(_ROUNDS):
        found = _measure(search, tried[-1], found, chosen)
        score = found.mean_score() if target else float(ndtri(costs[1] / costs.sum()))
        q, gains = float(ndtr(score)), found.gains(score)
        multiples = bands.spaced(tried[-1] + found.steps(score))
        # A move is good to about a tenth of its gain. Look again where the rest would matter.
        worth = search.rtol * float(search.risks(tried[-1], search.rough).producer)
        chosen = gains > worth * (1e-4 if search.exact else 10 / bands.movable.sum())
        if not chosen.any():
            opened = _without_needless(search, multiples, q, found.density > worth)
            multiples, chosen = opened, bands.movable & (opened != multiples).any()
        if target:
            met = _meeting(search, target, multiples, search.rough)
            multiples = (tried[-1] + multiples) / 2 if met is None else met
        gained = _loss(search, tried[-1], q) - _loss(search, multiples, q)
        tried.append(multiples)
        # If a modest first move gains what was foreseen, each limit is at its best.
        foreseen = not (turn or search.exact) and abs(gained - gains.sum()) < _AS_FORESEEN * gained
        modest = gained < _MODEST * worth / search.rtol
        if (foreseen and modest) or not chosen.any():
            break
    return tried


def _meeting(search: Search, target: float, start: Array, rtol: float) -> Array | None:
    try:
        return search.meet("consumer", target, start, rtol)
    except InputError:  # out of reach from this start, though not from the common band
        return None


def _best(search: Search, smooth: Search, target: float | None, costs: Array) -> Array:
    """`smooth` is the search without rounding of the readings, which makes the risks jump."""
    none = np.zeros(search.bands.u.shape)

    def cost(multiples: Array, rtol: float, on: Search = search) -> float:
        risks = on.risks(multiples, rtol)
        return float(costs @ [risks.consumer.value, risks.producer.value])

    if target is None:
        bands = [smooth.bands.spaced(none + multiple) for multiple in range(-3, 4)]
        common = min(bands, key=lambda each: cost(each, smooth.rough, smooth))
    elif (found := smooth.meet("consumer", target, none, smooth.rough)) is None:
        warn(any_limits_do("consumer", target))
        return none
    else:
        common = found

    def rough(multiples: Array) -> float:
        consumer = smooth.risks(multiples, smooth.rough).consumer.value
        missed = target and consumer > target * (1 + smooth.rough)
        return np.inf if missed else cost(multiples, smooth.rough, smooth)

    # Later rounds are better informed, so they win unless an earlier one is clearly better.
    tried = _equalised(smooth, common, target, costs)
    least = min(map(rough, tried)) * (1 + smooth.rough * (not smooth.exact))
    best = [each for each in tried if rough(each) <= least][-1]
    clearly = rough(best) < rough(common) * (1 - smooth.rough) and smooth is search
    finalists = [search.bands.spaced(each) for each in ([best] if clearly else [best, common])]
    if target:
        met = [_meeting(search, target, each, search.rtol) for each in finalists]
        finalists = [each for each in met if each is not None]
        if not finalists:  # the common band says why
            found = search.meet("consumer", target, none, search.rtol)
            finalists = [none if found is None else found]
    return min(finalists, key=lambda each: cost(each, search.rtol))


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
    search = smooth = Search(bands, fraction("rtol", rtol))
    if any(bands.steps):
        unrounded = case.with_quantities(each.vary(decimals=None) for each in case.quantities)
        smooth = Search(Bands(unrounded), rtol)
    with search.bar, smooth.bar:
        best = _best(search, smooth, target, costs)
    if not search.exact and (gone := (best < -_OPENED) & (best.max() > -_OPENED)).any():
        names = np.array(case.all_names)[gone.any(axis=1)].tolist()
        fact = (
            "An acceptance limit of {subject} lies far outside the tolerance. That is best only "
            "as long as the priors and correlations hold."
        )
        warn(Message(fact, kind="limits", subject=names))
    return search.result(best)
