"""Limits that are not linear in the coordinates, met exactly by drawing these in a suitable order.

A limit on a sum bounds whichever of its members is drawn last, given the others:

    Σ_k a_k c_k ≤ T   ⇔   c_last ≤ (T − Σ_others a_k c_k) / a_last,   for a_last > 0

Under closure the ranges bound the scale in the same way.
"""

from functools import partial

import numpy as np

from ...support.arrays import Array
from ..integration import genz
from ..integration.samplers import Sampler
from .coordinates import Coordinates, Curved
from .tangents import FAR, Tangents, nonlinear_sums, tangents

# In place of a pivot: the straight members together; and none, for a limit that is far away.
_STRAIGHT, _NONE = -1, -2


def _pivots(coordinates: Coordinates, found: Tangents, factor: Array) -> dict[int, Array]:
    """For each nonlinear sum and each box: the coordinate that is best solved for."""
    curved = np.isin(np.arange(coordinates.dimension), list(coordinates.axes))
    pivots = {}
    for i in nonlinear_sums(coordinates):
        variance = found.gradient[:, i] ** 2 * (factor * factor).sum(axis=2)
        of_curved, of_straight = np.where(curved, variance, 0), variance[:, ~curved].sum(axis=1)
        best = np.where(of_curved.max(axis=1) > of_straight, of_curved.argmax(axis=1), _STRAIGHT)
        pivots[i] = np.where(found.room[:, i].min(axis=1) > FAR, _NONE, best)
    return pivots


def orders(
    coordinates: Coordinates, mode: Array, boxes: Array, mean: Array, factor: Array
) -> Array:
    """A label for each box, the same for those that are best drawn in the same order."""
    if not nonlinear_sums(coordinates):
        return np.zeros(len(mode), int)
    pivots = _pivots(coordinates, tangents(coordinates, mode, boxes, mean, factor), factor)
    return np.unique([*pivots.values()], axis=1, return_inverse=True)[1].ravel()


class CoordinateOrder:
    """The order of the draw: curved coordinates, straight ones, pivots one by one, the scale.

    Straight coordinates can be turned so that their part of a sum is drawn at once. Where a curved
    member moves the sum more than they do, it is the sum's pivot, and is solved for instead.
    """

    def __init__(self, coordinates: Coordinates, found: Tangents, factor: Array) -> None:
        """Give each sum the pivot that most of these boxes prefer, and rank the quantities.

        `factor` is (box, coordinate, coordinate).
        """
        choices = _pivots(coordinates, found, factor)
        commonest = {
            i: int(np.bincount(k[k != _NONE] + 1).argmax()) - 1
            for i, k in choices.items()
            if (k != _NONE).any()
        }
        self.near = list(commonest)
        self.far = [i for i in choices if i not in commonest]  # checked after the draw
        self.scale_is_limited = coordinates.closed
        count, curved = len(coordinates.free), list(coordinates.axes)
        self.straight = [k for k in range(count) if k not in curved]
        pivots = set(commonest.values()) - {_STRAIGHT}
        self.pivots = sorted(pivots)
        self.early = [k for k in curved if k not in pivots]
        self.first_pivot = count - len(pivots)
        # The pivot that each near sum is solved for: the last among its members, if it has any.
        self.solved_for = {
            i: max((k for k in pivots if coordinates.matrix[i, k]), default=None) for i in self.near
        }
        self.of_quantity = np.ones(len(coordinates.matrix))
        self.of_quantity[[coordinates.free[k] for k in self.early]] = 0 if self.near else 1
        self.of_quantity[[coordinates.free[k] for k in self.pivots]] = 2 + np.arange(len(pivots))
        self.of_scale = 2 + len(pivots)
        never = self.far + [i for i, k in self.solved_for.items() if k is not None]
        self.of_quantity[never] = 3 + len(pivots)


class LimitedDraw:
    """One draw for some boxes, in which the limits that are not linear bound each step."""

    def __init__(
        self,
        coordinates: Coordinates,
        order: CoordinateOrder,
        mode: Array,
        boxes: Array,
        plan: genz.Plan,
    ) -> None:
        self.coordinates, self.order = coordinates, order
        self.mode, self.boxes, self.plan = mode, boxes, plan
        self.values: Curved = {}  # of the curved coordinates that a limit has needed

    def run(self, mean: Array, steps: Array, u: Array, sampler: Sampler) -> tuple[Array, Array]:
        """Draws (box, step, point), where y = mean + steps @ draws, and minus their log density."""
        self.mean, self.steps = mean[..., None], steps
        draws = np.empty((*mean.shape, u.shape[1]))

        def draw(step: int, lo: Array, hi: Array, u: Array) -> tuple[Array, Array]:
            shift = self.plan.shift[:, [step]]  # which the plan has taken from lo and hi
            for least, most in self._bounds(draws[:, :step]):
                lo, hi = np.maximum(lo, least - shift), np.minimum(hi, most - shift)
            t, log_weight = sampler(lo, hi, u)
            draws[:, step] = t + shift
            return t, log_weight

        return self.plan.draw(u, [partial(draw, j) for j in range(mean.shape[1])], of_volume=True)

    def _bounds(self, earlier: Array) -> list[tuple[Array, Array]]:
        """The bounds (box, point) on the next draw, given the `earlier` ones (box, step, point)."""
        order, step = self.order, earlier.shape[1]
        if step == len(self.coordinates.free):
            return [self._of_scale(earlier)] if order.scale_is_limited else []
        if step >= order.first_pivot:
            pivot = order.pivots[step - order.first_pivot]
            sums = [i for i, k in order.solved_for.items() if k == pivot]
            return [self._of_pivot(i, pivot, earlier) for i in sums]
        sums = [i for i, k in order.solved_for.items() if k is None]
        due = [i for i in sums if (self.plan.step[:, i] == step).any()]
        return [self._of_straight_part(i, earlier) for i in due]

    def _y(self, weights: Array, earlier: Array) -> tuple[Array, Array]:
        """weights @ y as far as the earlier draws fix it, and its slope in the next."""
        steps, step = (weights @ self.steps)[:, None], earlier.shape[1]
        return weights @ self.mean + (steps[..., :step] @ earlier)[:, 0], steps[..., step]

    def _c(self, k: int, earlier: Array) -> Array:
        """The true value of a coordinate that the earlier draws fix."""
        if k in self.values:
            return self.values[k][0]
        y = self.mean[:, k] + (self.steps[:, k, None, : earlier.shape[1]] @ earlier)[:, 0]
        if k not in self.coordinates.axes:
            return y
        self.values[k] = self.coordinates.axes[k].value(self.mode, y)
        return self.values[k][0]

    def _room(self, i: int, members: list[int], earlier: Array) -> tuple[Array, Array]:
        """Sum i's limits, less these members' part."""
        weights = self.coordinates.matrix[i]
        used = sum(weights[k] * self._c(k, earlier) for k in members if weights[k])
        lower, upper = self.boxes[:, i].T[..., None] - self.coordinates.offset[i]
        return lower - used, upper - used

    def _on_draw(
        self, weights: Array, ends: tuple[Array, Array], earlier: Array
    ) -> tuple[Array, Array]:
        """Limits on weights @ y, as limits on the next draw."""
        known, slope = self._y(weights, earlier)
        a, b = (ends[0] - known) / slope, (ends[1] - known) / slope
        return np.where(slope > 0, a, b), np.where(slope > 0, b, a)

    def _of_straight_part(self, i: int, earlier: Array) -> tuple[Array, Array]:
        """The bounds from sum i, where its straight members are drawn together."""
        straight, weights = self.order.straight, np.zeros(self.coordinates.dimension)
        weights[straight] = self.coordinates.matrix[i, straight]
        lo, hi = self._on_draw(weights, self._room(i, self.order.early, earlier), earlier)
        due = self.plan.step[:, [i]] == earlier.shape[1]
        return np.where(due, lo, -np.inf), np.where(due, hi, np.inf)

    def _of_pivot(self, i: int, pivot: int, earlier: Array) -> tuple[Array, Array]:
        """The bounds from sum i on its pivot."""
        coordinates, weight = self.coordinates, self.coordinates.matrix[i, pivot]
        room = self._room(i, [k for k in range(len(coordinates.free)) if k != pivot], earlier)
        a, b = (coordinates.axes[pivot].score(self.mode, end / weight) for end in room)
        ends = (a, b) if weight > 0 else (b, a)
        return self._on_draw(np.eye(coordinates.dimension)[pivot], ends, earlier)

    def _of_scale(self, earlier: Array) -> tuple[Array, Array]:
        """The bounds from the ranges on the scale of a closure."""
        coordinates, block = self.coordinates, self.coordinates.block
        values = [self._c(k, earlier) for k in range(len(coordinates.free))]
        free = np.stack(np.broadcast_arrays(*values), 1)
        c = coordinates.offset[block.parts, None] + coordinates.matrix[block.parts] @ free
        ends = coordinates.scale_limits(c)
        return self._on_draw(np.eye(coordinates.dimension)[-1], ends, earlier)
