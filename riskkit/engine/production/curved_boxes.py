"""Probabilities of boxes for any priors and errors, each sampled about its design points d_k.

    P(box) = Σ_k E[1(y in box) ψ_k(y)],    ψ_k(y) ∝ Φ(−|d_k|) φ(y − d_k),   Σ_k ψ_k = 1

Most boxes have one design point, and then ψ is 1.

Where the weights are uneven, the cross-entropy method sets each coordinate's shift and scale to
the weighted mean and sd of a trial sample. That follows a curved limit better than a tangent.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import log_ndtr, softmax

from ...support.arrays import Array
from ..integration import genz, normal, samplers, sobol
from .boxes import EventBoxes
from .conditional_sampling import BoxSampler
from .drawing_order import DrawingOrder
from .draws import Draws, Step
from .further_points import design_points
from .reading_weights import ReadingWeights
from .scores import ScoreModel

_CURVATURE = 0.9  # a bound from a tangent is raised to this power
_UNFORESEEN = 0.02  # points that may lie behind a curved limit which the tangent does not show
# An integral that needs so many points for each scrambling is worth a trial sample as large.
_TRIAL_POINTS = 1024
_UNEVEN = 0.02  # with less variance the integrand is smooth, which a change would only spoil
_ROUNDS = 4
_EVEN_ENOUGH = 0.2  # a variance of the weights, over their squared mean, that leaves little to gain
_SIGNIFICANT = 2  # standard errors; a smaller change would add more noise than it removes
# A narrower normal soon gives weights of infinite variance, and a wider one wastes the points.
_SCALES = (0.85, 2.0)
# Student's t with 2 degrees of freedom fits best at this share of an sd. The scale has a floor.
_T_SCALE, _LEAST_T_SCALE = 0.85, 0.3


class CurvedBoxes:
    """The boxes of a model that is not linear, as one integral for each design point."""

    def __init__(self, model: ScoreModel, boxes: EventBoxes, rtol: float) -> None:
        """Find the design points, and set up a sampler about each."""
        self.model = model
        self.points, self.box = design_points(model, boxes, rtol)
        self.event, self.label = boxes.event[self.box], boxes.label[self.box]
        self.label[len(boxes) :] = boxes.label.max() + np.arange(len(boxes), len(self.box))
        orders = [
            DrawingOrder(model, boxes.limits[box], int(boxes.violated[box]), self.points[k])
            for k, box in enumerate(self.box)
        ]
        rows, limits = np.array([o.rows for o in orders]), np.array([o.limits for o in orders])
        self.plan = genz.plan(rows, limits, np.array([o.rank for o in orders]))
        weights = ReadingWeights(model)
        self.samplers = [BoxSampler(each, self.plan[k], weights) for k, each in enumerate(orders)]
        self.shared = np.bincount(self.box)[self.box] > 1
        for k in np.flatnonzero(self.shared):
            self.samplers[k].drawn[:] = True
        jumps = [each.has_jumps for each in self.samplers]
        self.misplaced = np.where(jumps, genz.MISPLACED, _UNFORESEEN)
        # The bounds rest on a tangent: allow for curvature, and use none for other tails.
        self.log_bound = _CURVATURE * self.points.log_bound
        self.unbounded = bool(model.not_normal or model.in_turn) | (self.log_bound == -np.inf)

    def unresolved(self, count: Array) -> Array:
        return np.maximum(self.plan.unresolved(count), self.misplaced / np.maximum(count, 1))

    def evaluate(self, items: Array, u: Array) -> Array:
        """Log weights (integral, point) of these integrals, from u (coordinate, point)."""
        return np.array([self._sample(k, u, int(self.label[k]))[1] for k in items])

    def warm_up(self, running: sobol.RunningIntegrals, log_known: Array, rtol: float) -> None:
        """Begin the integration, and apply the cross-entropy method where it converges slowly."""
        running.advance(np.flatnonzero(self.unbounded))
        short = running.refine(log_known, rtol, _TRIAL_POINTS)[2]
        slow = (running.count == _TRIAL_POINTS) & (running.variance_per_point > _UNEVEN)
        for k in short[slow[short]]:
            # The trial uses other points than the estimate, which would otherwise be biased.
            u, label = sobol.flat(self.model.dimension, _TRIAL_POINTS), int(self.label.max()) + 1
            if _cross_entropy(self.samplers[k].steps, partial(self._sample, k, u, label)):
                running.forget(np.array([k]))
                running.advance(np.array([k]), first=_TRIAL_POINTS)

    def _sample(self, k: int, u: Array, label: int) -> tuple[Draws, Array]:
        shift = sobol.digital_shift(label, len(u))
        draws, log = self.samplers[k].sample(lambda j: sobol.shifted(u[j], shift[j]), u.shape[1])
        return draws, log + self._log_share(k, draws) if self.shared[k] else log

    def _log_share(self, k: int, draws: Draws) -> Array:
        """log ψ_k of each item."""
        rivals = np.flatnonzero(self.box == self.box[k])
        d = self.points.y[rivals]
        distance = np.linalg.norm(d, axis=1, keepdims=True)
        log = (d @ draws.rotated.basis.T) @ draws.y + (log_ndtr(-distance) - distance**2 / 2)
        log -= log.max(axis=0)
        return log[rivals == k][0] - np.log(np.exp(log).sum(axis=0))


def _cross_entropy(steps: list[Step], sample: Callable[[], tuple[Draws, Array]]) -> bool:
    """Refit the steps for as long as the weights of `sample()` get more even; say if any did.

    `sample()` returns the draws and their log weights (item).
    """
    draws, weight, variance = _trial(sample)
    changed = False
    for _ in range(_ROUNDS):
        if not variance > _EVEN_ENOUGH:
            break
        before, least = steps.copy(), variance
        for j, y in draws.unreflected.items():
            steps[j] = _refitted(steps[j], y, weight)
        draws, weight, variance = _trial(sample)
        if not variance < least:
            steps[:] = before
            break
        changed = True
    return changed


def _trial(sample: Callable[[], tuple[Draws, Array]]) -> tuple[Draws, Array, float]:
    draws, log_weight = sample()
    weight = softmax(log_weight)
    return draws, weight, float(len(weight) * (weight @ weight) - 1)


def _refitted(step: Step, y: Array, weight: Array) -> Step:
    """The step with the shift and scale of its weighted draws y (item)."""
    mean = float(weight @ y)
    sd = float(np.sqrt(weight @ (y - mean) ** 2))
    if step.sampler is samplers.defensive and not step.constraints:
        return replace(step, shift=mean, scale=max(_T_SCALE * sd, _LEAST_T_SCALE))
    if step.sampler is not normal.draw:
        return step
    # Limits move the moments of the drawn y too, so only the difference counts.
    noise = _SIGNIFICANT * np.sqrt(weight @ weight)
    move, stretch = mean - y.mean(), sd / y.std()
    if abs(move) > noise * sd:
        step = replace(step, shift=step.shift + move)
    if abs(np.log(stretch)) > noise:
        step = replace(step, scale=np.clip(step.scale * stretch, *_SCALES))
    return step
