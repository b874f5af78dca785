"""A limit on a true value or a reading, solved in closed form for one score given others.

    c_i ≤ T               ⇔  z_i ≤ score_i(T)
    Σ W_j c_j ≤ T         ⇔  z_k ≤ score_k((T − Σ_{j≠k} W_j c_j) / W_k),   for W_k > 0
    total × x_i / Σ x ≤ T  ⇔  z_i ≤ score_i(T × Σ_{j≠i} x_j / (total − T))
    m_i ≤ A               ⇔  w_i ≤ score(A, c_i)  ⇔  c_i ≤ true_value(A, w_i)

A limit is solved for the score that is drawn last among those it depends on.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Array, Values
from ..integration import normal
from ..likelihood import LognormalErrors
from .scores import Items, ScoreModel

Ends = tuple[Values, Values]


@dataclass(frozen=True)
class Condition:
    """`limits(items, lo, hi)` bounds score `row`, once the scores in `needs` are drawn."""

    row: int
    needs: frozenset[int]
    limits: Callable[[Items, Values, Values], Ends]
    # The reading falls as c rises if this component's error is below −100 %. The limits are then
    # left open, and such items must be tested.
    may_reverse: int | None = None

    def can_follow(self, step: Array) -> bool:
        """Whether an order, given as the step of each row, draws what is needed in time."""
        return step[self.row] >= 0 and all(step[row] < step[self.row] for row in self.needs)


def _each(f: Callable[[Values], Values], lo: Values, hi: Values) -> Ends:
    """Apply a rising f to both ends. An infinite end stays a single number, which saves work."""
    return (lo if _is_open(lo) else f(lo)), (hi if _is_open(hi) else f(hi))


def _is_open(end: Values) -> bool:
    return np.ndim(end) == 0 and bool(np.isinf(end))


def _share_out(lo: Values, hi: Values, rest: Values, weight: float) -> Ends:
    """Limits on v, from those on rest + weight × v."""
    if weight < 0:
        return _each(lambda end: (end + rest) / -weight, -hi, -lo)
    return _each(lambda end: (end - rest) / weight, lo, hi)


def on_score(row: int) -> Condition:
    """The condition for limits on the score itself."""
    return Condition(row, frozenset(), lambda _, lo, hi: (lo, hi))


def on_unclosed(model: ScoreModel, i: int) -> Condition:
    """The condition for limits on x_i, or on a sum of normal components."""
    score = model.priors[i].score

    def limits(items: Items, lo: Values, hi: Values) -> Ends:
        if i in model.in_turn:
            return _each(lambda end: normal.stretch(score(end), *items.room(i)), lo, hi)
        return _each(score, lo, hi)

    return Condition(i, frozenset(model.before(i)), limits)


def on_own_score(model: ScoreModel, i: int) -> Condition:
    """Solve limits on c_i for its own score; under closure, given Σ x."""
    own = on_unclosed(model, i)
    if i not in model.closed:
        return own

    def limits(items: Items, lo: Values, hi: Values) -> Ends:
        scale = model.scale
        whole = scale.value(items.score(model.scale_row)) if scale else items.closing_sum()
        return own.limits(items, *_each(lambda end: end / model.block.total * whole, lo, hi))

    return Condition(i, frozenset([model.scale_row] if model.scale else model.closed), limits)


def on_member(model: ScoreModel, i: int, k: int) -> Condition:
    """Solve limits on c_i for the score of k, one of the components that it depends on."""
    terms, own, total = model.true_terms[i], on_unclosed(model, k), model.block.total
    moved = model.closed if k in model.closed else [k]

    def limits(items: Items, lo: Values, hi: Values) -> Ends:
        """The limits on k's score, given the other members of each item."""
        fixed = sum(w * items.true(j) for j, w in terms.items() if j not in moved)
        fixed = fixed + model.block.true_map[0][i]
        if k not in model.closed:
            return own.limits(items, *_share_out(lo, hi, fixed, terms[k]))
        # As x_k grows from 0, the closed members' part of c_i goes from `start` to `end`.
        rest, end = items.closing_sum(without=k), total * terms.get(k, 0.0)
        others = [w * items.unclosed(j) for j, w in terms.items() if j in moved and j != k]
        start = total * sum(others) / rest if others else 0.0
        least, most = np.minimum(start, end), np.maximum(start, end)
        parts = (np.clip(limit - fixed, least, most) for limit in (lo, hi))
        a, b = (rest * np.abs((part - start) / (end - part)) for part in parts)
        return own.limits(items, np.minimum(a, b), np.maximum(a, b))

    return Condition(k, model.true_rows[i] - {k}, limits)


def on_error(model: ScoreModel, i: int) -> Condition:
    """Solve limits on m_i for the score of its error."""
    likelihood = model.block.measured[i]

    def limits(items: Items, lo: Values, hi: Values) -> Ends:
        return _each(lambda end: likelihood.score(end, items.true(i)), lo, hi)

    return Condition(model.size + i, model.true_rows[i], limits)


def through_error(model: ScoreModel, i: int, true: Condition) -> Condition:
    """Turn limits on m_i into limits on c_i, given its error."""
    likelihood = model.block.measured[i]

    def limits(items: Items, lo: Values, hi: Values) -> Ends:
        a, b = likelihood.true_values(lo, hi, items.error(i))
        return true.limits(items, lo if _is_open(lo) else a, hi if _is_open(hi) else b)

    may_reverse = likelihood.relative and not isinstance(likelihood, LognormalErrors)
    return Condition(true.row, true.needs | {model.size + i}, limits, i if may_reverse else None)


def through_sum(model: ScoreModel, i: int, k: int, member: Condition) -> Condition:
    """Turn limits on the reading of sum i into limits on that of member k, given the others'."""
    terms = model.reading_terms[i]
    others = [j for j in terms if j != k]

    def limits(items: Items, lo: Values, hi: Values) -> Ends:
        rest = sum((terms[j] * items.reading(j) for j in others), model.block.reading_map[0][i])
        return member.limits(items, *_share_out(lo, hi, rest, terms[k]))

    needs = member.needs.union(*(model.reading_rows[j] for j in others))
    return replace(member, needs=needs, limits=limits)


def _latest(rows: frozenset[int], step: Array) -> int:
    return max(rows, key=step.__getitem__)


def solve_true(model: ScoreModel, i: int, step: Array) -> Condition | None:
    """The condition for limits on c_i that suits this order of drawing, if there is one."""
    if i in model.priors and (own := on_own_score(model, i)).can_follow(step):
        return own
    if not model.true_rows[i]:
        return None
    k = _latest(model.true_rows[i], step)
    weights = {model.true_terms[i].get(j) for j in (model.closed if k in model.closed else [k])}
    if len(weights) == 1 and (k in model.closed or None in weights):  # k has no part of its own
        return None
    member = on_member(model, i, k)
    return member if member.can_follow(step) else None


def solve_reading(model: ScoreModel, i: int, step: Array) -> Condition | None:
    """The condition for limits on m_i that suits this order of drawing, if there is one."""
    if i in model.block.measured:
        true = solve_true(model, i, step)
        options = [on_error(model, i), *([through_error(model, i, true)] if true else [])]
    else:
        last = _latest(model.reading_rows[i], step) if model.reading_rows[i] else None
        moved = [k for k in model.reading_terms[i] if last in model.reading_rows[k]]
        member = solve_reading(model, moved[0], step) if len(moved) == 1 else None
        options = [through_sum(model, i, moved[0], member)] if member else []
    return next((each for each in options if each.can_follow(step)), None)
