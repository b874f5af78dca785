"""A better shift and scale for each coordinate, learnt from weighted items.

    shift_j → weighted mean of y_j,   scale_j → weighted sd of y_j

This is the cross-entropy method. It sees the curvature of a limit, which a design point cannot.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from ...support.arrays import Array
from ..integration import normal, samplers
from .walk import Step, Walk

_ROUNDS = 4
_EVEN_ENOUGH = 0.2  # a variance of the weights, over their squared mean, that leaves little to gain
_SIGNIFICANT = 2  # standard errors; a smaller change would add more noise than it removes
# A narrower normal soon gives weights of infinite variance, and a wider one wastes the points.
_SCALES = (0.85, 2.0)
# Student's t with 2 degrees of freedom fits best at this share of an sd. It is kept from collapse.
_T_SCALE, _LEAST_T_SCALE = 0.85, 0.3


def adapt(steps: list[Step], sample: Callable[[], tuple[Walk, Array]]) -> bool:
    """Change the steps for as long as that evens the weights of `sample()`; say if it did."""
    walk, weight, variance = _trial(sample)
    changed = False
    for _ in range(_ROUNDS):
        if not variance > _EVEN_ENOUGH:
            break
        before, least = steps.copy(), variance
        for j, y in enumerate(walk.y):
            steps[j] = _refitted(steps[j], y, weight)
        walk, weight, variance = _trial(sample)
        if not variance < least:
            steps[:] = before
            break
        changed = True
    return changed


def _trial(sample: Callable[[], tuple[Walk, Array]]) -> tuple[Walk, Array, float]:
    walk, log_weight = sample()
    weight = softmax(log_weight)
    return walk, weight, float(len(weight) * (weight @ weight) - 1)


def _refitted(step: Step, y: Array, weight: Array) -> Step:
    mean = float(weight @ y)
    sd = float(np.sqrt(weight @ (y - mean) ** 2))
    if step.sampler is samplers.defensive and not step.narrowings:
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
