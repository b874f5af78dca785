"""Total risks of independent parts (Guide 2021 §3), formed without cancellation."""

import math
from collections.abc import Iterable, Sequence

from .estimate import ONE, ZERO, Estimate


def product(factors: Iterable[Estimate]) -> Estimate:
    return math.prod(factors, start=ONE)


def any_of(risks: Sequence[Estimate], events: Sequence[Estimate]) -> Estimate:
    """P(every event occurs, and at least one with its risk): ∏P - ∏(P - R), term by term."""
    total, clean = ZERO, ONE
    for risk, event in zip(risks, events, strict=True):
        total, clean = total * event + clean * risk, clean * (event - risk)
    return total
