"""The decision on each reading, and the statement that goes with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..engine.estimate import Estimate, probability
from ..model.model import Model
from ..model.rule import Rule
from ..support.arrays import Array, Values
from ..support.decimals import half_even
from ..support.errors import InputError
from .checks import note
from .readings import Readings
from .results import SpecificRisks
from .rules import Limit, follows_u, limits_at

STATEMENTS = np.array(["pass", "conditional pass", "undecided", "conditional fail", "fail"])
PASS, CONDITIONAL_PASS, UNDECIDED, CONDITIONAL_FAIL, FAIL = range(5)


@dataclass(frozen=True)
class Verdicts:
    """Arrays are (item, quantity). A missing or censored reading may neither pass nor fail."""

    passes: Array
    fails: Array
    grade: Array  # the position in STATEMENTS; the greater is the worse
    complete: Array  # for each item, whether it has all its readings
    readings: Readings

    def note_unclear(self, notes: list[str]) -> None:
        """Warn of the items that have all their readings and still have no decision."""
        if (rows := self.complete & ~self.passes.all(axis=1) & ~self.fails.any(axis=1)).any():
            note(
                notes,
                "A censored reading may lie on either side of an acceptance limit, so there is no "
                f"decision for {self.readings.which(rows)}.",
            )

    def decisions(self, columns: Array) -> tuple[Array, Array]:
        """Which items are accepted, and which rejected, on these quantities."""
        accepted, rejected = self.passes[:, columns].all(axis=1), self.fails[:, columns].any(axis=1)
        return accepted & self.complete, rejected & self.complete

    def with_risks(
        self,
        columns: Array,
        conformance: Estimate,
        consumer: Estimate,
        producer: Estimate,
        particular: Mapping[str, SpecificRisks],
        notes: list[str],
    ) -> SpecificRisks:
        """The decisions on these quantities, each with the risk that belongs to it."""
        decided, shape = self.decisions(columns), self.readings.shape

        def shaped(array: Array) -> Values:
            return array.reshape(shape) if shape else array.item()

        value = np.select(decided, [consumer.value, producer.value], np.nan)
        error = np.select(decided, [consumer.error, producer.error], np.nan)
        grade = np.where(self.complete, self.grade[:, columns].max(axis=1), UNDECIDED)
        return SpecificRisks(
            shaped(decided[0]),
            shaped(decided[1]),
            shaped(STATEMENTS[grade]),
            probability(Estimate(shaped(value), shaped(error))),
            probability(Estimate(shaped(conformance.value), shaped(conformance.error))),
            particular,
            notes,
            self.readings.items,
        )


class _Judge:
    """One quantity's readings, each as the least and the greatest that it may be."""

    def __init__(self, case: Model, i: int, readings: Readings, bounds: tuple[Array, Array]):
        self.quantity, self.limits = case.quantities[i], limits_at(case, i)
        self.terms = self.limits[0].terms
        self.own = readings.u[:, self.terms.index]
        self.ends = self.terms.extremes(*bounds)
        self.values = [self.terms.total(each) for each in self.ends]
        if (decimals := self.quantity.decimals) is not None:
            self.values = [half_even(each, decimals) for each in self.values]
        self.censored = self.values[0] < self.values[1]

    def by(
        self, limits: tuple[float, float], rule: Rule | None, rows: Array
    ) -> tuple[Array, Array]:
        """Surely accepted, and surely not: by the rule in these rows, elsewhere by the limits."""
        ok = np.array([[value >= limits[0], value <= limits[1]] for value in self.values])
        for limit in self.limits:
            if rule and limit.u and rows.any():
                self._apply(rule, limit, rows, ok[:, limit.side])
        known = ~np.isnan(self.values[0])
        return ok[0, 0] & ok[1, 1], known & ~(ok[1, 0] & ok[0, 1])

    def _apply(self, rule: Rule, limit: Limit, rows: Array, ok: Array) -> None:
        for end, (x, value) in enumerate(zip(self.ends, self.values, strict=True)):
            if end:  # the same as the first, unless censored
                ok[1] = np.where(self.censored, ok[1], ok[0])
            at = rows & np.isfinite(value) & (self.censored | (not end))
            if at.any():
                x = x[at] if self.quantity.decimals is None else self.terms.moved(x[at], value[at])
                ok[end, at] = limit.accepts(rule, x, self.own[at])
            if at.any() and rule.name == "conformance" and limit.other.u:
                # That margin counts both limits; the blame goes to the nearer.
                centre = limit.tolerance.mean() + self.terms.bias
                ok[end, at] |= limit.inward * (value[at] - centre) > 0

    def four_way(self, rule: Rule) -> Array:
        """ILAC-G8:09/2019 §4.2.3, with guard bands of r U."""
        (lower, upper), every = self.quantity.tolerance, np.ones(len(self.own), bool)
        narrow, plain, wide = (
            self.by((lower, upper), replace(rule, name=f"guarded {way}", r=r), every)
            for way, r in (("acceptance", rule.r), ("acceptance", 0), ("rejection", rule.r))
        )
        return np.select(
            [narrow[0], plain[0], wide[1], plain[1]],
            [PASS, CONDITIONAL_PASS, FAIL, CONDITIONAL_FAIL],
            UNDECIDED,
        )


@np.errstate(all="ignore")
def decide(case: Model, readings: Readings) -> Verdicts:
    passes, fails = np.zeros((2, *readings.lower.shape), bool)
    grade, bounds = np.zeros(passes.shape, np.int8), readings.bounds()
    for i, quantity in enumerate(case.quantities):
        judge = _Judge(case, i, readings, bounds)
        # The stored limits are the rule's for the case's u, and for a typical split of a sum.
        unusual = np.logical_or(~np.isnan(judge.own).all(axis=1), len(judge.terms.index) > 1)
        rule = case.rule if follows_u(case, quantity) else None
        passes[:, i], fails[:, i] = judge.by(quantity.acceptance_limits, rule, unusual)
        if case.rule and case.rule.statements == 4:
            grade[:, i] = judge.four_way(case.rule)
        else:
            grade[:, i] = np.select([passes[:, i], fails[:, i]], [PASS, FAIL], UNDECIDED)
    complete = ~np.isnan(readings.lower[:, : len(case.components)]).any(axis=1)
    return Verdicts(passes, fails, grade, np.asarray(complete), readings)


@np.errstate(all="ignore")
def own_limits(case: Model, readings: Readings, row: int, i: int) -> tuple[float, float] | None:
    """Quantity i's acceptance limits for one item's own u; None if they accept nothing."""
    quantity, limits = case.quantities[i], limits_at(case, i)
    index = limits[0].terms.index
    x = np.where(np.isfinite(readings.upper[row]), readings.upper[row], readings.lower[row])
    x, own = x[None, index], readings.u[[row]][:, index]
    usual = len(index) == 1 and np.isnan(own).all()
    if not case.rule or not follows_u(case, quantity) or usual or np.isnan(x).any():
        return quantity.acceptance_limits
    try:
        lower, upper = (each.acceptance(case.rule, x, own) for each in limits)
    except InputError:
        return None
    return (lower, upper) if lower <= upper else None
