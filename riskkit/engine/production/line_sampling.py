"""A limit on a sum, met along a line on which several members move together.

    P(g(y) ≥ T) = E[Φ(−t*)]    with g(y⊥ + t* e) = T

The part y⊥ across the line is drawn, and the crossing t* is solved for. Were g linear and e its
gradient, t* would be constant. On the line each member moves so as to raise g, which makes the
crossing unique. A line that moves one member only is met in closed form, by a `Condition`.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.optimize import nnls
from scipy.optimize.elementwise import find_root

from ...support.arrays import Array, Values
from .draws import Draws
from .scores import Items

# What steers the choice of a line; fitted to the times in benchmarks/production.py.
_OTHER_VARIANCE = 0.05  # of the weights, as a share of their squared mean, whatever the line
_COST_OF_A_STEP = 2.0  # Sobol points gain less on a step in the integrand than on a slope
_COST_OF_SEARCH = 3.0  # the time for a point, beside that with a closed form
_RARELY = 0.02  # a member that meets its own limit less often than this may move freely

_BEYOND = 9.0  # so far past the design point, 1e-19 of the probability is left
_CLOSE_BY = 4.0  # the crossing of the true value lies within this of the design point
_ROOT_TOLERANCE = {"xatol": 1e-10}  # far below the thinnest layer of wrong decisions


def best_direction(
    loadings: Array, slopes: Array, members: Sequence[int], chance: Array, several: bool
) -> Array:
    """The unit vector (coordinate) along which a limit is met at the least cost.

    `slopes` (score) are the derivatives of g by the scores with `loadings` (score, coordinate).
    Only the scores at the positions `members` may move, and only one unless `several`. `chance` is
    the probability that each meets a limit of its own, which makes the integrand discontinuous.
    """
    gradient = slopes @ loadings
    alone = np.linalg.pinv(loadings, rcond=1e-7) * np.sign(slopes)  # each column moves one score
    quiet = [j for j in members if chance[j] < _RARELY]
    options: list[Sequence[int]] = [[j] for j in members]
    options += [each for each in (quiet, members) if several and len(each) > 1]

    def line(moved: Sequence[int]) -> tuple[float, Array]:
        amounts = nnls(alone[:, moved], gradient)[0] if len(moved) > 1 else np.ones(1)
        direction = alone[:, moved] @ amounts
        direction /= np.linalg.norm(direction)
        share = (direction @ gradient) ** 2 / (gradient @ gradient)
        # The first term is the variance of a thin layer's density, if g is linear.
        variance = 1 / np.sqrt(share * (2 - share)) - 1 + _OTHER_VARIANCE
        variance += _COST_OF_A_STEP * chance[moved] @ (amounts > 0)
        cost = variance * (_COST_OF_SEARCH if np.count_nonzero(amounts) > 1 else 1)
        return (cost, direction) if cost < np.inf else (np.inf, np.zeros_like(gradient))

    return min(map(line, options), key=lambda each: each[0])[1]


def meet_on_line(
    row: int, limits: Array, step: int, design_point: Array, draws: Draws, lo: Array, hi: Array
) -> tuple[Array, Array]:
    """Narrow the intervals (item) of this step's coordinate to the limits in one row of a box.

    A line whose ends lie on one side of a limit is left whole, so its item must be tested.
    """
    rotated, every = draws.rotated, np.arange(draws.count)
    across = cache(lambda k: np.broadcast_to(draws.before(k, step), draws.count))

    def excess(t: Array, item: Array, limit: Values) -> Array:
        """How far these items lie above the limit, at t on their lines. NaN counts as above."""
        items = Items(rotated.model, lambda k: across(k)[item] + rotated.loadings[k, step] * t)
        return np.fmin(items.in_row(row) - limit, 1e300)

    lo, hi = (np.broadcast_to(each, draws.count).copy() for each in (lo, hi))
    reach = abs(rotated.basis[step] @ design_point) + _BEYOND
    start, end = np.clip([lo, hi], -reach, reach)
    at_start, at_end = excess(start, every, 0.0), excess(end, every, 0.0)
    for limit, is_lower in zip(limits, (True, False), strict=True):
        crosses = np.flatnonzero(((at_start < limit) != (at_end < limit)) & (start < end))
        if len(crosses):
            bracket, args = (start[crosses], end[crosses]), (crosses, limit)
            root = find_root(excess, bracket, args=args, tolerances=_ROOT_TOLERANCE).x
            starts_outside = (at_start[crosses] < limit) == is_lower
            np.maximum.at(lo, crosses[starts_outside], root[starts_outside])
            np.minimum.at(hi, crosses[~starts_outside], root[~starts_outside])
    return lo, hi


def reflect_errors(
    quantity: int, step: int, design_point: Array, draws: Draws, lo: Array, hi: Array
) -> tuple[Array, Array]:
    """Reflect the errors of a sum's members, so that the first coordinate is the sum's error.

    With relative uncertainties that error, Σ W_j u_j(c_j) w_j, has another direction in each item.
    A reflection that depends only on the true values leaves the errors' distribution as it is.
    It uses the true values at the line's crossing, and returns the intervals (item) unchanged.
    """
    rotated, model = draws.rotated, draws.rotated.model
    expected = rotated.basis[step] @ design_point
    nearer = np.where(np.abs(lo - expected) < np.abs(hi - expected), lo, hi)
    t = np.broadcast_to(
        np.where(np.abs(nearer - expected) < _CLOSE_BY, nearer, expected), draws.count
    )
    items = Items(model, lambda k: draws.before(k, step) + rotated.loadings[k, step] * t)
    weights = model.reading_terms[quantity]
    u = [w * model.block.measured[j].u(items.true(j)) for j, w in weights.items()]
    rows = np.add(model.size, list(weights))
    errors = draws.y[: rotated.step[rows].max() + 1]
    # Householder's vector is the sum's error, less its length along the first axis.
    vector = rotated.loadings[rows, : len(errors)].T @ np.array(np.broadcast_arrays(*u, t)[:-1])
    vector[0] -= np.linalg.norm(vector, axis=0)
    errors -= 2 * vector * (vector * errors).sum(axis=0) / ((vector**2).sum(axis=0) + 1e-300)
    return lo, hi
