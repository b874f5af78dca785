"""Points of a standard normal vector within linear limits, by separation of variables.

Genz, J. Comput. Graph. Stat. 1 (1992) 141. In a suitable basis each limit bounds one coordinate
y_j given the earlier ones, to [a_j, b_j]. With y_j drawn there from a uniform u_j,

    P(lower ≤ rows @ y ≤ upper) = ∫ Π_j [Φ(b_j) − Φ(a_j)] du

Each coordinate is also shifted towards the likeliest point that meets the later limits, which
keeps relative accuracy in the tails. The first axis of every array runs over separate polytopes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...support.arrays import Array, Stacked
from . import normal
from .polytopes import design_point
from .samplers import Sampler, tilted

KNOWN = 1e-7  # a unit row with less than this left over is fixed by the earlier coordinates
_PULLED = 1e-5  # the same for the rows of a design point, which may come from differences
_PROBE = 2.5  # a coordinate's spread is judged by its quantiles at this score
_PROBES = ndtr([-_PROBE, 0, _PROBE])
# A limit is a step if the earlier coordinates move it so many times more than its own does.
_STEEP = 2.5
_OUT_OF_REACH = 8  # standard deviations; a step so far away holds less than 1e-15
# Once in a hundred times, all eight scramblings misplace a step by a third of a point alike.
MISPLACED = 1 / 3
_CLEAR = 1e-4  # a point so far inside a limit is not on it


def last_step(loadings: Array, tolerance: float) -> Array:
    """The last step on which each row has a loading; -1 for a row that has none."""
    used = np.abs(loadings) > tolerance
    return np.where(used.any(axis=-1), used.shape[-1] - 1 - used[..., ::-1].argmax(axis=-1), -1)


@dataclass
class Plan(Stacked):
    """An order in which to draw coordinates, with the limits on each."""

    basis: Array  # (polytope, step, original coordinate)
    loadings: Array  # (polytope, row, step)
    step: Array  # (polytope, row): the step at which each row becomes known
    limits: Array  # (polytope, row, 2)
    shift: Array  # (polytope, step)
    steep_share: Array  # (polytope, row): the share of the probability behind a steep limit
    needed: Array  # (polytope, row): the number of points that resolves that limit

    @property
    def limited(self) -> Array:
        return (self.limits[..., 0] > -np.inf) | (self.limits[..., 1] < np.inf)

    @property
    def depth(self) -> Array:
        """The number of steps after which no limit is left."""
        return np.where(self.limited, self.step, -1).max(axis=1) + 1

    def unresolved(self, count: Array) -> Array:
        """The share of each probability that so few points could all miss alike.

        A limit nearly parallel to an earlier one is a step in the integrand. Every scrambling
        may put the same number of points beyond it, and then their spread shows no error.
        """
        count = np.maximum(count, 1)[:, None]
        missed = np.minimum(2 * self.steep_share, MISPLACED / count)
        return np.where(count < self.needed, missed, 0).max(axis=1)

    def aim(self, rows: Array, multipliers: Array) -> None:
        """Shift each coordinate towards the design point, as far as later limits require.

        The design point is multipliers @ rows, with `multipliers` of shape (polytope, row).
        """
        loadings = rows @ self.basis.transpose(0, 2, 1)
        later = last_step(loadings, _PULLED)[..., None] > np.arange(loadings.shape[2])
        self.shift = (multipliers[..., None] * loadings * later).sum(axis=1)

    def draw(
        self,
        u: Array | Sequence[Array],
        samplers: Sequence[Sampler],
        keep_last: bool = True,
        of_volume: bool = False,
    ) -> tuple[Array, Array]:
        """Draw points (polytope, step, point), with log weights whose mean is the probability.

        `u[step]` is shared by all polytopes, or has a row for each. With `of_volume` the samplers
        weight by volume, not by the normal density.
        """
        size, steps = len(self.step), len(samplers)
        y, log_weight = np.empty((size, steps, u[0].shape[-1])), np.zeros((size, 1))
        attached = np.where(self.limited, self.step, -1)
        shifted = np.asarray(self.shift.any(axis=0))
        for j, sampler in enumerate(samplers):
            lo, hi = self._interval(j, attached == j, y)
            shift = self.shift[:, j, None]
            if j == steps - 1 and not keep_last:
                log_p = normal.log_step(lo, hi)
            elif not shifted[j]:
                y[:, j], log_p = sampler(lo, hi, u[j])
            elif of_volume:
                t, log_p = sampler(lo - shift, hi - shift, u[j])
                y[:, j] = t + shift
            else:
                y[:, j], log_p = tilted(sampler, lo, hi, u[j], shift)
            log_weight = log_weight + log_p
        return y, log_weight

    def _interval(self, j: int, here: Array, y: Array) -> tuple[Array, Array]:
        """The limits that the rows marked in `here` put on coordinate j, given the earlier ones.

        `here` is (polytope, row), and `y` is (polytope, coordinate, point). Each result is
        (polytope, point), or (polytope, 1).
        """
        size, count = len(here), here.sum(axis=1).max()
        if not count:
            return np.full((size, 1), -np.inf), np.full((size, 1), np.inf)
        every, row = np.arange(size)[:, None], np.argsort(~here, axis=1)[:, :count]
        loadings, active = self.loadings[every, row], here[every, row, None]
        pivot = np.where(active, loadings[..., j, None], 1.0)
        ends = np.sort(np.where(active, self.limits[every, row], [-np.inf, np.inf]) / pivot)
        slopes = loadings[..., :j] * (active / pivot)
        known = slopes @ y[:, :j] if slopes.any() else 0.0
        lo, hi = ends[..., :1] - known, ends[..., 1:] - known
        return (lo[:, 0], hi[:, 0]) if count == 1 else (lo.max(axis=1), hi.min(axis=1))


def plan(rows: Array, limits: Array, rank: Array | None = None, tolerance: float = KNOWN) -> Plan:
    """Order the draw by `rank`, then narrowest interval first (Genz and Bretz 2002).

    `rows` (polytope, row, coordinate) have length 1, and `limits` is (polytope, row, 2).
    This is Gram-Schmidt with pivoting: each step takes as its coordinate what is left of one row.
    """
    size, count, dimension = rows.shape
    rest, every = rows.copy(), np.arange(size)
    basis, loadings = np.zeros((size, dimension, dimension)), np.zeros((size, count, dimension))
    step = np.full((size, count), -1)
    # How each row is spread by the coordinates so far; `at_own_step` keeps that from its last.
    centre, variance = np.zeros((2, size, count))
    at_own_step = np.zeros((3, size, count))
    # `_width_rank` lies within ±0.4, so it orders only equal ranks, whose open rows come last.
    order = np.isinf(limits).all(axis=2) + (0 if rank is None else 2.0 * rank)
    for j in range(dimension):
        length = np.sqrt(np.einsum("prd,prd->pr", rest, rest))
        live = length > tolerance
        if not live.any():
            break
        step[live], at_own_step = j, np.where(live, [centre, variance, length], at_own_step)
        lo, hi = (limits[..., 0] - centre) / length, (limits[..., 1] - centre) / length
        pick = every, np.where(live, order + _width_rank(lo, hi), np.inf).argmin(axis=1)
        basis[:, j] = unit = rest[pick] / np.where(live[pick], length[pick], np.inf)[:, None]
        loadings[..., j] = along = np.einsum("prd,pd->pr", rest, unit) * live
        rest -= along[..., None] * unit[:, None]
        median, spread = _typical(lo[pick], hi[pick])
        centre += along * median
        variance += (along * spread) ** 2
    no_shift = np.zeros((size, dimension))
    return Plan(basis, loadings, step, limits.copy(), no_shift, *_steep(limits, *at_own_step))


def _width_rank(lo: Array, hi: Array) -> Array:
    """A number that orders intervals as their probability does, and is cheaper to work out."""
    return np.arctan(np.fmin(np.minimum(-lo, hi), (hi - lo) - 1.0)) / 4


def _typical(lo: Array, hi: Array) -> tuple[Array, Array]:
    """The median of a coordinate within its limits, and its spread on the wider side."""
    drawn, _ = normal.draw(lo[:, None], hi[:, None], _PROBES)
    return drawn[:, 1:2], np.diff(drawn).max(axis=1, keepdims=True) / _PROBE


def _steep(limits: Array, centre: Array, variance: Array, length: Array) -> tuple[Array, Array]:
    """The share behind each steep limit, and the number of points that resolves its slope."""
    spread = np.sqrt(variance)
    distance = np.maximum(np.minimum(centre - limits[..., 0], limits[..., 1] - centre) / spread, 0)
    steep = (spread > _STEEP * length) & (distance < _OUT_OF_REACH)
    needed = 0.5 * spread / length * np.exp(-normal.log_density(distance))
    return np.where(steep, ndtr(-distance), 0), np.where(steep, needed, 0)


def aimed_plan(rows: Array, limits: Array, tolerance: float) -> tuple[Plan, Array]:
    """A `plan` with its shifts, and a log upper bound (polytope) on each probability.

    `rows` is (polytope, row, coordinate), and `limits` is (polytope, row, 2).
    """
    planned = plan(rows, limits, tolerance=tolerance)
    log_bound = normal.log_mass(limits[..., 0], limits[..., 1]).min(axis=1)
    # Where the nearest point of the most distant limit meets the others, no shift is needed.
    nearest, every = np.clip(0.0, limits[..., 0], limits[..., 1]), np.arange(len(rows))
    far = np.abs(nearest).argmax(axis=1)
    at = np.einsum("prd,pd->pr", rows, rows[every, far]) * nearest[every, far, None]
    slack = np.minimum(at - limits[..., 0], limits[..., 1] - at)
    slack[every, far] = np.inf
    hard = np.flatnonzero((slack.min(axis=1) < _CLEAR) & (log_bound > -np.inf))
    multipliers = np.zeros(limits.shape[:2])
    multipliers[hard], bound = design_point(rows[hard], limits[hard])
    log_bound[hard] = np.minimum(log_bound[hard], bound)
    planned.aim(rows, multipliers)
    return planned, log_bound


def log_probability(planned: Plan, u: Array) -> Array:
    """Log weights (polytope, point) for normal probabilities, from u (step, point)."""
    log, depths = np.zeros((len(planned.step), u.shape[1])), planned.depth
    for depth in np.unique(depths[depths > 0]):
        same = depths == depth
        log[same] = planned[same].draw(u, [normal.draw] * depth, keep_last=False)[1]
    return log
