"""An item's risks by the plain weighting of Guide 2023, as a check on `specific_risks`.

    P(event | m) ≈ Σ L(m | c_k) × [the event holds for c_k] / Σ L(m | c_k)

The true values c_k are drawn from the prior. No method of `engine.posterior` is used.
"""

import numpy as np

from ..engine import combine, montecarlo
from ..engine.estimate import Estimate
from ..model.model import Model
from ..support.arrays import Array
from ..support.messages import merged
from . import reading_checks
from .blocks import blocks_of
from .checks import add_warning, limits_of
from .posteriors import with_evidence
from .readings import Readings
from .results import ByComponent, SpecificRisks
from .verdicts import decide


class Weighting:
    """Sums of the draws' weights, for each item, block and event.

    The events are that each quantity conforms, that all do, that the rejected ones do, and a
    certain event. Blocks are independent, so each is weighted on its own.
    """

    def __init__(self, case: Model, readings: Readings, seed: int, messages: list[str]) -> None:
        self.case, self.readings, self.verdicts = case, readings, decide(case, readings)
        self.messages = messages
        for message in merged(self.verdicts.warnings(case)):
            add_warning(messages, message)
        lost = [
            reading_checks.impossible(case, *each, readings, messages) for each in blocks_of(case)
        ]
        self.usable = ~np.transpose(lost)  # (item, block)
        self.rng = np.random.default_rng([seed, 1])
        shape = len(readings.items), len(blocks_of(case)), len(case.quantities) + 3
        self.log_weight, self.log_square = np.full((2, *shape), -np.inf)

    def add(self, true: Array) -> None:
        """Add more draws of the true values, (draw, quantity)."""
        tolerance, seen = limits_of(self.case)[0], self.readings
        for b, (index, block) in enumerate(blocks_of(self.case)):
            good = np.ones(true.shape, bool)
            good[:, index] = ((tolerance[:, 0] <= true) & (true <= tolerance[:, 1]))[:, index]
            for k in np.flatnonzero(self.usable[:, b]):
                lower, upper, u = (each[[k]][:, index] for each in (seen.lower, seen.upper, seen.u))
                own, evidence = with_evidence(block, lower, upper, u)
                log = montecarlo.log_likelihood(own, evidence, true[:, index], self.rng)
                rejected, certain = good[:, self.verdicts.fails[k]], np.ones(len(true))
                events = np.column_stack([good, good.all(axis=1), rejected.all(axis=1), certain])
                top = max(log.max(), -1e300)
                for sums, power in ((self.log_weight, 1), (self.log_square, 2)):
                    new = np.log(np.exp(power * (log - top)) @ events) + power * top
                    sums[k, b] = np.logaddexp(sums[k, b], new)

    def risks(self) -> SpecificRisks:
        """The decisions, and the weighted shares of the draws with their sampling errors."""
        whole = self.log_weight[..., -1:]
        p, square = np.exp(self.log_weight - whole), np.exp(self.log_square - 2 * whole)
        error = montecarlo.sampling_error(p, square, square[..., -1:])
        enough = square[..., -1:] <= 1 / montecarlo.FEWEST_EFFECTIVE
        if (few := (self.usable & ~enough[..., 0]).any(axis=1)).any():
            fact = (
                f"Fewer than {montecarlo.FEWEST_EFFECTIVE} simulated items are close to the "
                f"readings of {self.readings.which(few)}, so the simulation gives no risk."
            )
            remedy = "Increase {draws}. If that does not help, this method does not suit the case."
            add_warning(self.messages, fact, remedy, kind="reading")
        found, size = Estimate(*np.where(enough, [p, error], np.nan)), len(self.case.quantities)
        blocks = [index for index, _ in blocks_of(self.case)]

        def particular(i: int) -> SpecificRisks:
            own = found[:, next(b for b, index in enumerate(blocks) if i in index), i]
            return self.verdicts.with_risks(
                np.arange(size) == i, own, _not(own), own, {}, self.messages
            )

        total = combine.product(found[:, b] for b in range(len(blocks)))
        conformance, producer = total[:, size], total[:, size + 1]
        each = ByComponent(self.case.all_names, particular)
        every = np.ones(size, bool)
        return self.verdicts.with_risks(
            every, conformance, _not(conformance), producer, each, self.messages
        )


def _not(p: Estimate) -> Estimate:
    return Estimate(1 - p.value, p.error)
