"""Probabilities of boxes when priors and errors are normal, and of fixed size.

True values and readings are then linear in y, so each box is a polytope for Genz's method:

    P(box) = P(lower ≤ offset + gradient @ y ≤ upper)
"""

import numpy as np

from ...support.arrays import Array
from ..integration import genz, normal, polytopes, samplers, sobol
from .boxes import NO_VIOLATION, EventBoxes
from .design_points import linearise
from .scores import ScoreModel

# Where an error has less than this share of the reading's spread, a wrong decision lies in a thin
# layer. The error is then drawn first, and the true value meets both limits at once.
_THIN = 0.2


class NormalBoxes:
    """The boxes of a linear model, as one integral each."""

    def __init__(self, model: ScoreModel, boxes: EventBoxes) -> None:
        """Write each box as a polytope, with one more row for the violated quantity's error."""
        self.boxes, size = boxes, len(boxes)
        offset, _, gradient = (each[0] for each in linearise(model, np.zeros((1, model.dimension))))
        limits = boxes.limits - offset[:, None]
        error = gradient[model.readings] - gradient[model.true]
        spread = np.linalg.norm(gradient[model.readings], axis=1)
        thin = np.linalg.norm(error, axis=1) < _THIN * spread
        violated = np.arange(size), boxes.violated
        needed = limits[:, model.readings][violated] - limits[:, model.true][violated][:, ::-1]
        self.error_first = (boxes.violated != NO_VIOLATION) & thin[boxes.violated]
        self.error_first &= np.isfinite(needed).any(axis=1)
        needed[~self.error_first] = -np.inf, np.inf
        used = np.isfinite(limits).any(axis=(0, 2))
        rows = np.hstack([np.tile(gradient[used], (size, 1, 1)), error[boxes.violated, None]])
        rows, limits = polytopes.standardised(rows, np.hstack([limits[:, used], needed[:, None]]))
        multipliers, self.log_bound = polytopes.design_point(rows, limits)
        priority = np.ones(limits.shape[:2])
        priority[self.error_first, -1] = 0
        self.plan = genz.plan(rows, limits, priority)
        self.plan.aim(rows, multipliers)
        start = np.einsum("pr,prd,pd->p", multipliers, rows, rows[:, -1])
        start -= np.clip(0.0, limits[:, -1, 0], limits[:, -1, 1])
        self.plan.shift[self.error_first, 0] = start[self.error_first]
        self.depth = self.plan.depth
        self.unresolved, self.event = self.plan.unresolved, boxes.event
        self.shifts = np.stack([sobol.digital_shift(k, model.dimension) for k in boxes.label], 1)

    def evaluate(self, items: Array, u: Array) -> Array:
        """Log weights (box, point) of these boxes, from u (step, point)."""
        log = np.zeros((len(items), u.shape[1]))
        log[self.log_bound[items] == -np.inf] = -np.inf
        kinds = 2 * self.depth[items] + self.error_first[items]
        for kind in np.unique(kinds[kinds > 1]):
            (depth, error_first), same = divmod(kind, 2), kinds == kind
            draws: list[samplers.Sampler] = [normal.draw] * depth
            if error_first:
                draws[0] = samplers.defensive
            shifts = self.shifts[:, items[same]]
            own = [sobol.shifted(u[j], shifts[j]) for j in range(max(depth - 1, 1))]
            log[same] += self.plan[items[same]].draw(own, draws, keep_last=False)[1]
        return log
