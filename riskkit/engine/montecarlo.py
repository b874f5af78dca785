"""Plain Monte Carlo draws of a block (Guide 2023 §5.1), and their likelihood for one item."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr
from scipy.stats import truncnorm

from ..support.arrays import Array, Values
from .block import Block, Evidence
from .likelihood import REACH

FEWEST_EFFECTIVE = 100  # weighted draws; with fewer, the weights do not show their own error
_COVERAGE = 2.6  # standard errors, for 99 %
_UNSEEN = 5  # an event that none of n draws shows may have a probability of 5 / n


class TooRare(Exception):
    """Truncation rejects nearly every draw."""


def _redraw(count: int, draw: Callable[[Array], tuple[Array, Array]]) -> Array:
    """Draw values (item, component) until every item has been accepted once.

    `draw(items)` gives the values, and whether each item is accepted.
    """
    values, kept = draw(np.arange(count))
    waiting, spent = np.flatnonzero(~kept), 0
    while len(waiting):
        tries = np.repeat(waiting, max(1, 4096 // len(waiting)))
        spent += len(tries)
        if spent > 300 * count + 10**6:
            raise TooRare
        more, good = draw(tries)
        values[tries[good]], kept[tries[good]] = more[good], True
        waiting = waiting[~kept[waiting]]
    return values


def _root(correlation: Array) -> Array:
    """The symmetric square root: it is unique, so a seed gives the same items on any machine."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T


def _within(values: Array, limits: Array) -> Array:
    return np.asarray(((limits[:, 0] <= values) & (values <= limits[:, 1])).all(axis=1))


def _with_sums(values: Array, affine: tuple[Array, Array]) -> Array:
    offset, matrix = affine
    return offset + values @ matrix.T


def true_values(block: Block, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw true values (item, quantity), before closure and after."""
    root = _root(block.prior_correlation)
    # These are drawn within their range or room. Other draws outside it are rejected.
    truncated = block.parts if block.model == "sequential" else []

    def draw(items: Array) -> tuple[Array, Array]:
        z = rng.standard_normal((len(items), block.size)) @ root.T
        x, used = np.zeros_like(z), np.zeros(len(items))
        for i, prior in block.known.items():
            if (i in truncated or block.size == 1) and np.isfinite(block.range[i]).any():
                room = block.room(i, used) if block.model else prior.score(block.range[i])
                z[:, i] = truncnorm.ppf(ndtr(z[:, i]), *room)
            x[:, i] = prior.value(z[:, i])
            if i in block.parts:
                used += x[:, i]
        x = _with_sums(x, block.true_map)
        return x, _within(x, block.range)

    unclosed = _redraw(count, draw)
    true = unclosed.copy()
    if block.model == "closure":
        true[:, block.parts] *= block.total / true[:, block.parts].sum(axis=1, keepdims=True)
    return unclosed, _with_sums(true, block.true_map)


def _readings(block: Block, group: list[int], true: Array, rng: np.random.Generator) -> Array:
    """Draw readings (item, group) of one component, or of all those with correlated errors."""
    likelihoods = [block.measured[i] for i in group]
    root = _root(block.error_correlation[np.ix_(group, group)])
    size = len(group)
    # Where u follows the reading, errors are drawn wider and some are rejected. The log
    # weight is at most `slope` times the length of the error vector, which gives the ceiling.
    slope = sum(each.relative for each in likelihoods if each.of_measured)
    slope *= -np.log(1 - REACH) / REACH
    wide, ceiling = 1.0, 0.0
    if slope and likelihoods[0].dof:
        ceiling = -np.log(1 - REACH)
    elif slope:
        wide = (slope / np.sqrt(size) + np.sqrt(slope**2 / size + 4)) / 2
        ceiling = slope**2 / (2 * (1 - wide**-2))

    def draw(items: Array) -> tuple[Array, Array]:
        """Draw readings for these items, and say which are accepted.

        The results are (item, component) and (item,).
        """
        y = wide * rng.standard_normal((len(items), size))
        w, c = y @ root.T, true[items][:, group]
        m = np.stack([each.reading(c[:, k], w[:, k]) for k, each in enumerate(likelihoods)], 1)
        kept = _within(m, np.array([each.bounds for each in likelihoods]))
        kept &= _within(w, np.array([each.cut for each in likelihoods]))
        if slope:
            chance = np.exp(-0.5 * (1 - wide**-2) * (y * y).sum(axis=1) - ceiling)
            for k, each in enumerate(likelihoods):
                if each.of_measured:
                    chance *= each.weight(c[:, k], w[:, k])
            kept &= rng.random(len(items)) < chance
        return m, kept

    return _redraw(len(true), draw)


def readings(block: Block, true: Array, rng: np.random.Generator) -> Array:
    """Draw readings (item, quantity) of these true values (item, quantity)."""
    m = np.zeros_like(true)
    for group in [block.coupled, *([i] for i in block.measured if i not in block.coupled)]:
        if group:
            m[:, group] = _readings(block, group, true, rng)
    return _with_sums(m, block.reading_map)


def log_likelihood(block: Block, item: Evidence, true: Array, rng: np.random.Generator) -> Array:
    """log L(m | c) of one item's readings m, for each draw c of the true values (draw, quantity).

    A correlated error whose reading is censored is drawn, given the others. L is then 0 unless
    the reading that it gives lies within the censored interval.
    """
    first, log = np.zeros(1, int), np.zeros(len(true))
    for i in set(block.measured) - set(block.coupled):
        log += item.log_likelihood(i, first, true[None, :, i])[0]
    order = sorted(block.coupled, key=lambda i: i in item.censored)
    correlation = block.error_correlation[np.ix_(order, order)]
    root, y = np.linalg.cholesky(correlation + 1e-12 * np.eye(len(order))), np.zeros(true.shape).T
    for k, i in enumerate(order):
        each, c, given = item.likelihoods[i], true[:, i], root[k, :k] @ y[:k]
        if i in item.censored:
            y[k] = rng.standard_normal(len(true))
            w = given + root[k, k] * y[k]
            m = each.reading(c, w)
            log += np.log((item.lower[0, i] < m) & (m < item.upper[0, i]))
            log += np.log(each.weight(c, w)) if each.of_measured else 0
        else:
            w, log_slope = each.standardised(item.lower[0, i], c)
            y[k] = (w - given) / root[k, k]
            log += log_slope - y[k] ** 2 / 2
        log += np.log((each.cut[0] <= w) & (w <= each.cut[1]))
    return np.fmax(log, -np.inf)


def sampling_error(p: Values, square: Values, all_squares: Values) -> Values:
    """The error of an event's share p of weights that sum to 1.

    `square` is the sum of the event's squared weights, and `all_squares` is that of all weights.
    """
    variance = square * (1 - p) ** 2 + np.maximum(all_squares - square, 0) * p**2
    return _COVERAGE * np.sqrt(variance) + _UNSEEN * all_squares
