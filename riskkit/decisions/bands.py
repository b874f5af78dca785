"""Guard bands as multiples of the standard uncertainty at each tolerance limit."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..model.model import need_case
from ..risks.rules import limits_at
from ..support.arrays import Array
from ..support.decimals import tidy
from ..support.errors import InputError, collected

_NEARLY = 0.999


class Bands:
    """Turns multiples of u, as (quantity, side), into acceptance limits.

    A limit that no true value can pass gets no guard band.
    """

    @np.errstate(all="ignore")
    def __init__(self, case: Case) -> None:
        need_case(case)
        self.case = case
        self.limits = [limits_at(case, i) for i in range(len(case.quantities))]
        self.u = np.array([[each.u for each in pair] for pair in self.limits])
        self.movable = self.u > 0
        if not self.movable.any():
            raise InputError(
                "no component has a tolerance limit that a true value could pass; add one."
            )
        self.steps = [0.0 if e.decimals is None else 10.0**-e.decimals for e in case.quantities]

    @cached_property
    @np.errstate(all="ignore")
    def widest(self) -> Array:
        """For each quantity, the multiple at which its two guard bands almost meet."""
        meet = [min(each.widest if each.u else np.inf for each in pair) for pair in self.limits]
        # Rounded readings need room for two of their values.
        room = np.nan_to_num(2 * np.divide(self.steps, self.u.sum(axis=1)))
        return np.maximum(_NEARLY * np.array(meet) - room, 0)

    def capped(self, multiples: Array) -> Array:
        """These multiples, reduced where they would close an acceptance interval."""
        excess = np.maximum(self.equivalent(multiples) - self.widest, 0)
        return (multiples - excess[:, None]) * self.movable

    def equivalent(self, multiples: ArrayLike) -> Array:
        """For each quantity, the one multiple that narrows its interval as much as these two."""
        lognormal = np.array([[pair[0].measurand.lognormal] for pair in self.limits])
        weights = np.where(lognormal, self.movable, self.u)
        total = np.maximum(weights.sum(axis=1), 1e-300)
        return (weights * np.asarray(multiples)).sum(axis=1) / total

    def _acceptance(self, i: int, multiples: Array) -> tuple[float | None, ...]:
        found: list[float | None] = []
        for limit, multiple in zip(self.limits[i], multiples, strict=True):
            value = limit.inside_by(limit.band(multiple, limit.u))
            if step := self.steps[i]:  # the rounded reading that is the last to be accepted
                steps = np.ceil(tidy(limit.inward * value / step))
                value = float(tidy(limit.inward * step * steps))
            found.append(value if limit.u and multiple else None)
        return tuple(found)

    def guarded(self, multiples: ArrayLike) -> Case:
        """The case with these guard bands, in place of its own and of any rule."""
        multiples = np.broadcast_to(multiples, self.u.shape)
        quantities = [
            each.vary(acceptance=self._acceptance(i, multiples[i]))
            for i, each in enumerate(self.case.quantities)
        ]
        rule = self.case.rule
        # The four statements do not depend on the acceptance limits, so the case keeps them.
        rule = replace(rule, name="simple") if rule and rule.statements == 4 else None
        with collected():  # the case has given its warnings already
            return self.case.with_quantities(quantities, rule=rule)

    def guarded_by_name(self, multiples: Mapping[str, float]) -> Case:
        """The case with guard bands for these quantities; the others keep their limits."""
        case = self.case
        for name, multiple in multiples.items():
            limits = self._acceptance(case.all_names.index(name), np.full(2, multiple))
            with collected():
                case = case.vary(name, acceptance=limits)
        return case
