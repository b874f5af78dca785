"""Global risks of components that are correlated, or share a mass balance or a sum.

    Rc = P(c ∉ T, m ∈ A) = Σ_k P(c violates limit k of T and keeps those before it, m ∈ A)
    Rp = P(c ∈ T, m ∉ A) = Σ_k P(c ∈ T, m violates limit k of A and keeps those before it)

Each term is a box, named by the first limit that it violates. All are positive, so the sum keeps
its relative accuracy however small it is.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr

from ...support.arrays import Array
from ..block import Block, unlimited
from ..estimate import ONE, Estimate, meets
from ..integration import polytopes, sobol
from ..likelihood import OPEN, Likelihood
from ..marginals import Normal
from .boxes import Event, Support, within, without_idle_limits
from .curved_boxes import CurvedBoxes
from .design_points import linearise
from .normal_boxes import NormalBoxes
from .reading_weights import ReadingWeights
from .scores import ScoreModel

_FIRST_POINTS = 64  # per scrambling and box
# The points allowed per scrambling grow as the square of the dimension, between these bounds.
# They take from seconds to a minute. Priors with spikes, whose points are slow, get the least.
_POINTS_PER_SQUARE, _POINTS_ALLOWED = 2**12, (2**19, 2**22)
# The shares of rtol for the total of the priors, and for that of correlated errors.
_FOR_PRIORS, _FOR_ERRORS = 1 / 6, 1 / 4
_COMPLEMENT_RTOL = 0.02  # 1 − P gets two digits, even where P needs none of them
_MARGIN = 0.95  # of rtol, since the value that it applies to is not yet known exactly
_COARSEST = 0.01  # whatever else has missed rtol, a probability keeps two digits
_FAR_FROM_1 = 0.3  # with a larger complement, P itself is the quicker integral


class _JointDensity:
    """The joint density of a block's true values and readings, not yet normalised."""

    def __init__(self, block: Block) -> None:
        self.model = ScoreModel(block)
        self.support = Support(self.model)

    def masses(self, events: list[Event], rtol: float) -> Estimate:
        """The unnormalised probability of each event, to rtol if the points allowed suffice."""
        boxes, nothing = self.support.boxes(events), np.full(len(events), -np.inf)
        if not len(boxes):
            return Estimate(np.zeros(len(events)), np.zeros(len(events)))
        model, dimension = self.model, self.model.dimension
        parts = NormalBoxes(model, boxes) if model.linear else CurvedBoxes(model, boxes, rtol)
        running = sobol.RunningIntegrals(
            parts.evaluate,
            dimension,
            parts.event,
            parts.log_bound,
            _FIRST_POINTS,
            parts.unresolved,
            independent=True,
        )
        if isinstance(parts, CurvedBoxes):
            parts.warm_up(running, nothing, rtol)
        most = int(np.clip(_POINTS_PER_SQUARE * dimension**2, *_POINTS_ALLOWED))
        most = _POINTS_ALLOWED[0] if self.model.spiked else most
        log_value, log_error, _ = running.refine(nothing, rtol, most, in_all=most)
        value = np.exp(log_value)
        return Estimate(value, np.exp(log_error) + np.minimum(value, self.support.left_out))

    def total(self, rtol: float) -> Estimate:
        """The unnormalised probability of the whole support."""
        if not ReadingWeights(self.model).changed and np.isinf(self.support.limits).all():
            return ONE
        return self.masses([within(self.support.limits)], rtol)[0]

    @cached_property
    def _tangent(self) -> tuple[Array, Array]:
        offset, _, gradient = linearise(self.model, np.zeros((1, self.model.dimension)))
        return offset[0], gradient[0]

    def violating(self, limits: Array, part: slice, given: Array) -> Event:
        """The event that some limit in this part of a box is violated, within the box `given`."""
        offset, gradient = self._tangent
        scores = polytopes.standardised(gradient[part], (limits - offset[:, None])[part])[1]
        boxes = np.tile(given, (scores.size, 1, 1))
        boxes[:, part] = polytopes.first_violations(limits[part], polytopes.ranks(scores * [1, -1]))
        return boxes, part.start + np.arange(scores.size) // 2


class Production:
    """The true values and readings of a block. Its totals serve for any limits."""

    def __init__(self, block: Block, rtol: float) -> None:
        self.block, self.rtol, self.measured = block, rtol, _JointDensity(block)
        self.attainable = 0.0  # an rtol, once some risk has shown that no smaller can be met

    def leaves_alone(self, i: int) -> bool:
        """Whether component i and its reading are distributed as they would be on their own."""
        if i in self.block.coupled and self._errors_are_changed:
            return False
        return self.measured.support.keeps_priors([i])

    @cached_property
    def _errors_are_changed(self) -> bool:
        errors = map(self.block.measured.get, self.block.coupled)
        return any(each and (each.of_measured or each.cut != OPEN) for each in errors)

    @cached_property
    def unmeasured(self) -> _JointDensity:
        """The same priors with plain errors, for events that involve only true values."""
        plain = tuple(each and Likelihood(1.0) for each in self.block.likelihoods)
        return _JointDensity(replace(self.block, likelihoods=plain))

    @cached_property
    def _total_of_priors(self) -> Estimate:
        return self.unmeasured.total(_FOR_PRIORS * self.rtol)

    @cached_property
    def _total_of_errors(self) -> Estimate:
        """The total mass of correlated errors, for large true values. Any other error has 1."""
        block = self.block
        errors = {i: block.measured[i] for i in block.coupled}
        if not self._errors_are_changed:
            return ONE
        n = len(errors)
        large = Block(
            (Normal(1.0, 1e-3),) * n,
            tuple(replace(e, absolute=float(not e.relative), bias=0.0) for e in errors.values()),
            unlimited(n),
            np.ones((n, n)),
            block.error_correlation[np.ix_(block.coupled, block.coupled)],
        )
        # How the total varies with the true values comes from a sample that is exact to the third
        # moment. That leaves an error of the order of the relative u to the fourth power.
        relative_error = 0.0
        for i, each in errors.items():
            if each.of_measured:
                negative = ndtr(block.known[i].score(-each.bias)) if i in block.known else 0.0
                relative_error += 5 * each.relative**4 * (1.0 if each.absolute else negative)
        return _JointDensity(large).total(_FOR_ERRORS * self.rtol) * Estimate(1.0, relative_error)

    def probabilities(self, density: _JointDensity, events: list[Event], rtol: float) -> Estimate:
        """The probability of each event: its mass over the total mass."""
        total, rtol = self._total_of_priors, max(rtol, self.attainable)
        if density is self.measured:
            total = total * self._total_of_errors
        left = max(_MARGIN * rtol - float(total.error / total.value), rtol / 2)
        return density.masses(events, left) / total


class JointRisks:
    """The four global probabilities for one set of limits; each is worked out when asked for."""

    def __init__(
        self, production: Production, tolerance: Array, acceptance: Array, rtol: float
    ) -> None:
        self.production, self.rtol, self.model = production, rtol, production.measured.model
        self._conforms, self._accepted, self._any = unlimited(3, 4 * self.model.size + 1)
        self._conforms[self.model.true] = without_idle_limits(production.block, tolerance)
        self._accepted[self.model.readings] = acceptance

    @cached_property
    def _risks(self) -> Estimate:
        density, model = self.production.measured, self.model
        consumer = density.violating(self._conforms, model.true, self._accepted)
        producer = density.violating(self._accepted, model.readings, self._conforms)
        return self.production.probabilities(density, [consumer, producer], self.rtol)

    def settle_for_what_was_reached(self) -> None:
        """If these risks miss rtol, ask no more of the block's other probabilities."""
        risks = self._risks
        if len(missed := (risks.error / risks.value)[~meets(risks, self.rtol)]):
            self.production.attainable = float(np.fmin(missed.max() / 2, _COARSEST))

    @property
    def consumer(self) -> Estimate:
        return self._risks[0]

    @property
    def producer(self) -> Estimate:
        return self._risks[1]

    @cached_property
    def conformance(self) -> Estimate:
        return self._kept(self.production.unmeasured, self._conforms, self.model.true)

    @cached_property
    def acceptance(self) -> Estimate:
        """P(conform) + Rc − Rp, unless the terms cancel so far that rtol is lost."""
        found = self.conformance + self.consumer - self.producer
        rtol = max(self.rtol, self.production.attainable)
        if meets(found, rtol) and meets(ONE - found, 2 * _COMPLEMENT_RTOL):
            return found
        return self._kept(self.production.measured, self._accepted, self.model.readings)

    def _kept(self, density: _JointDensity, limits: Array, part: slice) -> Estimate:
        """The probability that all these limits are kept.

        Near 1 it is 1 less the boxes that violate a limit, since points might miss those. `limits`
        is (row, 2), and the result is one number.
        """
        probability = partial(self.production.probabilities, density)
        violating = [density.violating(limits, part, self._any)]
        rtol = max(self.rtol, self.production.attainable)
        outside = probability(violating, max(rtol, _COMPLEMENT_RTOL))[0]
        if outside.value > _FAR_FROM_1:
            return probability([within(limits)], rtol)[0]
        if not meets(ONE - outside, rtol):
            outside = probability(violating, _MARGIN * rtol * (1 / float(outside) - 1))[0]
        return ONE - outside
