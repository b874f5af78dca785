"""Integrals along a line, where one number x fixes every true value: c = offset + slope × x.

    ∫ prior(x) f(x) dx, within an interval and outside it

That is one component, with any sums of it alone, or two components under a difference.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array
from .block import Block, intersect
from .integration.gauss_legendre import Integrals, integrate
from .likelihood import CENTRE, Likelihood
from .marginals import NEAREST_TO_ZERO

LogFunction = Callable[[Array, Array], Array]  # of rows, and of x (row, point)

# Near 0 a logarithmic axis must end: at the rounding of its anchor, or short of underflow.
_ROUNDING = 1e-15
# The relative error that rounding leaves: always, and for each panel width that x is from 0.
_LEAST_BLUR, _BLUR = 1e-10, 5e-15
# A further digit costs little here, and a curve of risks is then smooth.
_SHARE_OF_RTOL, _LOOSEST = 1 / 300, 1e-6


@dataclass(frozen=True)
class _Substitution:
    """x = anchor + scale × exp(y), which removes a pole, or × sinh(y), for heavy tails."""

    anchor: Array  # (row, 1)
    scale: Array
    logarithmic: bool

    def y(self, x: Array) -> Array:
        ratio = (x - self.anchor) / self.scale
        if not self.logarithmic:
            return np.arcsinh(ratio)
        nearest = np.maximum(_ROUNDING * np.abs(self.anchor), NEAREST_TO_ZERO) / self.scale
        return np.log(np.maximum(ratio, nearest))

    def x(self, row: Array, y: Array) -> Array:
        return self.anchor[row] + self.scale[row] * (np.exp if self.logarithmic else np.sinh)(y)

    def log_slope(self, row: Array, y: Array) -> Array:
        return np.log(self.scale[row]) + (y if self.logarithmic else np.log(np.cosh(y)))


class Line:
    """The axis of the free component's true value, x."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.prior = block.priors[block.free[0]]
        self.offset, self.slope = block.true_map[0], block.true_map[1][:, block.free[0]]
        self.domain = self.fold(block.possible)

    def value(self, i: int, x: Array) -> Array:
        """Quantity i's true value at x."""
        return self.offset[i] + self.slope[i] * x if i in self.block.sums else x

    def fold(self, limits: Array) -> Array:
        """All quantities' limits, (..., quantity, 2), as one interval of x."""
        interval = limits[..., self.block.free[0], :]
        for i in self.block.sums:
            ends = limits[..., i, :] - self.offset[i]
            if self.slope[i]:
                ends = (ends if self.slope[i] > 0 else ends[..., ::-1]) / self.slope[i]
            else:  # a constant meets its limits everywhere or nowhere
                holds = (ends[..., :1] <= 0) & (ends[..., 1:] >= 0)
                ends = np.where(holds, [-np.inf, np.inf], np.inf)
            interval = intersect(interval, ends)
        return interval

    def landmarks(self, i: int, likelihood: Likelihood, readings: Array) -> Array:
        """Values of x (reading, mark) near each reading of i, to split its likelihood at."""
        return (likelihood.landmarks(readings) - self.offset[i]) / self.slope[i]

    def integrate(
        self,
        log_f: LogFunction,
        marks: Array,
        inside: Array,
        rtol: float,
        domain: Array | None = None,
    ) -> Integrals:
        """Integrate the prior times exp(log_f(row, x)), inside and outside each row's interval.

        `marks` (row, mark) are the first edges of the panels. `inside` and any narrower `domain`
        are (row, 2). In the result, group 2 × row is inside and group 2 × row + 1 is outside.
        """
        axis, domain = self._substitution(marks), self.domain[None] if domain is None else domain
        edges = self._edges(marks, inside, domain, axis)
        y = axis.y(edges)
        row, panel = np.nonzero(y[:, 1:] > y[:, :-1])
        outside = (edges[row, panel] < inside[row, 0]) | (edges[row, panel + 1] > inside[row, 1])

        def log_integrand(group: Array, y: Array) -> Array:
            x = axis.x(group // 2, y)
            log = log_f(group // 2, x) + axis.log_slope(group // 2, y)
            return log + self.prior.log_density(x) if self.prior else log

        goal = min(rtol * _SHARE_OF_RTOL, _LOOSEST)
        a, b = y[row, panel], y[row, panel + 1]
        found = integrate(log_integrand, a, b, 2 * row + outside, 2 * len(marks), goal)
        log_rounding = found.log_value + np.log(np.repeat(_rounding_error(marks), 2))
        found = replace(
            found,
            log_error=np.logaddexp(found.log_error, log_rounding),
            nodes=axis.x(found.group // 2, found.nodes),
        )
        return self._with_pole(found, log_f, inside, domain)

    def _with_pole(
        self, found: Integrals, log_f: LogFunction, inside: Array, domain: Array
    ) -> Integrals:
        """Add the prior's mass that lies nearer its start than floats reach, as one more panel.

        `inside` and `domain` are intervals, as (row, 2). One domain may serve all rows.
        """
        if not self.prior or not (mass := self.prior.unreached):
            return found
        row = np.flatnonzero(np.broadcast_to(domain[:, 0] <= 0, len(inside)))
        x = np.full((len(row), found.nodes.shape[1]), NEAREST_TO_ZERO)
        group = 2 * row + ((x[:, 0] < inside[row, 0]) | (x[:, 0] > inside[row, 1]))
        log = np.fmax(log_f(row, x) + np.log(mass), -np.inf) if len(row) else x
        log_value = found.log_value.copy()
        log_value[group] = np.logaddexp(log_value[group], log[:, 0])
        log_weight = log + np.log(np.polynomial.legendre.leggauss(x.shape[1])[1] / 2)
        return Integrals(
            log_value,
            found.log_error,
            np.append(found.group, group),
            np.vstack([found.nodes, x]),
            np.vstack([found.log_weight, log_weight]),
        )

    def _substitution(self, marks: Array) -> _Substitution:
        """Choose the change of variable from the prior, or from the readings if there is none."""
        prior, ones = self.prior, np.ones((len(marks), 1))
        if prior is None:
            centre, next_to_it = marks[:, [CENTRE]], marks[:, [CENTRE + 1]]
            return _Substitution(centre, np.abs(next_to_it - centre), False)
        if np.isfinite(start := prior.support[0]):
            scale = max(prior.centre - start, NEAREST_TO_ZERO**0.5)  # a pole's median may underflow
            return _Substitution(start * ones, scale * ones, True)
        return _Substitution(prior.centre * ones, prior.spread * ones, False)

    def _edges(self, marks: Array, inside: Array, domain: Array, axis: _Substitution) -> Array:
        """The ends of the first panels, in order: all landmarks and limits within the domain."""
        if self.prior:
            marks = np.hstack([marks, np.tile(self.prior.landmarks, (len(marks), 1)), inside])
        marks = np.where(np.isfinite(marks), marks, axis.anchor)
        span = np.clip(np.stack([marks.min(1), marks.max(1)], -1), domain[:, :1], domain[:, 1:])
        # All the mass may lie against an end of the domain that is far from every landmark.
        span += np.where(span[:, :1] == span[:, 1:], np.ptp(marks, axis=1)[:, None] * [-1, 1], 0)
        span = intersect(span, domain)
        return np.sort(np.clip(np.hstack([marks, inside, span]), span[:, :1], span[:, 1:]))


def _rounding_error(marks: Array) -> Array:
    """The relative error (row) from the rounding of x, which matters where u is tiny."""
    gaps = np.abs(np.diff(marks))
    sharpest = (np.abs(marks[:, 1:]) / np.where(gaps > 0, gaps, np.inf)).max(axis=1, initial=0)
    return np.minimum(_LEAST_BLUR + _BLUR * sharpest, 1)
