"""Both global risks of hundreds of productions at once, to a few per cent, by line sampling.

A decision can be wrong only if some quantity's true value and reading lie on different sides of a
limit. For each limit, lines cross it in the space of the priors' normal scores. With the errors
held fixed, the wrong decisions on a line lie between two points. The probability between those
points is exact, however small it is. One item between them is then held against the other limits.
An item that is wrong at several limits is shared between them. All productions use the same lines,
so their differences are far more exact than their risks.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from ..engine.likelihood import Likelihood
from ..model.model import Model, matrices, members
from ..risks.blocks import blocks_of, sums_of
from ..risks.checks import limits_of
from ..risks.measurand import measurands_of
from ..support.arrays import Array
from .curves import SCORES, QuantileCurves
from .posterior_draws import Productions

# Lines for each limit: as many as this number of look-ups in one production's tables allows.
LOOK_UPS, FEWEST_LINES, MOST_LINES = 40_000, 32, 256
HALVINGS = 6  # of the span of SCORES, before a crossing is interpolated
NEGLIGIBLE = 1e-3  # a limit's share of the risks, below which the other limits are ignored
FAR = 4.0  # a score at which one member of a sum may make it wrong alone

Columns = Mapping[int, Array]  # by position in the case: (production, item)


@dataclass(frozen=True)
class _LimitSide:
    """One side of one quantity."""

    quantity: int
    outward: int  # -1 for a lower limit, 1 for an upper one
    tolerance: float
    acceptance: float


@dataclass(frozen=True)
class _Directions:
    """The directions in which lines cross a limit. A position on a line rises outwards."""

    moves: Array  # (component, production, direction): the change of scores with the position
    cosines: Array  # (production, direction, direction)
    starts: Array  # (production, direction, line): the position of each line's Sobol point

    @cached_property
    def taken(self) -> Array:
        """The direction of each line. Consecutive Sobol points share one, to be evenly spread."""
        _, direction_count, line_count = self.starts.shape
        return np.arange(line_count) * direction_count // line_count

    @cached_property
    def start(self) -> Array:
        return self.starts[:, self.taken, np.arange(len(self.taken))]

    def move(self, i: int) -> Array:
        return self.moves[i] if self.moves.shape[2] == 1 else self.moves[i][:, self.taken]

    def weights(self, position: Array) -> Array:
        """The weight of the item at each position, by Veach's balance heuristic."""
        along = self.starts + self.cosines[:, :, self.taken] * (position - self.start)[:, None]
        lead = np.maximum(along.max(axis=1, keepdims=True), 0) * (along - position[:, None])
        shares = np.bincount(self.taken, minlength=along.shape[1]) / len(self.taken)
        return 1 / (shares @ np.exp(lead))


class _ForwardModel:
    """From normal scores to the true values of a case's quantities, and on to their readings.

    A range truncates each prior on its own, and a sequential balance acts as one by difference.
    """

    def __init__(self, case: Model, priors: Mapping[int, QuantileCurves]) -> None:
        self.sums, self.measurands = sums_of(case), measurands_of(case)
        self.priors: dict[int, QuantileCurves] = {}
        self.measured: dict[int, Likelihood] = {}
        for index, block in blocks_of(case):
            for k in block.known:
                self.priors[index[k]] = priors[index[k]].truncated(block.range[k])
            self.measured |= {index[k]: each for k, each in block.measured.items()}
        closure = case.balance if case.balance and case.balance.model == "closure" else None
        self.closed, self.total = (members(case), closure.total) if closure else ([], 0.0)

    def sources(self, quantities: Iterable[int]) -> list[int]:
        """The components whose scores fix the true values of these quantities."""
        found: set[int] = set()
        for i in quantities:
            own = self.closed if i in self.closed else [i]
            found.update(self.sources(self.sums[i].weights) if i in self.sums else own)
        return sorted(found)

    def true_values(self, scores: Columns) -> dict[int, Array]:
        """The true values of all quantities that these scores fix."""
        true = {i: self.priors[i].values_at(z) for i, z in scores.items()}
        if self.closed and self.closed[0] in true:
            scale = self.total / sum(true[i] for i in self.closed)
            true |= {i: scale * true[i] for i in self.closed}
        for i, each in self.sums.items():
            if true.keys() >= each.weights.keys():
                true[i] = _weighted(each.offset, each.weights, each.weights.values(), true)
        return true

    def readings(self, quantities: Iterable[int], true: Columns, errors: Array) -> Columns:
        """The readings of these quantities. `errors` are normal scores, as (component, line)."""
        wanted = {i: self.measurands[i] for i in quantities}
        read = {}
        for j in {j for measurand in wanted.values() for j in measurand.index}:
            each = self.measured[j]
            read[j] = np.clip(each.reading(true[j], errors[j]), *each.bounds)
        return {i: _weighted(e.offset, e.index, e.weights, read) for i, e in wanted.items()}


def _weighted(offset: float, index: Iterable[int], weights: Iterable[float], x: Columns) -> Array:
    return np.asarray(sum((w * x[j] for j, w in zip(index, weights, strict=True)), offset))


class _LineSampler:
    def __init__(self, case: Model, productions: Productions) -> None:
        """List the limits, and draw the Sobol points that all productions share."""
        self.model, self.roots = _ForwardModel(case, productions.priors), productions.roots
        self.error_correlation = matrices(case)[1]
        self.limits = [
            _LimitSide(i, outward, tolerance[side], acceptance[side])
            for i, (tolerance, acceptance) in enumerate(zip(*limits_of(case), strict=True))
            for side, outward in enumerate((-1, 1))
            if np.isfinite([tolerance[side], acceptance[side]]).any()
        ]
        size = len(case.components)
        points = qmc.Sobol(2 * size + 2, seed=0).random(self._count()).T.clip(1e-9, 1 - 1e-9)
        self.error_size, self.uniform = ndtri(points[0]), points[1]
        self.scores = (self.roots @ ndtri(points[2 : size + 2])).transpose(1, 0, 2).copy()
        values, vectors = np.linalg.eigh(self.error_correlation)
        self.errors = (vectors * np.sqrt(np.maximum(values, 0))) @ ndtri(points[size + 2 :])

    def _count(self) -> int:
        """The number of lines: the power of 2 that `LOOK_UPS` allows."""
        sources = [len(self.model.sources([each.quantity])) for each in self.limits]
        crossings = sum(2 * HALVINGS * each for each in sources if each > 1)
        affordable = LOOK_UPS / (crossings + len(self.limits) * len(self.model.priors) + 1)
        return int(np.clip(2 ** np.floor(np.log2(affordable)), FEWEST_LINES, MOST_LINES))

    def _gradients(self, limit: _LimitSide, sources: list[int]) -> Array:
        """The quantity's gradient by the sources' scores, as (production, direction, source).

        One skewed member can take a sum across its limit alone. So there is one direction for each
        source, in which that source is far out. For normal priors all these directions are the
        same.
        """
        if sources == [limit.quantity]:
            return np.full((len(self.roots), 1, 1), float(limit.outward))
        scores = np.array([-1.5, 1.5, FAR - 0.5, FAR + 0.5, 0.5 - FAR, -0.5 - FAR])
        # Each source in turn takes these scores, while the others stay at their medians.
        probes, count = np.kron(scores, np.eye(len(sources))), len(self.roots)
        probed = {i: np.tile(row, (count, 1)) for i, row in zip(sources, probes, strict=True)}
        values = limit.outward * self.model.true_values(probed)[limit.quantity]
        rises = np.diff(values.reshape(count, -1, 2, len(sources)), axis=2)[:, :, 0]
        middle = rises[:, :1] / (scores[1] - scores[0])
        far = np.where(rises[:, 1] > rises[:, 2], rises[:, 1], -rises[:, 2])
        return np.where(np.eye(len(sources), dtype=bool), far[:, None], middle)

    def _directions(self, limit: _LimitSide) -> _Directions:
        sources = self.model.sources([limit.quantity])
        gradients = self._gradients(limit, sources)
        whitened = gradients @ self.roots[:, sources]
        lengths = np.linalg.norm(whitened, axis=2, keepdims=True) + 1e-150
        unit_vectors = (whitened / lengths).transpose(0, 2, 1)
        starts = gradients / lengths @ self.scores[sources].transpose(1, 0, 2)
        moves = (self.roots @ unit_vectors).transpose(1, 0, 2)
        return _Directions(moves, unit_vectors.transpose(0, 2, 1) @ unit_vectors, starts)

    def _errors(self, limit: _LimitSide) -> tuple[Array, Array]:
        """Errors for importance sampling of this reading, as (component, line), and weights."""
        measurand, finite = self.model.measurands[limit.quantity], np.isfinite(limit.tolerance)
        value = limit.tolerance if finite else limit.acceptance
        typical = measurand.moved(measurand.typical, value)
        effect = np.zeros(len(self.errors))
        effect[measurand.index] = measurand.weights * measurand.each_u(typical)[0]
        u = np.sqrt(effect @ self.error_correlation @ effect)
        if not u > 0:
            return self.errors, np.full(len(self.uniform), 1 / len(self.uniform))
        # With a guard band a wrong decision needs an error of the band's size, so shift the errors.
        gap = (limit.acceptance - limit.tolerance - measurand.bias) / u
        band = float(np.clip(gap, -8, 8)) if np.isfinite(gap) else 0.0
        width = 1.8 + abs(band) / 4
        wide = band / 2 + width * self.error_size
        weights = np.exp((self.error_size**2 - wide**2) / 2)
        along = np.outer(self.error_correlation @ effect / u, wide - effect @ self.errors / u)
        errors = self.errors + along
        for j, value, each in zip(measurand.index, typical[0], measurand.likelihoods, strict=True):
            if each.of_measured:  # such errors are not normal in their scores
                weights = weights * each.weight(value, errors[j])
        return errors, weights / weights.sum()

    def _true_values(
        self, directions: _Directions, position: Array, sources: Iterable[int]
    ) -> Columns:
        shift = position - directions.start
        scores = {i: self.scores[i] + directions.move(i) * shift for i in sources}
        return self.model.true_values(scores)

    def _ends(
        self, limit: _LimitSide, directions: _Directions, errors: Array
    ) -> tuple[Array, Array]:
        """The positions from which the true value, and the reading, are beyond their limits."""
        i, model = limit.quantity, self.model
        sources = model.sources([i, *model.measurands[i].index])
        if sources == [i]:  # the position is the component's own score
            edge = np.float64(limit.acceptance)
            edges = model.measured[i].true_values(edge, edge, errors[i])[int(limit.outward > 0)]
            values = np.append(np.broadcast_to(edges, self.uniform.shape), limit.tolerance)
            positions = limit.outward * model.priors[i].scores_at(values)
            return positions[:, -1:], positions[:, :-1]

        def true_excess(position: Array) -> Array:
            true = self._true_values(directions, position, sources)
            return limit.outward * (true[i] - limit.tolerance)

        def read_excess(position: Array) -> Array:
            true = self._true_values(directions, position, sources)
            return limit.outward * (model.readings([i], true, errors)[i] - limit.acceptance)

        shape = directions.start.shape
        return _crossing(true_excess, shape), _crossing(read_excess, shape)

    def risks_at(self, limit: _LimitSide, factors: Array | None, so_far: Array) -> Array:
        """This limit's part of both total risks, of shape (2, production).

        `factors` multiply the density inside and outside the limit. `so_far` is the sum of the
        parts of the earlier limits.
        """
        directions, (errors, weights) = self._directions(limit), self._errors(limit)
        nonconforming, rejected = (ndtr(-end) for end in self._ends(limit, directions, errors))
        between = nonconforming - rejected  # positive for the consumer, negative for the producer
        position = -ndtri(np.clip(rejected + self.uniform * between, 1e-16, 1 - 1e-16))
        if directions.taken.any():
            weights = weights * directions.weights(position)
        probability = between * weights
        if factors is not None:
            probability = probability * np.where(probability > 0, factors[:, 1:], factors[:, :1])
        if len(self.limits) > 1 and (_split_risks(probability) > NEGLIGIBLE * so_far).any():
            true = self._true_values(directions, position, self.model.priors)
            probability *= np.where(probability > 0, *self._shares(limit, true, errors))
        return _split_risks(probability)

    def _shares(self, limit: _LimitSide, true: Columns, errors: Array) -> tuple[Array, Array]:
        """The share of each item that counts for this limit, in each of the two total risks."""
        others = [each for each in self.limits if each is not limit]
        read = self.model.readings({each.quantity for each in others}, true, errors)
        nonconforming, rejected = np.zeros((2, *true[limit.quantity].shape), np.int16)
        for each in others:
            beyond = np.greater if each.outward > 0 else np.less
            nonconforming += beyond(true[each.quantity], each.tolerance)
            rejected += beyond(read[each.quantity], each.acceptance)
        return (rejected == 0) / (1 + nonconforming), (nonconforming == 0) / (1 + rejected)


def _crossing(excess: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """The position at which a rising function passes 0, or the end of SCORES if it does not."""
    lower, width = np.full(shape, SCORES[0]), SCORES[-1] - SCORES[0]
    before, after = np.full((2, *shape), np.nan)
    for _ in range(HALVINGS):
        width /= 2
        value = excess(lower + width)
        inside = value <= 0
        lower = lower + width * inside
        before, after = np.where(inside, value, before), np.where(inside, after, value)
    fraction = before / (before - after)
    return lower + width * np.where(np.isnan(fraction), np.isnan(after), fraction)


def _split_risks(probability: Array) -> Array:
    """Sum the positive probabilities as the consumer's risk, the negative as the producer's."""
    return np.array([np.maximum(sign * probability, 0).sum(axis=1) for sign in (1, -1)])


@np.errstate(all="ignore")
def risks_of(case: Model, productions: Productions) -> Array:
    """The consumer's and the producer's risk, of shape (2, production)."""
    sampler, total = _LineSampler(case, productions), np.zeros((2, len(productions.roots)))
    for limit in sampler.limits:
        factors = productions.factors.get((limit.quantity, limit.outward))
        total += sampler.risks_at(limit, factors, total)
    return total
