"""An item's replicates as one result, with the uncertainty of their mean."""

from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ..model.model import Model
from ..model.sums import CENSORED_SHARES
from ..model.uncertainty import Uncertainty
from ..risks.blocks import prior_mean
from ..support.arrays import Array
from ..support.decimals import tidy
from ..support.errors import InputError, listed
from .layouts.layout import Job, Layout, with_role
from .plausibility import Placed
from .values import Results
from .vocabulary import Role

# The significance level of the test on replicates. It is below 1 %, because the test is only
# approximate for a relative u and for Student's t.
_FALSE_ALARMS = 0.005
_LEAST_RANDOM = 1e-6  # of the systematic part; with less, the case says nothing of repeatability


class _Sums:
    """Sums and means over each item's results that are not missing."""

    def __init__(self, placed: Placed, count: int, chosen: Array | bool = True) -> None:
        self.known = chosen & ~np.isnan(placed.results.value)
        self.items, self.count = placed.items, count
        self.n = self.total(np.ones(len(self.items)))

    def total(self, values: Array | NDArray[np.bool_]) -> Array:
        return np.bincount(self.items[self.known], values[self.known], self.count).astype(float)

    def mean(self, values: Array) -> Array:
        return self.total(values) / np.where(self.n > 0, self.n, np.nan)


def averaged(job: Job, case: Model, name: str, placed: Placed, labels: pd.Index) -> Results:
    """The mean of each item's results. With lognormal errors it is the geometric mean."""
    given = case[name].uncertainty if name in case.names else None
    sums, value = _Sums(placed, len(labels)), placed.results.value
    several = sums.n[placed.items] > 1
    if given and given.factor:
        if (bad := several & (value <= 0)).any():
            raise InputError(
                f"{placed.place(job, bad)}: errors of {name} are lognormal, so replicates are "
                'averaged by their logarithms; write this as censored, such as "<0.1".'
            )
        mean = np.exp(sums.mean(np.log(np.where(value > 0, value, 1.0))))
    else:
        mean = sums.mean(value)
    mean = np.where(sums.n == 1, sums.total(value), tidy(mean, sums.mean(np.abs(value))))
    mean, sign = _with_censored(job, case, name, placed, sums, mean)
    if several.any():
        job.log.step(f"{name}: up to {sums.n.max():.0f} readings of an item were averaged.")
    places = np.where(sums.n == 1, sums.total(placed.results.places), np.nan)
    if not given:
        return Results(mean, sign, np.full(len(labels), np.nan), places)
    level, own = np.abs(mean)[placed.items], placed.results.u
    if given.of == "mean":
        level = np.full_like(level, abs(prior_mean(case, case.names.index(name))))
    if given.factor:  # an own u is a log sd, times its own reading
        own = own * level / np.where(value > 0, value, np.nan)
    chance = _FALSE_ALARMS / sum(bool(each.uncertainty) for each in case.components)
    if (apart := _disagree(given, placed, level, own, len(labels), chance)).any():
        job.log.warn(
            "The replicates of {subject} differ by more than their uncertainty allows, for "
            f"{apart.sum()} of {len(labels)} items ({listed(map(repr, labels[apart]), 20)}). "
            "They were averaged all the same.",
            "Check that they are of one item, and that none is a blunder.",
            component=name,
        )
    # The random parts of the readings' u fall with their number; the systematic part does not.
    random, shared = _parts_of_u(given, level, own)
    u = np.sqrt(sums.mean(random**2) / np.fmax(sums.n, 1) + sums.mean(shared) ** 2)
    as_in_case = (sums.n == case.replicates) & (sums.total(~np.isnan(own)) == 0)
    return Results(mean, sign, np.where(as_in_case | ~(u > 0), np.nan, u), places)


def _with_censored(
    job: Job, case: Model, name: str, placed: Placed, sums: _Sums, mean: Array
) -> tuple[Array, Array]:
    """Each item's mean and its sign. `mean` was taken with the limits of censored results."""
    below, above = sums.total(placed.results.sign < 0), sums.total(placed.results.sign > 0)
    censored, sign = placed.results.sign != 0, np.sign(above - below)
    if (both := (below * above > 0)[placed.items] & censored).any():
        raise InputError(
            f"{placed.place(job, both)}: this item has replicates both below and above a limit, "
            "and so no mean; leave one out."
        )
    partly = (below + above > 0) & (below + above < sums.n)
    if not partly.any():
        return mean, sign
    least = tidy(sums.mean(np.where(censored, 0.0, placed.results.value)))
    lower, upper = case[name].acceptance_limits
    shares = [CENSORED_SHARES[s.censored] for s in case.sums if name in s.weights and s.censored]
    partly_below = partly & (sign < 0)
    # Items marked `exceeds` get ">least", and those marked `exact` get a number.
    if shares:  # the sum could count "<mean" as 0, and so lose the detected replicates
        exceeds = partly_below & (mean > upper)
        exact = partly_below & (lower <= least) & (mean <= upper)
    else:
        exceeds, exact = partly_below & (least > upper), np.zeros_like(partly)
    counted = tidy(least + max(shares, default=0) * (sums.mean(placed.results.value) - least))
    for chosen, how in (
        (exact, "In their mean, and so in the risks, they count as the sum's bound says."),
        (partly & ~exact, "Their mean is censored too."),
    ):
        if (rows := chosen[placed.items] & censored).any():
            fact = f"only some replicates of {{subject}} are censored. {how}"
            job.log.warn(fact, component=name, cell=placed.place(job, rows))
    changed = [exceeds, exact]
    return np.select(changed, [least, counted], mean), np.select(changed, [1.0, 0.0], sign)


def _parts_of_u(given: Uncertainty, level: Array, own: Array) -> tuple[Array, Array]:
    """The random and the systematic part of each reading's u, at these values."""
    absolute, relative = given.standard()
    whole = np.where(np.isnan(own), np.hypot(absolute, relative * level), own)
    stated = np.hypot(given.shared.absolute, given.shared.relative * level) / given.k
    shared = np.fmin(stated, whole)
    return np.sqrt(whole**2 - shared**2), shared


@np.errstate(all="ignore")
def _disagree(
    given: Uncertainty, placed: Placed, level: Array, own: Array, count: int, chance: float
) -> NDArray[np.bool_]:
    """For each item, whether its replicates scatter more than their random errors.

    This is the chi-square test about the weighted mean, or the F test if u has degrees of freedom.
    """
    value, sign, sums = placed.results.value, placed.results.sign, _Sums(placed, count)
    # "<x" counts as x where x is below the mean: it differs from the others at least so much.
    counted = (sign == 0) | (sign * (value - sums.mean(value)[placed.items]) > 0)
    if given.factor:
        value = level * np.log(value)  # so that the u at the mean applies to each
    elif given.of != "mean":
        # With a relative u, the root mean square gives the least chi-square of any true value.
        level = np.sqrt(sums.mean(value**2))[placed.items]
    random, shared = _parts_of_u(given, level, own)
    u = np.where(random > _LEAST_RANDOM * shared, random, shared)
    sums = _Sums(placed, count, counted & (u > 0))
    centre = sums.total(value / u**2) / sums.total(u**-2.0)
    chi_square, dof = sums.total(((value - centre[placed.items]) / u) ** 2), sums.n - 1
    if given.dof:
        return special.fdtrc(dof, given.dof, chi_square / dof) < chance
    return (special.chdtrc(dof, chi_square) < chance) & (dof > 0)


def warn_of_grouping(layout: Layout, of_groups: list[NDArray[np.intp]], count: int) -> None:
    """Warn if no results were averaged, or if results of different days were."""
    job, items_of = layout.job, dict(zip(layout.groups, of_groups, strict=True))
    results = {name: np.zeros(count, int) for name in layout.found}
    for group, items in items_of.items():
        for column in group.columns:
            np.add.at(results[column.name], items, 1)
    if all(each.max() < 2 for each in results.values()):
        job.log.warn("Nothing was averaged, since no label repeats.", "Choose labels with {id}.")
    for subtable in layout.subtables:
        dates = [c for c in with_role(subtable.columns, Role.TIME) if "time" not in c.heading.words]
        for column, group in product(dates, subtable.groups):
            days = [text.partition(" ")[0] for text in job.sheet.column(column.index, group.rows)]
            dated = {pair for pair in zip(items_of[group].tolist(), days, strict=True) if pair[1]}
            if len(dated) > len(dict(dated)):
                fact = f"Rows that differ in column {column} were averaged."
                job.log.warn(fact, "If they are different samples, add that column to {id}.")
