"""The state of a draw, in which score_k = Σ_j loading_kj y_j and the y_j are drawn in turn."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from scipy.special import ndtri

from ...support.arrays import Array, Values
from ..integration import genz, normal, samplers
from .scores import Items, ScoreModel

_ROUNDING = 1e-12  # a smaller loading is 0


class RotatedScores:
    """The scores in terms of an orthonormal basis, which has one vector for each step."""

    def __init__(self, model: ScoreModel, basis: Array) -> None:
        self.model, self.basis = model, basis
        self.loadings = model.loadings @ basis.T
        self.step = genz.last_step(self.loadings, genz.KNOWN)  # at which each score is known
        self.loaded = np.abs(self.loadings) > _ROUNDING
        self._first = self.loaded.argmax(axis=1).tolist()

    def score(self, y: Array, row: int, before: int | None = None) -> Values:
        """One score (item) from y (step, item), or only its part from the steps `before` one."""
        steps = slice(self._first[row], self.step[row] + 1 if before is None else before)
        if before is not None and steps.start >= before:
            return 0.0
        return np.dot(self.loadings[row, steps], y[steps])


class Draws:
    """Coordinates y of shape (step, point), and the items that they stand for."""

    def __init__(self, rotated: RotatedScores, count: int) -> None:
        self.rotated, self.count, self.y = rotated, count, np.zeros((len(rotated.basis), count))
        self.unreflected: dict[int, Array] = {}  # y by step, before any `reflect_errors`
        self.items = Items(rotated.model, cache(partial(rotated.score, self.y)))

    def before(self, row: int, step: int) -> Values:
        return self.rotated.score(self.y, row, step)


# It narrows the interval (lo, hi) of the next coordinate, given the draws so far.
Constraint = Callable[[Draws, Array, Array], tuple[Array, Array]]


@dataclass
class Step:
    """How one coordinate is limited, and drawn: as if it had this shift and scale."""

    constraints: list[Constraint] = field(default_factory=list)
    sampler: samplers.Sampler = normal.draw
    shift: float = 0.0
    scale: float = 1.0

    def interval(self, draws: Draws) -> tuple[Array, Array]:
        lo, hi = np.full(1, -np.inf), np.full(1, np.inf)
        for narrow in self.constraints:
            lo, hi = narrow(draws, lo, hi)
        return lo, hi

    def draw(self, draws: Draws, u: Array) -> tuple[Array, Array]:
        """Draw the coordinate from uniform u (item), and give its log weight."""
        lo, hi = self.interval(draws)
        plain = self.sampler is normal.draw and not self.constraints
        sampler = _unlimited if plain else self.sampler
        if self.shift or self.scale != 1:
            return samplers.tilted(sampler, lo, hi, u, self.shift, self.scale)
        return sampler(lo, hi, u)


def _unlimited(lo: Array, hi: Array, u: Array) -> tuple[Array, Array]:
    return ndtri(u), np.zeros(1)
