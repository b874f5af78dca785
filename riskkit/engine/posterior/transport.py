"""A map c = T(y) that carries a standard normal y to one component's own posterior f.

    T(y) = F⁻¹(Φ(y)),      T′(y) = φ(y) / f(c)

Between knots T is a rational quadratic (Gregory and Delbourgo, IMA J. Numer. Anal. 2 (1982) 123),
which always rises and has an inverse in closed form. It need only be close: sampling weights use
its own exact slope.
"""

import numpy as np
from scipy.special import ndtri_exp

from ...support.arrays import Array
from ..block import Block, Evidence, unlimited
from ..integration import normal
from .factors import padded
from .quadrature import LinePosterior

_DEPTH = 200.0  # knots end where log f is so far below its peak: 20 sd of a normal f
_TOWARDS_AN_END = 3.0 ** -np.arange(1, 13)  # further knots, as shares of the gap to a hard end
_MOST_BEND = 8.0  # a slope stays within this factor of its cell's chord


def _knots(block: Block, evidence: Evidence) -> tuple[Array, Array, float | None]:
    """Rising knots x (row, knot), the log posterior density of x there, and the prior's start.

    The knots are the quadrature nodes of a block of one component, and may repeat.
    x is log(c − start), or c itself if there is no start.
    """
    own, every = LinePosterior(block, evidence), np.arange(len(evidence))
    found = own.integrals(every, unlimited(len(every), 1), 1.0)
    keep = found.log_weight.max(axis=1) >= found.log_value[found.group] - _DEPTH
    panels = padded(found.group[keep] // 2, len(every))
    nodes = np.vstack([found.nodes[keep], np.full(found.nodes.shape[1], np.nan)])
    c = nodes[np.where(panels < 0, panels[:, :1], panels)].reshape(len(every), -1)
    extremes = np.stack([c.min(axis=1), c.max(axis=1)], axis=1)[..., None]
    gaps = own.domain[..., None] - extremes
    near = np.abs(gaps) < np.ptp(c, axis=1)[:, None, None] / 10
    closer = extremes + np.where(near, gaps, 0) * (1 - _TOWARDS_AN_END)
    c = np.sort(np.hstack([c, closer.reshape(len(every), -1)]))
    prior, log = block.priors[0], own.log_likelihood(evidence, every, c)
    start = 0.0 if block.flat_in_log else None
    if prior:
        log = log + prior.log_density(c)
        start = prior.support[0] if np.isfinite(prior.support[0]) else None
    if start is None:
        return c, log, None
    x = np.log(np.maximum(c - start, 1e-300))
    return x, log + x, start


def _log_cell_masses(x: Array, log: Array) -> Array:
    """The log mass (row, cell) between knots, with a correction for the curvature of log f."""
    width, rise = np.diff(x), np.diff(log)
    size = np.maximum(np.abs(rise), 1e-12)
    straight = np.maximum(log[:, 1:], log[:, :-1]) + np.log(width * -np.expm1(-size) / size)
    at_knots = 2 * np.diff(rise / width) / (width[:, 1:] + width[:, :-1])
    at_knots = np.pad(np.where(np.isfinite(at_knots), at_knots, 0), ((0, 0), (1, 1)))
    bulge = -(at_knots[:, 1:] + at_knots[:, :-1]) / 2 * width**2 / np.hypot(12, 2 * rise)
    return straight + np.clip(bulge, -1, 1)


class Transport:
    """The map for each row of readings of a block of one component.

    Arrays of y and of c are (item, point), and `row` gives each item's row.
    """

    def __init__(self, block: Block, evidence: Evidence) -> None:
        """Sum the density up to each knot to find its y, and store the shape of each cell."""
        x, log, self.start = _knots(block, evidence)
        log = np.where(log < np.inf, log, -np.inf)
        top = log.max(axis=1, keepdims=True)
        log = np.fmax(log - top, -50 * _DEPTH)
        cells = _log_cell_masses(x, log)
        # What lies beyond the last knots is slight; it need only keep their scores finite.
        rest = np.where(cells > -np.inf, cells, np.inf).min(axis=1, keepdims=True) - 1
        below = np.logaddexp.accumulate(np.hstack([rest, cells]), axis=1)
        above = np.logaddexp.accumulate(np.hstack([cells, rest])[:, ::-1], axis=1)[:, ::-1]
        total = np.logaddexp(below[:, -1:], rest)
        self.log_mass = (top + total)[:, 0]
        y = np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above) - total)
        y = np.maximum.accumulate(y, axis=1)
        slope = np.exp(normal.log_density(y) - log + total)
        # A straight piece at each end goes on for ever.
        mean_slope = np.ptp(x, axis=1, keepdims=True) / np.ptp(y, axis=1, keepdims=True)
        self.y = np.hstack([y[:, :1] - 1, y, y[:, -1:] + 1])
        self.x = np.hstack([x[:, :1] - mean_slope, x, x[:, -1:] + mean_slope])
        run, rise = np.diff(self.y), np.diff(self.x)
        slope = np.pad(slope, ((0, 0), (1, 1)))
        bends = np.array([slope[:, :-1], slope[:, 1:]]) * run / rise
        bends = np.fmin(np.fmax(bends, 1 / _MOST_BEND), _MOST_BEND)
        bends[..., [0, -1]] = 1
        self._cells = np.array([self.y[:, :-1], run, self.x[:, :-1], rise, *bends]).reshape(6, -1)

    def _cell(self, knots: Array, row: Array, at: Array) -> list[Array]:
        """The start, run, start of x, rise, and slopes over the chord's, of each point's cell."""
        count = knots.shape[1] - 1
        found = [
            knots[k, 1:-1].searchsorted(each, "right") for k, each in zip(row, at, strict=True)
        ]
        cell = np.array(found) + count * row[:, None]
        return [each.take(cell) for each in self._cells]

    def value(self, row: Array, y: Array) -> tuple[Array, Array]:
        """c = T(y), and log dc/dy."""
        left, run, bottom, rise, first, last = self._cell(self.y, row, y)
        t = (y - left) / run
        rest = 1 - t
        middle = t * rest
        divisor = 1 + (first + last - 2) * middle
        x = bottom + rise * (t * t + first * middle) / divisor
        slope = rise / run * (last * t * t + 2 * middle + first * rest * rest) / (divisor * divisor)
        if self.start is None:
            return x, np.log(slope)
        return self.start + np.exp(x), np.log(slope) + x

    def score(self, row: Array, c: Array) -> Array:
        """The y at which T is c."""
        x = c if self.start is None else np.log(np.maximum(c - self.start, 0))
        left, run, bottom, rise, first, last = self._cell(self.x, row, x)
        share = (x - bottom) / rise
        linear = first - share * (first + last - 2)
        t = 2 * share / (linear + np.sqrt(linear * linear + 4 * (1 - linear) * share))
        return np.where(np.isinf(x), x, left + run * t)
