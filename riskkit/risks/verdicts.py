"""The decision on each reading, and the statement that goes with it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..engine.estimate import Estimate, probability
from ..model.model import Model
from ..model.rule import Rule
from ..support.arrays import Array, Values
from ..support.decimals import half_even, tidy
from ..support.errors import InputError
from ..support.messages import Message
from .measurand import measurands_of, stated_measurands
from .readings import Readings, extreme_inputs
from .results import SpecificRisks
from .rules import ToleranceLimit, follows_u, limits_at

STATEMENTS = np.array(["pass", "conditional pass", "undecided", "conditional fail", "fail"])
PASS, CONDITIONAL_PASS, UNDECIDED, CONDITIONAL_FAIL, FAIL = range(5)
# Each of these warnings ends with the items that it is about.
_MISSING = "The reading of {subject} is missing, so there is no decision and no risk for"
_FAILS_ANYWAY = "The reading of {subject} is missing, but the other readings are enough to reject"
_FAILS_WITHOUT_MEMBER = (
    "{subject} fails for any value of its missing members, which are taken to be 0 or more "
    "unless the case allows less. That is so for"
)
_TOO_UNCERTAIN = (
    "The expanded uncertainty of {subject} is above the permitted maximum, so there is no "
    "decision for"
)
_CENSORED = (
    "A censored reading may lie on either side of an acceptance limit, so there is no decision for"
)


@dataclass(frozen=True)
class Verdicts:
    """Arrays are (item, quantity). A missing or censored reading may neither pass nor fail."""

    passes: Array
    fails: Array
    grade: Array  # the position in STATEMENTS; the greater is the worse
    too_uncertain: Array  # the reading would pass, but its U is above the maximum
    readings: Readings

    @cached_property
    def missing(self) -> Array:
        return np.isnan(self.readings.lower)

    def usable(self, index: list[int]) -> Values:
        """The items whose risks need the posterior of these quantities, and can have it."""
        return ~self.missing[:, index].any(axis=1) | self.fails[:, index].any(axis=1)

    def warnings(self, case: Model) -> Iterator[Message]:
        """Why items have no decision, and which items fail although a reading is missing."""
        which, rejected = self.readings.which, self.fails.any(axis=1)
        for i, name in enumerate(case.all_names):
            missing = self.missing[:, i]
            if measurands_of(case)[i].index != [i]:
                facts = {_FAILS_WITHOUT_MEMBER: missing & self.fails[:, i]}
            else:
                facts = {_MISSING: missing & ~rejected, _FAILS_ANYWAY: missing & rejected}
            facts[_TOO_UNCERTAIN] = self.too_uncertain[:, i] & ~rejected
            for fact, rows in facts.items():
                if rows.any():
                    yield Message(f"{fact} {which(rows)}.", kind="reading", subject=name)
        censored = ~(self.passes | self.fails | self.missing | self.too_uncertain)
        if (undecided := censored.any(axis=1) & ~rejected).any():
            yield Message(f"{_CENSORED} {which(undecided)}.", kind="undecided")

    def decisions(self, columns: Array) -> tuple[Values, Values]:
        """Which items are accepted, and which rejected, on these quantities."""
        return self.passes[:, columns].all(axis=1), self.fails[:, columns].any(axis=1)

    def with_risks(
        self,
        columns: Array,
        conformance: Estimate,
        consumer: Estimate,
        producer: Estimate,
        particular: Mapping[str, SpecificRisks],
        messages: list[str],
    ) -> SpecificRisks:
        """The decisions on these quantities, each with the risk that belongs to it."""
        decided, shape = self.decisions(columns), self.readings.shape

        def shaped(array: Array) -> Values:
            return array.reshape(shape) if shape else array.item()

        value = np.select(decided, [consumer.value, producer.value], np.nan)
        error = np.select(decided, [consumer.error, producer.error], np.nan)
        incomplete = self.missing[:, columns].any(axis=1)
        held = (incomplete | self.too_uncertain[:, columns].any(axis=1)) & ~decided[1]
        grade = np.where(held, UNDECIDED, self.grade[:, columns].max(axis=1))
        conformance = Estimate(
            *np.where(incomplete, np.nan, [conformance.value, conformance.error])
        )
        return SpecificRisks(
            shaped(decided[0]),
            shaped(decided[1]),
            shaped(STATEMENTS[grade]),
            probability(Estimate(shaped(value), shaped(error))),
            probability(Estimate(shaped(conformance.value), shaped(conformance.error))),
            particular,
            messages,
            self.readings.items,
        )


class _Judge:
    """One quantity's readings, each as the least and the greatest that it may be."""

    def __init__(self, case: Model, i: int, readings: Readings) -> None:
        self.quantity, self.limits = case.quantities[i], limits_at(case, i)
        self.measurand, self.known = self.limits[0].measurand, ~np.isnan(readings.lower[:, i])
        self.own = readings.u[:, self.measurand.index]
        self.ends = list(extreme_inputs(case, readings, i))
        self.values = [measurands_of(case)[i].total(each) for each in self.ends]
        if self.measurand.index == [i]:
            self.ends = [each[:, None] for each in self.values]
        if (decimals := self.quantity.decimals) is not None:
            self.values = [half_even(each, decimals) for each in self.values]
        self.censored = self.values[0] < self.values[1]

    def by(
        self, limits: tuple[float, float], rule: Rule | None, rows: Array
    ) -> tuple[Array, Array]:
        """Which readings certainly pass, and which certainly fail.

        The rule judges the marked `rows`, and the limits judge the others.
        """
        ok = np.array([[value >= limits[0], value <= limits[1]] for value in self.values])
        for limit in self.limits:
            if rule and limit.u and rows.any():
                self._apply(rule, limit, rows, ok[:, limit.side])
        bounded = ~np.isnan(self.values[0])
        return self.known & ok[0, 0] & ok[1, 1], bounded & ~(ok[1, 0] & ok[0, 1])

    def _apply(self, rule: Rule, limit: ToleranceLimit, rows: Array, ok: Array) -> None:
        """Write into `ok` (end, item) whether the rule accepts each end at this limit."""
        for end, (x, value) in enumerate(zip(self.ends, self.values, strict=True)):
            if end:  # the same as the first, unless censored
                ok[1] = np.where(self.censored, ok[1], ok[0])
            at = rows & np.isfinite(value) & (self.censored | (not end))
            if at.any():
                rounded = self.quantity.decimals is not None
                x = self.measurand.moved(x[at], value[at]) if rounded else x[at]
                ok[end, at] = limit.accepts(rule, x, self.own[at])
            if at.any() and rule.name == "conformance" and limit.other.u:
                # That margin counts both limits, and only the nearer one fails.
                centre = limit.tolerance.mean() + self.measurand.bias
                ok[end, at] |= limit.inward * (value[at] - centre) > 0

    def four_way(self, rule: Rule, decided: tuple[Array, Array] | None) -> Array:
        """The grades of ILAC-G8:09/2019 §4.2.3, with guard bands of r U.

        `decided` is what `by` gave for this rule, if the rule sets the acceptance limits. It is
        used again here, so that rounding cannot make a statement differ from the decision.
        """
        (lower, upper), every = self.quantity.tolerance, np.ones(len(self.own), bool)
        narrow, plain, wide = (
            self.by((lower, upper), replace(rule, name=f"guarded {way}", r=r), every)
            for way, r in (("acceptance", rule.r), ("acceptance", 0), ("rejection", rule.r))
        )
        if decided and rule.name == "guarded acceptance":
            narrow = decided
        elif decided and rule.name == "guarded rejection":
            wide = decided
        return np.select(
            [narrow[0], plain[0], wide[1], plain[1]],
            [PASS, CONDITIONAL_PASS, FAIL, CONDITIONAL_FAIL],
            UNDECIDED,
        )


@np.errstate(all="ignore")
def decide(case: Model, readings: Readings) -> Verdicts:
    """Judge each reading of each item."""
    passes, fails, too_uncertain = np.zeros((3, *readings.lower.shape), bool)
    grade = np.zeros(passes.shape, np.int8)
    for i, quantity in enumerate(case.quantities):
        judge = _Judge(case, i, readings)
        # The stored limits are the rule's for the case's u, and for a typical split of a sum.
        unusual = np.logical_or(~np.isnan(judge.own).all(axis=1), len(judge.measurand.index) > 1)
        rule = case.rule if follows_u(case, quantity) else None
        passes[:, i], fails[:, i] = decided = judge.by(quantity.acceptance_limits, rule, unusual)
        if case.rule and case.rule.statements == 4:
            grade[:, i] = judge.four_way(case.rule, decided if rule else None)
        else:
            grade[:, i] = np.select(decided, [PASS, FAIL], UNDECIDED)
        if maximum := getattr(quantity, "maximum_uncertainty", None):
            expanded = tidy(case.coverage_factor * standard_uncertainty(case, readings, i))
            too_uncertain[:, i] = passes[:, i] & (expanded > maximum)
    grade[too_uncertain] = UNDECIDED
    return Verdicts(passes & ~too_uncertain, fails, grade, too_uncertain, readings)


@np.errstate(all="ignore")
def standard_uncertainty(case: Model, readings: Readings, i: int) -> Array:
    """The u of each item's result for quantity i. For a censored result it is u at the limit."""
    measurand = stated_measurands(case)[i]
    return measurand.u(
        _input_readings(case, readings, i) - measurand.biases, readings.u[:, measurand.index]
    )


@np.errstate(all="ignore")
def excess(case: Model, readings: Readings, i: int) -> Array:
    """How far each reading of quantity i is certainly outside the tolerance, in u; or else 0."""
    judge, found = _Judge(case, i, readings), np.zeros(len(readings.items))
    for limit, nearest in zip(judge.limits, judge.values[::-1], strict=True):
        u = limit.u or np.fmax(standard_uncertainty(case, readings, i), 1e-300)
        found = np.fmax(found, limit.inward * (limit.value - nearest) / u)
    return found


def _input_readings(case: Model, readings: Readings, i: int) -> Array:
    """One value for each input of quantity i, as (item, input): as it counts, or at its limit."""
    index = stated_measurands(case)[i].index
    lower, upper = readings.lower[:, index], readings.upper[:, index]
    at_limit = np.where(np.isfinite(upper), upper, lower)
    if index == [i]:
        return at_limit
    least, most = extreme_inputs(case, readings, i)
    return np.where(least == most, least, at_limit)


@np.errstate(all="ignore")
def own_limits(case: Model, readings: Readings, row: int, i: int) -> tuple[float, float] | None:
    """Quantity i's acceptance limits for one item's own u; None if they accept nothing."""
    quantity, limits = case.quantities[i], limits_at(case, i)
    index = limits[0].measurand.index
    item = replace(readings, lower=readings.lower[[row]], upper=readings.upper[[row]])
    x, own = _input_readings(case, item, i), readings.u[[row]][:, index]
    usual = len(index) == 1 and np.isnan(own).all()
    if not case.rule or not follows_u(case, quantity) or usual or np.isnan(x).any():
        return quantity.acceptance_limits
    try:
        lower, upper = (each.acceptance(case.rule, x, own) for each in limits)
    except InputError:
        return None
    return (lower, upper) if lower <= upper else None
