"""The posterior of a block on a line, by adaptive quadrature (JCGM 106 eq. 1).

P(c ∈ T | m) = ∫_T prior(x) L(m | x) dx / ∫ prior(x) L(m | x) dx
"""

from functools import partial

import numpy as np

from ...support.arrays import Array
from ..axis import Line
from ..block import Block, Evidence, unlimited, weighted_moments
from ..estimate import Estimate, shares
from ..integration.gauss_legendre import Integrals
from .support import support

_RTOL_OF_MOMENTS = 1e-7


class LinePosterior:
    """The posterior where one number fixes every true value."""

    def __init__(self, block: Block, evidence: Evidence) -> None:
        self.block, self.line, self.evidence = block, Line(block), evidence
        self.domain = self.line.fold(support(block, evidence))

    def log_likelihood(self, seen: Evidence, row: Array, x: Array) -> Array:
        """The log likelihood at x (row, point), less log c for a prior that is flat in log c."""
        terms = [seen.log_likelihood(i, row, self.line.value(i, x)) for i in seen.likelihoods]
        terms += [-np.log(self.line.value(i, x)) for i in self.block.flat_in_log]
        for i in seen.peaks:  # the share of the prior that belongs to the row's own peaks
            peaks = self.block.peaked[i]
            terms.append(seen.log_prior(i, peaks, row, x) - peaks.log_density(x))
        return sum(terms[1:], terms[0])

    def integrals(self, row: Array, limits: Array, rtol: float) -> Integrals:
        """Unnormalised masses inside and outside each row's limits, with their nodes."""
        line, seen, domain = self.line, self.evidence.rows(row), self.domain[row]
        marks = [line.landmarks(i, each, seen.near[:, i]) for i, each in seen.likelihoods.items()]
        if not line.prior:  # a flat prior ends only where the domain does
            marks.append(np.where(np.isfinite(domain), domain, marks[0][:, -1:]))
        log_f = partial(self.log_likelihood, seen)
        return line.integrate(log_f, np.hstack(marks), line.fold(limits), rtol, domain)

    def split(self, row: Array, limits: Array, rtol: float) -> tuple[Estimate, Estimate]:
        found = self.integrals(row, limits, rtol)
        return shares(found.log_value.reshape(-1, 2), found.log_error.reshape(-1, 2))

    def moments(self) -> tuple[Array, Array]:
        size = self.block.size
        found = self.integrals(np.zeros(1, int), unlimited(1, size), _RTOL_OF_MOMENTS)
        values = np.array([self.line.value(i, found.nodes.ravel()) for i in range(size)])
        return weighted_moments(values, found.log_weight.ravel())
