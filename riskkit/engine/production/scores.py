"""True values c and readings m of a block, as functions of standard normal scores.

    x_i = F_i⁻¹(Φ(z_i))        z ~ N(0, R) are the prior's scores
    c_i = x_i                  or total × x_i / Σ x under closure
    m_i = reading(c_i, w_i)    w ~ N(0, R') are the errors' scores

A sum has c = offset + Σ W_j c_j, and m likewise unless it is measured. Every score is a row of
`loadings` times one vector y of independent standard normal coordinates.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ...support.arrays import Array, Values
from ..block import Block
from ..integration import normal
from ..likelihood import LognormalErrors
from ..marginals import Lognormal, Marginal, Normal, TabulatedPrior

Terms = Mapping[int, float]  # a weight for each position
_CONSTANT = 1e-9  # a sum that keeps less than this share of its members' spread does not vary


@lru_cache(maxsize=64)
def tabulated(prior: Marginal | None) -> Marginal | None:
    """The same prior with tables, unless its own formulas are as fast."""
    if prior is None or isinstance(prior, Normal | Lognormal | TabulatedPrior):
        return prior
    return TabulatedPrior(prior)


def _terms(matrix: Array) -> list[Terms]:
    return [{int(j): float(row[j]) for j in np.flatnonzero(row)} for row in matrix]


class ScoreModel:
    """The rows of `loadings` are z of each quantity, w of each, and the score of Σ x.

    A sum of normal components is normal, so it has a score and a place in `priors` as a component
    does. The same goes for Σ x under closure, whose prior is then `scale`.
    """

    def __init__(self, block: Block) -> None:
        """Factor both correlations into `loadings` (row, coordinate), and add the normal sums."""
        self.block = block = replace(block, priors=tuple(map(tabulated, block.priors)))
        self.size = n = block.size
        self.closed = block.parts if block.model == "closure" else []
        self.in_turn = block.parts if block.crowded else []
        self.true_terms = _terms(block.true_map[1])
        self.reading_terms = _terms(block.reading_map[1])
        free, measured = block.free, list(block.measured)
        z = normal.factor(block.prior_correlation[np.ix_(free, free)])
        w = normal.factor(block.error_correlation[np.ix_(measured, measured)])
        self.dimension = z.shape[1] + w.shape[1]
        self.of_prior, self.of_errors = slice(z.shape[1]), slice(z.shape[1], None)
        self.loadings = np.zeros((2 * n + 1, self.dimension))
        self.loadings[free, self.of_prior] = z
        self.loadings[np.add(n, measured), self.of_errors] = w
        self.primary = free + [n + i for i in measured]  # the rows that fix all values
        self.priors: dict[int, Marginal] = dict(block.known)
        for i in block.sums:
            terms = self.true_terms[i]
            if terms and block.normal(terms) and not set(terms) & {*self.closed, *self.in_turn}:
                self.priors[i] = self._normal_sum(i, terms, block.true_map[0][i])
        self.scale_row, self.scale = 2 * n, None
        if self.closed and block.normal(self.closed):
            self.scale = self._normal_sum(self.scale_row, dict.fromkeys(self.closed, 1.0), 0.0)
        # A box holds limits on the scores, then on the true values, then on the readings.
        self.scores = slice(2 * n + 1)
        self.true, self.readings = slice(2 * n + 1, 3 * n + 1), slice(3 * n + 1, 4 * n + 1)

    def _normal_sum(self, row: int, terms: Terms, offset: float) -> Normal:
        """Fill in the row of a sum of normal components, and return its prior."""
        members = [(w, self.priors[j], self.loadings[j]) for j, w in terms.items()]
        mean = offset + sum(w * prior.mean for w, prior, _ in members)
        loadings = sum(w * prior.spread * own for w, prior, own in members)
        sd, most = np.linalg.norm(loadings), sum(abs(w) * prior.spread for w, prior, _ in members)
        if sd < _CONSTANT * most:
            return Normal(mean, most)  # with a score that is always 0
        self.loadings[row] = loadings / sd
        return Normal(mean, float(sd))

    @cached_property
    def linear(self) -> bool:
        """Whether every true value and reading is a linear function of the scores."""
        plain = all(each.plain for each in self.block.measured.values())
        return plain and self.block.normal(self.block.free) and not self.closed + self.in_turn

    @cached_property
    def not_normal(self) -> set[int]:
        """The rows whose value is no linear function of the score."""
        block = self.block
        priors = {i for i in block.free if not block.normal([i])}
        return priors | {
            self.size + i
            for i, each in block.measured.items()
            if each.dof is not None or isinstance(each, LognormalErrors)
        }

    @cached_property
    def spiked(self) -> list[int]:
        """The components whose priors have a spike."""
        priors = self.priors.items()
        return [i for i, each in priors if isinstance(each, TabulatedPrior) and each.least_slope]

    @cached_property
    def misleading(self) -> bool:
        """Whether some prior has a spike or several modes, so that a tangent is a poor guide."""
        exact = [each.exact for each in self.priors.values() if isinstance(each, TabulatedPrior)]
        return bool(self.spiked) or any(each.peaks for each in exact)

    def before(self, i: int) -> list[int]:
        """The members of a sequential balance that may leave component i short of room."""
        return self.in_turn[: self.in_turn.index(i)] if i in self.in_turn else []

    @cached_property
    def true_rows(self) -> list[frozenset[int]]:
        """The rows that each true value depends on."""

        def of_component(j: int) -> list[int]:
            return self.closed if j in self.closed else [*self.before(j), j]

        return [frozenset(k for j in terms for k in of_component(j)) for terms in self.true_terms]

    @cached_property
    def reading_rows(self) -> list[frozenset[int]]:
        """The rows that each reading depends on."""
        return [
            frozenset(k for j in terms for k in (*self.true_rows[j], self.size + j))
            for terms in self.reading_terms
        ]

    def observe(self, scores: Array, kind: type[Items] | None = None) -> Array:
        """Scores, true values and readings (row of a box, ...), from scores (row, ...)."""
        items = (kind or Items)(self, scores.__getitem__)
        seen = np.empty((4 * self.size + 1, *scores.shape[1:]))
        seen[self.scores] = scores
        for i in range(self.size):
            seen[self.true][i], seen[self.readings][i] = items.true(i), items.reading(i)
        return seen


class Items:
    """A set of items; each quantity is computed when first asked for, from `score(row)`."""

    def __init__(self, model: ScoreModel, score: Callable[[int], Values]) -> None:
        self.model, self.block, self.score = model, model.block, score
        self._found: dict[tuple[str, int], Values] = {}

    def _once(self, compute: Callable[[int], Values], i: int) -> Values:
        key = compute.__name__, i
        if key not in self._found:
            self._found[key] = compute(i)
        return self._found[key]

    def unclosed(self, i: int) -> Values:
        return self._once(self._unclosed, i)

    def true(self, i: int) -> Values:
        return self._once(self._true, i)

    def reading(self, i: int) -> Values:
        return self._once(self._reading, i)

    def in_row(self, row: int) -> Values:
        """The true value or reading that this row of a box limits."""
        is_reading, i = divmod(row - self.model.true.start, self.model.size)
        return self.reading(i) if is_reading else self.true(i)

    def error(self, i: int) -> Values:
        return self.score(self.model.size + i)

    def closing_sum(self, without: int = -1) -> Values:
        """Σ x over the members of a closure, or over all but one."""
        return self._once(self._closing_sum, without)

    def room(self, i: int) -> tuple[Values, Values]:
        """The scores that the earlier members of a sequential balance leave open to i."""
        return self.block.room(i, sum(map(self.unclosed, self.model.before(i))))

    def _closing_sum(self, without: int) -> Values:
        return sum(self.unclosed(j) for j in self.model.closed if j != without)

    def _unclosed(self, i: int) -> Values:
        z = self.score(i)
        if i in self.model.in_turn:
            z = normal.squeeze(z, *self.room(i))
        return self.model.priors[i].value(z)

    def _true(self, i: int) -> Values:
        if i in self.block.sums:
            terms = self.model.true_terms[i].items()
            return sum((w * self.true(j) for j, w in terms), self.block.true_map[0][i])
        if i in self.model.closed:
            return self.block.total * self.unclosed(i) / self.closing_sum()
        return self.unclosed(i)

    def _reading(self, i: int) -> Values:
        if i in self.block.measured:
            return self.block.measured[i].reading(self.true(i), self.error(i))
        terms = self.model.reading_terms[i].items()
        return sum((w * self.reading(j) for j, w in terms), self.block.reading_map[0][i])
