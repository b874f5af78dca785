"""The named decision rules.

Each rule gives a margin, which is at least 0 where the reading is accepted. Items are judged by it
with their own u, and a case's acceptance limits are the readings at which it is 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from ..engine.block import unlimited
from ..engine.likelihood import LognormalErrors
from ..model.interval import NO_LIMITS, Interval, Ruled
from ..model.model import Model
from ..model.quantity import Quantity
from ..model.rule import Rule
from ..support.arrays import Array, Values
from ..support.decimals import DIGITS, tidy
from ..support.errors import InputError, at
from ..support.messages import Message
from .measurand import Measurand, stated_measurands
from .posteriors import conformance

INWARD = np.array([1.0, -1.0])  # from the lower limit, and from the upper
_ON_THE_LIMIT = 1e-12  # a margin this small beside the limit is rounding of floats
_SEARCH_ERROR = 1e-11  # of a limit that was searched for, relative to the numbers in the search
_SEARCH = 0.5 * 1.5 ** np.arange(30)  # multiples of u at which to look for a limit
_NEARLY_ZERO = 1e-9  # of u at the limit: the least u, where a relative one would be 0


@dataclass(frozen=True)
class ToleranceLimit:
    """One tolerance limit of one quantity; side 0 is the lower."""

    measurand: Measurand
    tolerance: Array
    side: int

    @property
    def value(self) -> float:
        return float(self.tolerance[self.side])

    @property
    def inward(self) -> float:
        return float(INWARD[self.side])

    @cached_property
    def u(self) -> float:
        """The u at the limit. It is 0, so no guard band, if no true value can pass the limit."""
        passable = (self.value - self.measurand.possible[self.side]) * self.inward > 0
        return self.measurand.u_at(self.value) if passable and self.measurand.index else 0.0

    @property
    def other(self) -> ToleranceLimit:
        return ToleranceLimit(self.measurand, self.tolerance, 1 - self.side)

    def band(self, multiple: float, u: Values, relative: Values = None) -> Values:
        """The width of so many u; for lognormal errors, of so many uncertainty factors."""
        if not self.measurand.lognormal:
            return multiple * u
        relative = self.measurand.likelihoods[0].relative if relative is None else relative
        signed = self.inward * (self.value - self.measurand.offset)
        return signed * np.expm1(np.sign(signed) * multiple * relative)

    def inside_by(self, band: Values) -> float:
        return float(tidy(self.value + self.inward * band, abs(self.value)))

    def margin(self, rule: Rule, x: Array, own: Values = np.nan) -> Array:
        """The margin for readings x (row, input), with their `own` u where not NaN."""
        true = x - self.measurand.biases
        where_u = true if rule.u_at == "reading" else self.measurand.moved(true, self.value)
        if rule.name == "conformance":
            return self._above_probability(rule.probability, x, own, where_u)
        inside = self.inward * (self.measurand.total(true) - self.value)
        return inside - self._band_of(rule, self.measurand.u(where_u, own), x, own)

    def accepts(self, rule: Rule, x: Array, own: Values) -> Array:
        return self.margin(rule, x, own) >= -self._rounding_error(rule)

    def _rounding_error(self, rule: Rule) -> float:
        """A margin that is no larger than this counts as 0."""
        return _ON_THE_LIMIT * (1e3 if rule.name == "conformance" else abs(self.value) + self.u)

    def _band_of(self, rule: Rule, u: Array, x: Array, own: Values) -> Values:
        if rule.name.startswith("guarded"):
            multiple = rule.r * rule.k * (1 if rule.name == "guarded acceptance" else -1)
            relative = np.ravel(own) / np.abs(x[:, 0]) if self.measurand.lognormal else np.nan
            stated = self.measurand.likelihoods[0].relative
            return self.band(multiple, u, np.where(np.isnan(relative), stated, relative))
        half = np.diff(self.tolerance)[0] / 2
        share = accepted_share(rule, half / (rule.k * u))
        return np.where(share > 0, half * (1 - share), np.inf)

    def _above_probability(self, required: float, x: Array, own: Values, where_u: Array) -> Array:
        """P(conform), given these readings and no prior, less the required probability.

        A u in proportion to the true value is fixed first, as in Eurachem's guide: with a flat
        prior it would leave no posterior.
        """
        measurand, block = self.measurand, self.measurand.without_priors()
        lognormal = np.array([isinstance(each, LognormalErrors) for each in measurand.likelihoods])
        of_reading = np.array([each.of_measured for each in measurand.likelihoods])
        tiny = _NEARLY_ZERO * self.u / np.abs(measurand.weights)
        fixed = np.maximum(
            measurand.each_u(np.where(of_reading, x - measurand.biases, where_u), own), tiny
        )
        readings, u = np.full((2, len(x), block.size), np.nan)
        readings[:, : x.shape[1]] = np.where(lognormal, np.maximum(x, tiny), x)
        u[:, : x.shape[1]] = np.where(lognormal, own, fixed)
        if block.sums:
            readings[:, -1] = measurand.total(readings[:, : x.shape[1]])
        limits = unlimited(block.size)
        limits[-1, self.side] = self.value
        if self.other.u:
            limits[-1] = self.tolerance
        rtol = 1e-6 if len(measurand.index) == 1 else 1e-3
        inside, outside = conformance(block, readings, u, limits, rtol)
        return 1 - required - outside.value if required > 0.5 else inside.value - required

    def acceptance(self, rule: Rule, x: Array | None = None, own: Values = np.nan) -> float:
        """The reading at which the margin is 0, for an item like x; by default a typical one."""
        if rule.name == "simple" or not self.u:
            return self.value
        like = self.measurand.typical + self.measurand.biases if x is None else x
        centre = self.value + self.measurand.bias

        def margin_at(reading: Values) -> float:
            keeps_share = self.measurand.lognormal and x is not None  # its own u is relative
            moved = self.measurand.moved(like, reading)
            return float(self.margin(rule, moved, own * moved / like if keeps_share else own)[0])

        def margin(multiple: float) -> float:
            return margin_at(centre + self.inward * self.band(multiple, self.u))

        def shortened(band: Values) -> float:
            """The limit as a short decimal number, if the margin is 0 there too."""
            found = self.inside_by(band + self.inward * self.measurand.bias)
            noise = _SEARCH_ERROR * (abs(found) + abs(self.value) + abs(self.measurand.offset))
            rounded = (float(f"{found:.{digits}g}") for digits in range(1, DIGITS))
            short = next((each for each in rounded if abs(each - found) <= noise), found)
            if short == found or rule.name == "conformance":
                return found
            return short if abs(margin_at(short)) <= self._rounding_error(rule) else found

        if rule.name != "conformance" and (rule.u_at == "limit" or self.measurand.lognormal):
            u = self.measurand.u(
                self.measurand.moved(like - self.measurand.biases, self.value), own
            )
            return shortened(float(np.ravel(self._band_of(rule, u, like, own))[0]))
        near, direction = 0.0, 1 if margin(0.0) < 0 else -1
        for size in _SEARCH:
            far = min(direction * size, self.widest)
            if margin(far) * direction >= 0:
                sampled = rule.name == "conformance" and len(self.measurand.index) > 1
                multiple = optimize.brentq(margin, near, far, xtol=1e-5 if sampled else 1e-14)
                return shortened(self.band(multiple, self.u))
            if (near := far) == self.widest:
                break
        if rule.name == "conformance":
            raise InputError(
                f"no reading gives a probability of conformance of {rule.probability:g}; the "
                f"nearest is {rule.probability + margin(near):.3g}. Reduce the uncertainty, or "
                "ask for less."
            )
        raise InputError(
            f"with u at the reading, the rule {'accepts' if direction > 0 else 'rejects'} no "
            'reading at all. Reduce r or the uncertainty, or use u_at = "limit".'
        )

    @property
    def widest(self) -> float:
        """The multiple of u at which this guard band meets the other limit's."""
        ends, other = self.tolerance - self.measurand.offset, self.other
        if self.measurand.lognormal:
            factors = self.measurand.likelihoods[0].relative * (1 + bool(other.u))
            return abs(np.log(ends[1] / ends[0])) / factors if ends.prod() > 0 else np.inf
        return float(np.diff(ends)[0] / (self.u + other.u))


def accepted_share(rule: Rule, ratio: Values) -> Values:
    """The share of the tolerance interval that is accepted at this test uncertainty ratio."""
    if rule.name == "rss":
        return np.sqrt(1 - ratio**-2.0)
    return 1 - (1.04 - np.exp(0.38 * np.log(ratio) - 0.54)) / ratio  # Dobbert's fit


def limits_at(case: Model, i: int) -> tuple[ToleranceLimit, ToleranceLimit]:
    measurand, tolerance = stated_measurands(case)[i], np.array([*case.quantities[i].tolerance])
    return ToleranceLimit(measurand, tolerance, 0), ToleranceLimit(measurand, tolerance, 1)


def follows_u(case: Model, quantity: Quantity) -> bool:
    """Whether a rule sets this quantity's acceptance limits from its uncertainty."""
    limited = bool(np.isfinite([*quantity.tolerance]).any())
    ruled = isinstance(quantity.acceptance, Ruled)
    return limited and ruled and case.rule is not None and case.rule.name != "simple"


def _ratio_warnings(rule: Rule, limit: ToleranceLimit, name: str) -> list[str]:
    """Refuse a test uncertainty ratio that the rule cannot take, or return a warning."""
    half = np.diff(limit.tolerance)[0] / 2
    if np.isinf(half):
        raise InputError(
            f'the {rule.name} rule needs two tolerance limits; use "guarded acceptance".'
        )
    ratio = half / (rule.k * limit.u)
    if not (share := accepted_share(rule, ratio)) > 0:
        raise InputError(
            f"its test uncertainty ratio is {ratio:.3g}, at which the {rule.name} rule accepts "
            f"nothing; it needs more than {1 if rule.name == 'rss' else 0.57}. "
            "Reduce the uncertainty."
        )
    outside = Message(
        f"At the test uncertainty ratio of {{subject}}, {ratio:.3g}, Dobbert's limits lie outside "
        "the tolerance limits.",
        subject=name,
    )
    return [outside] if share > 1 else []


@np.errstate(all="ignore")
def ruled_limits(case: Model, i: int, messages: list[str]) -> Interval:
    """Quantity i's acceptance limits: the rule's, unless others are stated."""
    quantity, rule = case.quantities[i], case.rule
    given = quantity.acceptance
    if rule is None or not (isinstance(given, Ruled) or given == NO_LIMITS):
        return Interval(given.lower, given.upper)
    sides: list[float | None] = []
    with at(f"{type(quantity).__name__.lower()} {quantity.name!r}"):
        for limit in limits_at(case, i):
            if limit.u and rule.name in ("rss", "dobbert"):
                warnings = _ratio_warnings(rule, limit, quantity.name)
                messages += [each for each in warnings if each not in messages]
            found = limit.acceptance(rule)
            sides.append(None if found == limit.value else found)
        if sides[0] is not None and sides[1] is not None and sides[0] >= sides[1]:
            raise InputError(
                f"the rule's limits cross ({sides[0]:g} and {sides[1]:g}), so nothing is "
                "accepted; the guard bands overlap. Reduce r or the uncertainty."
            )
    by_item = stated_measurands(case)[i].u_depends_on_split and sides != [None, None]
    return Ruled(sides[0], sides[1], by_item)
