"""Global risks by quadrature, where one number x fixes every true value (JCGM 106 §9.5).

    Rc = ∫_{c(x) ∉ T} prior(x) P(m ∈ A | c(x)) dx
    Rp = ∫_{c(x) ∈ T} prior(x) P(m ∉ A | c(x)) dx

That is one component with any sums of it alone, or two components under a difference.
"""

from functools import partial

import numpy as np

from ...support.arrays import Array
from ..axis import Line
from ..block import Block, intersect
from ..estimate import Estimate
from ..integration.normal import log_mass
from ..integration.polytopes import standardised

_ACCEPTED = 0  # the first of two rows of integrals; the second is for rejection


class QuadratureRisks:
    """The four global probabilities, each an `Estimate`."""

    @staticmethod
    def fits(block: Block) -> bool:
        """Whether one number fixes every true value, and each reading has a single measurement."""
        return block.on_a_line and bool((np.count_nonzero(block.reading_map[1], axis=1) < 2).all())

    def __init__(self, block: Block, tolerance: Array, acceptance: Array, rtol: float) -> None:
        """Integrate the four outcomes of a decision. Both limits are (quantity, 2)."""
        line, acceptance = Line(block), _on_measurements(block, acceptance)
        marks = np.tile(_landmarks(line, acceptance), (2, 1))
        inside = np.tile(line.fold(tolerance), (2, 1))
        found = line.integrate(partial(_log_decision, line, acceptance), marks, inside, rtol)
        whole = np.logaddexp.reduce(found.log_value)
        value, error = np.exp(found.log_value - whole), np.exp(found.log_error - whole)
        # The prior's mass is known, so any that the panels missed shows here.
        missed = abs(np.expm1(whole - log_mass(*block.known[block.free[0]].score(line.domain))))
        outcomes = Estimate(value, error + value * (error.sum() + missed))
        rightly_accepted, self.consumer, self.producer = outcomes[0], outcomes[1], outcomes[2]
        self.conformance = rightly_accepted + self.producer
        self.acceptance = rightly_accepted + self.consumer


def _on_measurements(block: Block, acceptance: Array) -> Array:
    """Pass the limits on each calculated reading to the measurement that it follows from."""
    (offset, matrix), limits = block.reading_map, acceptance.copy()
    for i in set(block.sums) - set(block.measured):
        j = max(block.measured, key=lambda j: abs(matrix[i, j]))
        ends = standardised(matrix[i, [j]], acceptance[i] - offset[i])[1]
        limits[j] = intersect(limits[j], -ends[::-1] if matrix[i, j] < 0 else ends)
    return limits


def _landmarks(line: Line, acceptance: Array) -> Array:
    """Values of x between which the chance of acceptance is smooth."""
    marks = []
    for i, each in line.block.measured.items():
        ends = np.concatenate([acceptance[i], each.bounds])
        marks.append(line.landmarks(i, each, ends[np.isfinite(ends)]).ravel())
    return np.concatenate(marks)


def _log_decision(line: Line, acceptance: Array, row: Array, x: Array) -> Array:
    """log P(m ∈ A | x) or log P(m ∉ A | x), the latter summed over the first limit violated.

    `acceptance` is (quantity, 2), and `row` (panel,) says which of the two is wanted. `x` and the
    result are (panel, node).
    """
    accepted, rejected = np.zeros(x.shape), np.full(x.shape, -np.inf)
    yes, measured = row == _ACCEPTED, line.block.measured
    for place, (i, each) in enumerate(measured.items(), 1):
        c, (lo, hi) = line.value(i, x), acceptance[i]
        total = np.broadcast_to(each.log_total(c), x.shape)
        for tail in ((-np.inf, lo), (max(lo, hi), np.inf)):
            if tail[0] < tail[1]:
                first_here = each.log_weight(tail[0], tail[1], c[~yes]) + (accepted - total)[~yes]
                rejected[~yes] = np.logaddexp(rejected[~yes], first_here)
        wanted = yes if place == len(measured) else slice(None)
        accepted[wanted] += each.log_weight(lo, hi, c[wanted]) - total[wanted]
    return np.where(yes[:, None], accepted, rejected)
