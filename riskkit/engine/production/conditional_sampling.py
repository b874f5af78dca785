"""The probability of one box for any priors and errors, by drawing one coordinate after another.

    P(box) = ∫ Π_j [Φ(b_j) − Φ(a_j)] × 1(the tested limits hold) × weight of the readings du

This is Genz's method with limits that need not be linear: [a_j, b_j] is what the limits met at
step j leave open to coordinate y_j, given the earlier ones. A limit is met in closed form, or on
a line. Any other is tested on the finished item, so the order decides only the speed.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...support.arrays import Array, Values
from ..integration import genz, normal, samplers
from . import conditions
from .boxes import has_limits
from .conditions import Condition
from .drawing_order import DrawingOrder, Priority
from .draws import Constraint, Draws, RotatedScores, Step
from .line_sampling import meet_on_line, reflect_errors
from .reading_weights import ReadingWeights
from .scores import Items

# A coordinate with a smaller share of a quantity's variance hardly smooths the step at its limit.
_SMOOTHING = 0.05
_REVERSING = 0.99  # an error of this share of the true value is near to reversing the reading
_LEAST_SHIFT = 1e-3  # a smaller shift is left out
_PAST_THE_POINT = 2.0  # a shift may exceed the distance of the design point by this much


class BoxSampler:
    """Weighted items within one box, drawn about one design point."""

    def __init__(self, order: DrawingOrder, plan: genz.Plan, weights: ReadingWeights) -> None:
        self.model, self.box, self.order, self.weights = order.model, order.box, order, weights
        self.rotated, self._step_of = RotatedScores(order.model, plan.basis), plan.step
        self.steps = [Step() for _ in plan.basis]
        self.has_jumps = False  # whether the integrand is discontinuous
        # Rows of the box. Each is tested in all items, or only where one error may reverse it.
        self._tested: dict[int, int | None] = {}
        self._met_at = np.full(len(self.box), len(self.steps))
        self._needed = set(weights.rows)  # the scores that must be drawn
        self._meet_all_limits()
        self._aim()
        self.drawn = self._steps_to_draw()

    def _meet_all_limits(self) -> None:
        """Give each limit of the box to a step, or to the tests on the finished item."""
        model, order = self.model, self.order
        limited = has_limits(self.box)
        for row in np.flatnonzero(limited[model.scores]).tolist():
            self._attach(row, conditions.on_score(row))
        for i in np.flatnonzero(limited[model.true]).tolist():
            condition = conditions.solve_true(model, i, self.rotated.step)
            self._meet(model.true.start + i, i, model.true_rows[i], condition)
        errors_known_at = self._step_of[order.line_row] if order.reflects_errors else 0
        if order.reflects_errors:
            reflect = partial(reflect_errors, order.violated, errors_known_at, order.point.y)
            self.steps[errors_known_at].constraints.append(reflect)
        for i in np.flatnonzero(limited[model.readings]).tolist():
            condition = conditions.solve_reading(model, i, self.rotated.step)
            if condition and self.rotated.step[condition.row] < errors_known_at:
                condition = None
            self._meet(model.readings.start + i, i, model.reading_rows[i], condition)

    def _meet(self, row: int, i: int, scores: frozenset[int], condition: Condition | None) -> None:
        """Decide how to meet one row of the box, whose quantity i depends on `scores`."""
        step = self.rotated.step
        last = step[condition.row] if condition else max(step[list(scores)], default=-1)
        smooth = last >= 0 and (i == self.order.violated or self._smooths(row, last))
        lines = {self._step_of[line]: k for line, k in self.order.lines.items()}
        # Where solving would smooth nothing, it is done only if it is as cheap as a test.
        if condition and (smooth or condition.row in (i, self.model.size + i)):
            self._attach(row, condition)
            if condition.may_reverse is not None:
                self._test(row, scores, condition.may_reverse)
        elif smooth and lines.get(last) == i:
            on_line = partial(meet_on_line, row, self.box[row], last, self.order.point.y)
            self.steps[last].constraints.append(on_line)
            self._met_at[row] = last
            self._test(row, scores)
        else:
            self._test(row, scores)
            smooth = False
        self.has_jumps |= not smooth

    def _smooths(self, row: int, step: int) -> bool:
        """Whether this step's coordinate has a real share in the variance of a row of the box."""
        gradient = self.order.point.gradient[row]
        return bool((gradient @ self.rotated.basis[step]) ** 2 > _SMOOTHING * (gradient @ gradient))

    def _test(self, row: int, scores: frozenset[int], if_reversed: int | None = None) -> None:
        self._tested[row] = if_reversed
        self._needed |= scores

    def _attach(self, row: int, condition: Condition) -> None:
        self._met_at[row] = j = self.rotated.step[condition.row]
        self.steps[j].constraints.append(_constraint(self.rotated, condition, self.box[row]))
        self._needed |= condition.needs

    def _aim(self) -> None:
        """Shift each coordinate towards the design point, as far as later limits require."""
        order = self.order
        later = self._met_at[:, None] > np.arange(len(self.steps))
        shifts = (order.point.pull @ self.rotated.basis.T * later).sum(axis=0)
        largest = np.linalg.norm(order.point.y) + _PAST_THE_POINT
        shifts = np.clip(shifts, -largest, largest) * (np.abs(shifts) > _LEAST_SHIFT)
        for step, shift in zip(self.steps, shifts.tolist(), strict=True):
            step.shift = shift
        for j in self._step_of[list(order.broad)]:
            if j >= 0:
                self.steps[j].sampler = samplers.defensive
        error = self.model.size + order.violated
        if order.priority[error] == Priority.VIOLATING_ERROR and has_limits(self.box[error]):
            # The sampler itself moves as far as the error's limit, so that part is no shift.
            whole = order.point.pull.sum(axis=0) @ order.rows[error]
            self.steps[0].shift = whole - np.clip(0.0, *self.box[error])

    def _steps_to_draw(self) -> Array:
        """Mark the coordinates that something later depends on. The others give only a factor."""
        loaded = self.rotated.loaded
        drawn = np.asarray(loaded[list(self._needed)].any(axis=0))
        for j, step in enumerate(self.steps):
            if step.constraints:
                drawn[:j] |= loaded[self.rotated.step == j, :j].any(axis=0)
        return drawn

    def sample(self, uniform: Callable[[int], Array], count: int) -> tuple[Draws, Array]:
        """Draw items and their log weights (item). `uniform(k)` is coordinate k of the points."""
        draws, log_weight = Draws(self.rotated, count), np.zeros(count)
        for j, step in enumerate(self.steps):
            if self.drawn[j]:
                y, log_p = step.draw(draws, uniform(len(draws.unreflected)))
                draws.y[j] = draws.unreflected[j] = y
                log_weight += log_p
            elif step.constraints:
                log_weight += normal.log_step(*step.interval(draws))
        log_weight += self.weights.log_weight(draws.items)
        log_weight[~self._passes_tests(draws.items, count)] = -np.inf
        return draws, np.fmax(log_weight, -np.inf)  # NaN: a point outside the model

    def _passes_tests(self, items: Items, count: int) -> Array:
        """Whether each item keeps the limits that no step has met exactly."""
        passes = np.ones(count, bool)
        for row, reversible in self._tested.items():
            exempt: Values = np.False_
            if reversible is not None:
                each = self.model.block.measured[reversible]
                exempt = each.relative * np.abs(each.t_value(items.error(reversible))) < _REVERSING
            if not exempt.all():
                value, (lo, hi) = items.in_row(row), self.box[row]
                passes &= exempt | ((lo <= value) & (value <= hi))
        return passes


def _constraint(rotated: RotatedScores, condition: Condition, limits: Array) -> Constraint:
    """Turn limits on a score into limits on its last coordinate. NaN gives no weight.

    `limits` is (2,).
    """
    row, j = condition.row, rotated.step[condition.row]
    pivot = rotated.loadings[row, j]
    fixed = None if condition.needs else condition.limits(Draws(rotated, 1).items, *limits)

    def narrow(draws: Draws, lo: Array, hi: Array) -> tuple[Array, Array]:
        centre = draws.before(row, j)
        a, b = (fixed or condition.limits(draws.items, *limits))[:: 1 if pivot > 0 else -1]
        if np.ndim(a) or a * pivot > -np.inf:
            lo = np.maximum(lo, (a - centre) / pivot)
        if np.ndim(b) or b * pivot < np.inf:
            hi = np.minimum(hi, (b - centre) / pivot)
        return lo, hi

    return narrow
