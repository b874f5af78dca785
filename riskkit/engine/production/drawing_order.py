"""The order in which to draw the scores of one box, so that the weights vary little.

A limit is met by the score drawn last among those it depends on, and that score should move the
quantity most. So narrow errors come first, then true values, then wide errors. A quantity that
depends on several true values is met last among them, on a line (see `line_sampling`).
"""

from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ...support.arrays import Array
from ..block import unlimited
from ..integration.genz import KNOWN
from . import conditions
from .boxes import NO_VIOLATION, has_limits
from .design_points import RARE, DesignPoints
from .line_sampling import best_direction
from .scores import Items, ScoreModel

_NARROW = 0.7  # an error with less than this share of the prior's spread is drawn first
_NARROW_GIVEN_OTHERS = 0.5  # the same for what correlated narrow errors leave open of it
# With a larger u in proportion to the reading, the weights grow fast in the error's upper tail.
_STEEP_WEIGHT = 0.1
_VARYING = 0.15  # the change in the members' u, as a share of their sum's
_ALIKE = 0.8  # of two errors so highly correlated, only one needs heavy tails


class Priority(IntEnum):
    """Rows are drawn in this order. Among equals, the narrowest interval is drawn first."""

    VIOLATING_ERROR = 0
    SCALE = 1
    NARROW_STEEP_ERRORS = 2
    NARROW_ERRORS = 3
    TRUE_VALUES = 4
    ACROSS_THE_LINE = 5
    LINE = 6
    AFTER_THE_LINE = 7
    WIDE_STEEP_ERRORS = 8
    WIDE_ERRORS = 9
    ACROSS_THE_ERROR_LINE = 10
    ERROR_LINE = 11


class DrawingOrder:
    """Unit `rows`, each with a `rank` and typical `limits`, from which `genz.plan` makes steps.

    They are the model's rows, and three more: the violated sum's error, the line among the true
    values, and the line among the errors.
    """

    def __init__(self, model: ScoreModel, box: Array, violated: int, point: DesignPoints) -> None:
        """Give each row its priority, for one box (row, 2) and one of its design points."""
        self.model, self.box, self.violated, self.point = model, box, violated, point
        self.true_limited = has_limits(box[model.true])
        self.reading_limited = has_limits(box[model.readings])
        n = len(model.loadings)
        self.sum_error_row, self.line_row, self.error_line_row = n, n + 1, n + 2
        self.rows = np.vstack([model.loadings, np.zeros((3, model.dimension))])
        self.priority = np.full(len(self.rows), int(Priority.TRUE_VALUES))
        self.lines: dict[int, int] = {}  # the row of each line, and its quantity
        self.broad: set[int] = set()  # rows to draw with heavy tails
        self._order_true_values()
        self._order_errors()
        self._bring_forward_the_violating_error()
        self._bring_forward_steep_errors()
        self.limits = self._typical_limits()

    @property
    def rank(self) -> Array:
        """The priorities, with the members of a sequential balance in their own order."""
        rank, in_turn = self.priority * (self.model.size + 1), self.model.in_turn
        rank[in_turn] += np.arange(len(in_turn))
        return rank

    @cached_property
    def _chance_of_limit(self) -> Array:
        """Roughly, the chance that each row of the box meets a limit, near the design point."""
        point = self.point
        value, sd = point.offset + point.gradient @ point.y, np.linalg.norm(point.gradient, axis=1)
        inside = np.fmax((value[:, None] - self.box) * [1, -1] / sd[:, None], 0)
        return ndtr(-inside).sum(axis=1)

    def _likeliest(self, quantities: list[int]) -> int:
        """The violated quantity if it is among these, or else the one likeliest to meet a limit."""
        if self.violated in quantities:
            return self.violated
        chance = self._chance_of_limit[self.model.true] + self._chance_of_limit[self.model.readings]
        return max(quantities, key=chance.__getitem__)

    @cached_property
    def _narrow(self) -> Array:
        """The limited readings that errors move much less than true values do."""
        model, gradient = self.model, self.point.gradient
        by_prior = np.linalg.norm(gradient[model.true], axis=1)
        by_error = np.linalg.norm(gradient[model.readings, model.of_errors], axis=1)
        narrow = self.reading_limited & (by_error < _NARROW * by_prior)
        if model.block.coupled and narrow.any():
            r = model.block.error_correlation[:, narrow]
            told = (r @ np.linalg.pinv(r[narrow], hermitian=True) * r).sum(axis=1)
            narrow |= by_error**2 * (1 - told) < (_NARROW_GIVEN_OTHERS * by_prior) ** 2
        return narrow & self.reading_limited

    def _needs_a_line(self, i: int, scale_first: bool) -> bool:
        """Whether quantity i has limits that its own score cannot meet."""
        model = self.model
        own_score = i in model.priors and (scale_first or i not in model.closed)
        if self._narrow[i] and not (own_score and i in model.block.measured):
            return True
        return bool(self.true_limited[i]) and not own_score

    def _order_true_values(self) -> None:
        """Draw the scale of a closure first if that serves, and otherwise lay a line if needed."""
        model = self.model
        self.scale_first = model.scale is not None and not (
            self.violated != NO_VIOLATION and self._needs_a_line(self.violated, scale_first=True)
        )
        if self.scale_first:
            self.priority[model.scale_row] = Priority.SCALE
            return
        self.rows[model.scale_row] = 0.0
        if tied := [i for i in range(model.size) if self._needs_a_line(i, scale_first=False)]:
            self._lay_line(self._likeliest(tied))

    def _lay_line(self, i: int) -> None:
        """Choose the line among the true values on which quantity i's limits are met."""
        model, free = self.model, self.model.block.free
        in_turn = [j for j in model.in_turn if j in model.true_rows[i]]
        # In a sequential balance a member can move only if no later one has been drawn.
        members = [
            k for k, j in enumerate(free) if j in model.true_rows[i] and j not in in_turn[:-1]
        ]
        own = self._chance_of_limit[model.true] + self._chance_of_limit[model.readings]
        own[[*model.closed, i]] = 0.0  # those limits are steps in any case
        chance = (self._chance_of_limit[: model.size] + own)[free]
        row = (model.true if self.true_limited[i] else model.readings).start + i
        moved = self._add_line(self.line_row, i, row, free, members, chance)
        self.priority[moved], self.priority[self.line_row] = Priority.ACROSS_THE_LINE, Priority.LINE
        if in_turn and in_turn[-1] in moved:
            self.priority[model.in_turn[len(in_turn) :]] = Priority.AFTER_THE_LINE

    def _add_line(
        self, line_row: int, i: int, row: int, scores: list[int], members: list[int], chance: Array
    ) -> Array:
        """Add a sampling line for quantity i, and return the rows that change along that line.

        `row` is the row of the box that holds the quantity's limits.
        `members` are positions in `scores`. `chance` (score) is explained in `best_direction`.
        """
        if not members:
            return np.zeros(0, int)
        # Several members need root finding, which saves time only for a small u or a rare event.
        in_a_layer = self.true_limited[i] and self.reading_limited[i]
        several = i == self.violated and bool(in_a_layer or np.linalg.norm(self.point.y) > RARE)
        slopes = self.point.by_score[row, scores]
        direction = best_direction(self.model.loadings[scores], slopes, members, chance, several)
        along = self.rows @ direction
        moved = np.flatnonzero(np.abs(along) > KNOWN)
        across = self.rows[moved] - np.outer(along[moved], direction)
        length = np.linalg.norm(across, axis=1, keepdims=True)
        self.rows[moved] = np.where(length > KNOWN, across / length, 0.0)
        self.rows[line_row], self.lines[line_row] = direction, i
        return moved

    @cached_property
    def reflects_errors(self) -> bool:
        """Whether the members' shares in the violated sum's error vary much from item to item."""
        model, i = self.model, self.violated
        if self.lines.get(self.line_row) != i or i in model.block.measured or not self._narrow[i]:
            return False
        errors = {j: model.block.measured[j] for j in model.reading_terms[i]}
        if len(errors) < 2 or np.isfinite(self.box[np.add(model.size, list(errors))]).any():
            return False
        spread = np.linalg.norm(self.point.gradient[model.true], axis=1)
        weights = model.reading_terms[i]
        change = [weights[j] * each.relative * spread[j] for j, each in errors.items()]
        error = self.point.gradient[model.readings][i, model.of_errors]
        return bool(np.linalg.norm(change) > _VARYING * np.linalg.norm(error))

    def _order_errors(self) -> None:
        """Draw the errors after the true values, except those of narrow readings."""
        model, n = self.model, self.model.size
        self.priority[n : 2 * n] = Priority.WIDE_ERRORS
        left = []
        for i in np.flatnonzero(self.reading_limited).tolist():
            # The limits of a narrow reading are passed on to the true values, where they can be.
            can = self.lines.get(self.line_row) == i or not self._needs_a_line(i, self.scale_first)
            if self._narrow[i] and (i == self.violated if self.reflects_errors else can):
                self.priority[[n + j for j in model.reading_terms[i]]] = Priority.NARROW_ERRORS
            elif i not in model.block.measured:
                left.append(i)
        if left:
            self._lay_error_line(self._likeliest(left))

    def _lay_error_line(self, i: int) -> None:
        """Choose the line among its members' errors on which the reading of sum i is limited."""
        model, measured = self.model, list(self.model.block.measured)
        members = [k for k, j in enumerate(measured) if j in model.reading_terms[i]]
        scores = [model.size + j for j in measured]
        if i != self.violated:  # it must not disturb an order that other limits need
            members = [k for k in members if self.priority[scores[k]] == Priority.WIDE_ERRORS]
        chance = self._chance_of_limit[scores] + self._chance_of_limit[model.readings][measured]
        row = model.readings.start + i
        moved = self._add_line(self.error_line_row, i, row, scores, members, chance)
        self.priority[moved] = Priority.ACROSS_THE_ERROR_LINE
        self.priority[self.error_line_row] = Priority.ERROR_LINE

    def _bring_forward_the_violating_error(self) -> None:
        """Draw the violated quantity's error first if it is narrow, and with heavy tails.

        Wrong decisions lie in a layer as thick as this error, so the weights vary mostly with it.
        """
        model, i = self.model, self.violated
        if i == NO_VIOLATION or not self.reading_limited[i]:
            return
        row = model.size + i
        if model.not_normal and i in model.priors and i not in self.lines.values():
            self.broad.add(i)
        if not self._narrow[i]:
            self.broad |= {row} & model.not_normal
            return
        if i not in model.block.measured:
            row, gradient = self.sum_error_row, self.point.gradient[model.readings][i]
            self.rows[row, model.of_errors] = gradient[model.of_errors]
            self.rows[row] /= max(float(np.linalg.norm(self.rows[row])), 1e-300)
        self.priority[row] = Priority.VIOLATING_ERROR
        self.broad.add(row)

    def _bring_forward_steep_errors(self) -> None:
        """Draw early, and with heavy tails, the large errors whose u follows the reading."""
        block, n = self.model.block, self.model.size
        of_measured = {i: each.relative for i, each in block.measured.items() if each.of_measured}
        steep = [i for i, relative in of_measured.items() if relative > _STEEP_WEIGHT]
        for i in steep:
            alike = [j for j in steep if abs(block.error_correlation[i, j]) > _ALIKE]
            if not self.broad & {n + j for j in alike}:
                self.broad.add(n + i)
                if self.priority[n + i] in (Priority.NARROW_ERRORS, Priority.WIDE_ERRORS):
                    self.priority[n + i] -= 1

    def _typical_limits(self) -> Array:
        """The limits on each row at the design point. They serve only to order the rows.

        The result is (row, 2).
        """
        model, box = self.model, self.box
        there = Items(model, (model.loadings @ self.point.y[:, None]).__getitem__)
        limits = unlimited(len(self.rows))
        limits[model.scores] = box[model.scores]

        def add(condition: conditions.Condition, ends: Array) -> None:
            (a, b), (lo, hi) = condition.limits(there, *ends), limits[condition.row]
            limits[condition.row] = np.fmax(lo, a).item(), np.fmin(hi, b).item()

        for i in model.priors:
            own = conditions.on_own_score(model, i)
            if self.true_limited[i]:
                add(own, box[model.true][i])
            if not self.reading_limited[i] or i not in model.block.measured:
                continue
            if self.priority[model.size + i] < Priority.TRUE_VALUES:
                add(conditions.through_error(model, i, own), box[model.readings][i])
            elif i in model.block.coupled:
                add(conditions.on_error(model, i), box[model.readings][i])
        across = Priority.ACROSS_THE_LINE, Priority.ACROSS_THE_ERROR_LINE
        limits[np.isin(self.priority, across)] = -np.inf, np.inf
        return limits
