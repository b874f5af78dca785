"""An item's risks by the plain weighting of Guide 2023, as a check on `specific_risks`.

    P(event | m) ≈ Σ L(m | c_k) × [the event holds for c_k] / Σ L(m | c_k)

The true values c_k are drawn from the prior. Nothing here uses `engine.posterior`.
"""

from __future__ import annotations

import numpy as np

from ..engine import combine, montecarlo
from ..engine.block import evidence
from ..engine.estimate import Estimate
from ..model.model import Model
from ..support.arrays import Array
from .blocks import blocks_of
from .checks import limits_of, note
from .readings import Readings
from .results import ByComponent, SpecificRisks
from .verdicts import decide

FEWEST_EFFECTIVE = 100  # draws; with fewer, the weights do not show their own error
_COVERAGE = 2.6  # standard errors, for 99 %
_UNSEEN = 5  # an event that none of n draws shows may have a probability of 5 / n


class Weighting:
    """Sums of the draws' weights, for each item, block and event.

    The events are that each quantity conforms, that all do, that the rejected ones do, and a
    certain event. Blocks are independent, so each is weighted on its own.
    """

    def __init__(self, case: Model, readings: Readings, seed: int) -> None:
        self.case, self.readings, self.verdicts = case, readings, decide(case, readings)
        self.rng = np.random.default_rng([seed, 1])
        shape = len(readings.items), len(blocks_of(case)), len(case.quantities) + 3
        self.log_weight, self.log_square = np.full((2, *shape), -np.inf)

    def add(self, true: Array) -> None:
        """Add more draws of the true values, (draw, quantity)."""
        tolerance, seen = limits_of(self.case)[0], self.readings
        for b, (index, block) in enumerate(blocks_of(self.case)):
            good = np.ones(true.shape, bool)
            good[:, index] = ((tolerance[:, 0] <= true) & (true <= tolerance[:, 1]))[:, index]
            for k in np.flatnonzero(self.verdicts.complete):
                own = (each[[k]][:, index] for each in (seen.lower, seen.upper, seen.u))
                log = montecarlo.log_likelihood(
                    block, evidence(block, *own), true[:, index], self.rng
                )
                rejected, certain = good[:, self.verdicts.fails[k]], np.ones(len(true))
                events = np.column_stack([good, good.all(axis=1), rejected.all(axis=1), certain])
                top = max(log.max(), -1e300)
                for sums, power in ((self.log_weight, 1), (self.log_square, 2)):
                    new = np.log(np.exp(power * (log - top)) @ events) + power * top
                    sums[k, b] = np.logaddexp(sums[k, b], new)

    def risks(self, notes: list[str]) -> SpecificRisks:
        """The decisions, and the weighted shares of the draws with their sampling errors."""
        whole = self.log_weight[..., -1:]
        p, square = np.exp(self.log_weight - whole), np.exp(self.log_square - 2 * whole)
        effective = 1 / square[..., -1:]
        variance = square * (1 - p) ** 2 + (1 / effective - square).clip(0) * p**2
        error = _COVERAGE * np.sqrt(variance) + _UNSEEN / effective
        enough = effective >= FEWEST_EFFECTIVE
        if (few := self.verdicts.complete & ~enough.all(axis=(1, 2))).any():
            note(
                notes,
                f"Fewer than {FEWEST_EFFECTIVE} of the draws are near the readings of "
                f"{self.readings.which(few)}, so the simulation gives no risk. Take more draws.",
            )
        found, size = Estimate(*np.where(enough, [p, error], np.nan)), len(self.case.quantities)
        blocks = [index for index, _ in blocks_of(self.case)]

        def particular(i: int) -> SpecificRisks:
            own = found[:, next(b for b, index in enumerate(blocks) if i in index), i]
            return self.verdicts.with_risks(np.arange(size) == i, own, _not(own), own, {}, notes)

        total = combine.product(found[:, b] for b in range(len(blocks)))
        conformance, producer = total[:, size], total[:, size + 1]
        each = ByComponent(self.case.all_names, particular)
        every = np.ones(size, bool)
        return self.verdicts.with_risks(
            every, conformance, _not(conformance), producer, each, notes
        )


def _not(p: Estimate) -> Estimate:
    return Estimate(1 - p.value, p.error)
