"""One block's posterior for rows of readings: pick a method for each kind of row."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtri, ndtr

from ..engine import block as engine
from ..engine.block import Block, distinct_rows, unlimited
from ..engine.estimate import Estimate
from ..engine.integration.normal import FLAT, SOFT
from ..engine.likelihood import Likelihood
from ..engine.marginals import Normal
from ..engine.posterior.choice import posterior_of, rows_at_a_time
from ..engine.posterior.conjugate import GaussianPosterior
from ..engine.posterior.support import beyond_cut, endless
from ..engine.production.moments import prior_moments
from ..support.arrays import Array
from ..support.decimals import tidy
from ..support.progress import progress

_NEAR_ZERO = 10  # multiples of u; a true value of 0 explains no larger reading
_LAST_RESOLVED = 7.5  # a score; beyond it a true value is rounded to the end of its prior
_UNINFORMATIVE = 1e6  # a u of so many prior sd stands for a missing reading
_CHANCE = 1e-9  # readings less likely than this contradict the model


def normal_approximation(block: Block) -> Block:
    """The block with Guide 2023's normal prior, of the moments after the balance."""
    mean, covariance = prior_moments(block)
    if block.model == "closure":
        block = block.by_difference(block.members[0])
    sd, correlation, free = np.sqrt(np.diag(covariance)), np.eye(block.size), block.free
    correlation[np.ix_(free, free)] = (covariance / np.outer(sd, sd))[np.ix_(free, free)]
    errors = [
        each and Likelihood(each.absolute, each.relative, bool(each.relative), each.bias)
        for each in block.likelihoods
    ]
    return replace(
        block,
        priors=tuple(Normal(mean[i], sd[i]) if i in free else None for i in range(block.size)),
        likelihoods=tuple(errors),
        range=unlimited(block.size),
        prior_correlation=correlation,
        model=block.model and "difference",
    )


def _softening(block: Block, seen: engine.Evidence) -> Array:
    """The relative error from widening a singular correlation slightly, by row."""
    error = np.zeros(len(seen))
    for matrix, power in ((block.prior_correlation, 1), (block.error_correlation, -1)):
        if np.linalg.eigvalsh(matrix)[0] <= FLAT:
            for i, each in seen.likelihoods.items():
                u = each.u(seen.near[:, i])
                ratio = block.known[i].spread / u if i in block.known else 1.0
                error = np.maximum(error, 10 * SOFT * np.maximum(ratio**power, 1))
    return error


def _poles(block: Block, seen: engine.Evidence) -> Array:
    """The relative error from a prior's mass that is nearer to 0 than floats resolve, by row."""
    error = np.zeros(len(seen))
    for i, prior in () if block.on_a_line else block.known.items():
        each, lower = seen.likelihoods[i], seen.lower[:, i]
        error += 2 * prior.unreached * (lower - each.bias < _NEAR_ZERO * each.u(0.0))
    return error


def _at_bounds(block: Block, seen: engine.Evidence) -> Array:
    """The relative error from true values nearer a prior's end than floats resolve.

    They matter where an extreme reading of a correlated component moves a value to that end.
    """
    error = np.zeros(len(seen))
    bounded = [
        i for i, each in block.known.items() if any(0 < abs(e) < np.inf for e in each.support)
    ]
    for i, j in itertools.product(bounded, block.known):
        if 0 < (r := abs(block.prior_correlation[i, j])) < 1:
            prior, m = block.known[j], seen.near[:, j]
            z = np.nan_to_num(np.abs(prior.score(m)), posinf=0)
            z /= 1 + (seen.likelihoods[j].u(m) / prior.spread) ** 2
            error += ndtr((r * z - _LAST_RESOLVED) / np.sqrt(1 - r * r))
    return error


def _left_out(block: Block, lower: Array, upper: Array, u: Array) -> Array:
    """For each reading, the share of its posterior beyond a cut; NaN if it has no posterior."""
    share = np.zeros(lower.shape)
    for i in block.flat:
        own = block, i, lower[:, i], upper[:, i], u[:, i]
        share[:, i] = np.where(np.any([*endless(*own).values()], axis=0), np.nan, beyond_cut(*own))
        bounded = np.isfinite(block.possible[i]).all() and i not in block.flat_in_log
        share[np.isnan(lower[:, i]), i] = 0.0 if bounded else np.nan
    return share


def with_evidence(
    block: Block, lower: Array, upper: Array, u: Array, lost: Array | bool = False
) -> tuple[Block, engine.Evidence]:
    """The block and its evidence, for rows (row, quantity) that lack the same readings.

    A missing reading is replaced by one with so large a u that it says nothing. `lost` marks the
    quantities that have no posterior; they get an arbitrary reading, and their result is not used.
    Neither kind says anything about the other errors, so its correlation of errors is removed.
    """
    lost = np.broadcast_to(lost, block.size)
    replaced = [i for i in block.measured if lost[i] or np.isnan(lower[0, i])]
    if not replaced:
        return block, engine.evidence(block, lower, upper, u)
    lower, upper, u = lower.copy(), upper.copy(), u.copy()
    likelihoods, errors = list(block.likelihoods), block.error_correlation.copy()
    for i in replaced:
        if lost[i]:
            centre, width = 0.0, 1.0
        elif i in block.known:
            centre, width = block.known[i].centre, _UNINFORMATIVE * block.known[i].spread
        else:
            centre, width = block.possible[i].mean(), _UNINFORMATIVE * np.ptp(block.possible[i])
        lower[:, i], upper[:, i], u[:, i] = centre, centre, np.nan
        likelihoods[i] = Likelihood(width)
        errors[i] = errors[:, i] = np.arange(block.size) == i
    ranges = np.where(lost[:, None], unlimited(), block.range)
    block = replace(block, likelihoods=tuple(likelihoods), range=ranges, error_correlation=errors)
    return block, engine.evidence(block, lower, upper, u)


class BlockPosterior:
    """One block's posterior for every usable row; equal rows are worked out once.

    Readings lie from `lower` to `upper`, with `u` NaN where it is the block's. All are arrays
    (row, quantity).
    """

    def __init__(self, block: Block, lower: Array, upper: Array, u: Array, usable: Array) -> None:
        """Group the different rows by their kind, and set up each kind's method."""
        self.block = block
        left_out = _left_out(block, lower, upper, u)
        # If one member of a balance has no posterior, no member has one.
        self.usable = usable & ~np.isnan(left_out[:, list(block.members)]).any(axis=1)
        kept = np.flatnonzero(self.usable)
        first, sets = distinct_rows(np.hstack([lower, upper, u])[kept])
        self._set = np.full(len(usable), -1)  # the last index stands for rows without a posterior
        self._set[kept] = sets
        lower, upper, u, left_out = (each[kept[first]] for each in (lower, upper, u, left_out))
        counts = block.true_map[1] != 0
        self._left_out = np.where(counts, left_out[:, None], 0).sum(axis=2)
        self._model_error, misfit = np.zeros((2, len(first) + 1))
        self.parts: list[tuple[Array, engine.PosteriorMethod]] = []
        self._answered: dict[tuple[float, bytes], tuple[Array, Array]] = {}
        lost = np.isnan(left_out)
        traits = lower < upper, np.isnan(lower), np.isnan(u), lost
        for rows in progress(list(self._alike(*traits)), "posteriors"):
            own, seen = with_evidence(block, lower[rows], upper[rows], u[rows], lost[rows[0]])
            self.parts.append((rows, found := posterior_of(own, seen)))
            self._model_error[rows] = _softening(own, seen) + _poles(own, seen)
            self._model_error[rows] += _at_bounds(own, seen)
            if isinstance(found, GaussianPosterior) and len(block.measured) > 1:
                misfit[rows] = found.misfit
        self.discordant = misfit[self._set] > chdtri(len(block.measured), _CHANCE)

    def _alike(self, *traits: Array) -> Iterator[Array]:
        """Batches of rows that share these traits in every reading."""
        block = self.block
        kind = distinct_rows(np.hstack([each[:, list(block.measured)] for each in traits]))[1]
        for label in np.unique(kind):
            same = np.flatnonzero(kind == label)
            yield from np.array_split(same, -(-len(same) // rows_at_a_time(block)))

    def left_out(self, limits: Array, chosen: Array) -> Array:
        """For each row, the mass beyond any cut of a flat prior; NaN if there is no posterior."""
        shares = np.vstack([self._left_out, np.full(self.block.size, np.nan)])[self._set]
        counted = chosen & (np.isfinite(limits).any(axis=1) | ~self.usable[:, None])
        return np.where(counted, shares, 0).sum(axis=1)

    def split(self, limits: Array, chosen: Array, rtol: float) -> tuple[Estimate, Estimate]:
        """P(the chosen quantities are within limits), and P(not); `chosen` is (row, quantity)."""
        left_out = self.left_out(limits, chosen)
        limits, broken = self._without_constants(limits)
        wanted = np.zeros((len(self._model_error), self.block.size), bool)
        known = ~np.isnan(left_out)
        wanted[self._set[known]] = chosen[known]  # rows with equal readings have the same choice
        found = np.zeros((4, len(wanted)))
        found[0] = 1.0
        asked = wanted & np.isfinite(limits).any(axis=1)
        new = np.asarray(wanted.any(axis=1))
        # A producer's risk, or a particular one, often asks again for the total's limits.
        key = rtol, limits.tobytes()
        if key in self._answered:
            earlier, answers = self._answered[key]
            same = (earlier == asked).all(axis=1) & asked.any(axis=1)
            found[:, same], new = answers[:, same], new & ~same
        for rows, part in progress(self.parts, "specific risks"):
            if len(at := np.flatnonzero(new[rows])):
                own = np.where(wanted[rows[at], :, None], limits, unlimited())
                inside, outside = part.split(at, own, rtol)
                found[:, rows[at]] = inside.value, inside.error, outside.value, outside.error
        self._answered.setdefault(key, (asked, found.copy()))
        found[1::2] += self._model_error * found[::2].min(axis=0)
        found[:, wanted[:, broken].any(axis=1)] = np.array([[0.0], [0.0], [1.0], [0.0]])
        found = np.where(known, found[:, self._set], np.nan)
        found[1::2] += left_out
        return Estimate(*found[:2]), Estimate(*found[2:])

    def moments(self) -> tuple[Array, Array]:
        """Mean and covariance for a single row; NaN for quantities without a posterior."""
        if not self.parts:
            return np.full(self.block.size, np.nan), np.full((self.block.size,) * 2, np.nan)
        mean, covariance = self.parts[0][1].moments()
        lost = 0 * self._left_out[0]
        return mean + lost, covariance + lost + lost[:, None]

    def _without_constants(self, limits: Array) -> tuple[Array, Array]:
        """The limits without those of sums that the balance fixes, and which of these fail."""
        block = self.block
        if block.model == "closure":
            block = block.by_difference(block.members[0])
        offset, matrix = block.true_map
        constant, value = ~matrix.any(axis=1), tidy(offset, np.abs(offset))
        broken = constant & ((value < limits[:, 0]) | (value > limits[:, 1]))
        return np.where(np.reshape(constant, (-1, 1)), unlimited(), limits), broken


def conformance(
    block: Block, readings: Array, u: Array, limits: Array, rtol: float
) -> tuple[Estimate, Estimate]:
    """P(within limits) and P(not) for rows of uncensored readings; u is NaN where the block's."""
    found = BlockPosterior(block, readings, readings, u, np.ones(len(u), bool))
    return found.split(limits, np.ones(u.shape, bool), rtol)
