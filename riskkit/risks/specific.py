"""Specific risks and posteriors: each block's probabilities, combined as in Guide 2021 §3.

accepted:  consumer's risk = 1 − P(every c ∈ T | m)
rejected:  producer's risk = P(c ∈ T for every rejected quantity | m)
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..engine import combine
from ..engine.block import unlimited
from ..engine.estimate import ONE, Estimate, meets
from ..model.model import Model
from ..support.arrays import Array
from ..support.errors import InputError, choice, fraction
from ..support.messages import merged
from . import reading_checks
from .blocks import blocks_of
from .checks import add_warning, case_warnings, limits_of, need_priors
from .posteriors import BlockPosterior, normal_approximation
from .reading_checks import Conflict
from .readings import arrange
from .results import ByComponent, Posterior, SpecificRisks
from .verdicts import decide

_SLICE = 1e-3  # of the posterior sd: so thin that the density is flat across it
_RTOL_OF_DENSITY = 5e-3  # finer than a plot shows


class _CheckedReadings:
    """The readings, checked against the model, and each block's posterior."""

    def __init__(self, case: Model, given: Any, u: Any, method: str) -> None:
        """Decide on each item, give the warnings, and set up the posteriors."""
        _check_method(case, method)
        self.readings = readings = arrange(case, given, u)
        self.messages = messages = case_warnings(case)
        self.verdicts = decide(case, readings)
        for message in merged([*readings.messages, *self.verdicts.warnings(case)]):
            add_warning(messages, message)
        self.blocks: list[tuple[list[int], BlockPosterior]] = []
        for index, block in blocks_of(case):
            impossible = reading_checks.impossible(case, index, block, readings, messages)
            usable = self.verdicts.usable(index) & ~impossible
            used = normal_approximation(block) if method == "normal" else block
            if method == "normal":
                reading_checks.warn_of_heavy_tails(case, index, block, messages)
            reading_checks.warn_of_flat_priors(case, index, used, readings, usable, messages)
            lower, upper, own = (a[:, index] for a in (readings.lower, readings.upper, readings.u))
            self.blocks.append((index, BlockPosterior(used, lower, upper, own, usable)))
        self.conflicts = reading_checks.check(case, readings, messages)
        if (odd := np.any([each.discordant for _, each in self.blocks], axis=0)).any():
            self.conflicts.append(
                reading_checks.contradiction(odd, readings, self.conflicts, messages)
            )


def _check_method(case: Model, method: str) -> None:
    choice("method", method, ("exact", "normal"))
    if method == "normal":
        need_priors(case, "the normal approximation needs")
    for _, block in blocks_of(case):
        if block.model == "closure" and set(block.parts) - set(block.known):
            need_priors(case, "closure needs either no priors at all or")


class _Assessor:
    """Decisions and risks, of all the quantities together or of one."""

    def __init__(self, case: Model, items: _CheckedReadings, rtol: float) -> None:
        self.items, self.readings, self.rtol = items, items.readings, rtol
        self.names, self.tolerance = case.all_names, limits_of(case)[0]
        self.verdicts = items.verdicts

    def total(self) -> SpecificRisks:
        every = np.ones(len(self.names), bool)
        return self._assess(every, "the whole item", ByComponent(self.names, self._particular))

    def _particular(self, i: int) -> SpecificRisks:
        return self._assess(np.arange(len(self.names)) == i, self.names[i], {})

    @np.errstate(all="ignore")
    def _assess(
        self, columns: Array, label: str, particular: Mapping[str, SpecificRisks]
    ) -> SpecificRisks:
        """The decisions and risks for the quantities that `columns` marks."""
        verdicts = self.verdicts
        conformance, consumer = self._split(columns, np.broadcast_to(columns, verdicts.fails.shape))
        producer = conformance
        if columns.sum() > 1 and verdicts.decisions(columns)[1].any():
            producer = self._split(columns, verdicts.fails)[0]
        messages = self.items.messages
        found = verdicts.with_risks(columns, conformance, consumer, producer, particular, messages)
        risk = Estimate(np.ravel(found.risk.value), np.ravel(found.risk.error))
        self._warn_of_shortfalls(columns, label, risk, conformance)
        return found

    def _blocks(self, columns: Array) -> list[tuple[list[int], BlockPosterior]]:
        return [(index, each) for index, each in self.items.blocks if columns[index].any()]

    def _split(self, columns: Array, chosen: Array) -> tuple[Estimate, Estimate]:
        """P(each row's chosen quantities all conform), and P(not)."""
        blocks = self._blocks(columns)
        # Quadrature is far within rtol, so only the other blocks share it.
        share = self.rtol / max(1, sum(len(index) > 1 for index, _ in blocks))
        found = [
            each.split(self.tolerance[index], chosen[:, index], share) for index, each in blocks
        ]
        inside, outside = zip(*found, strict=True)
        return combine.product(inside), combine.any_of(outside, [ONE] * len(blocks))

    def _warn_of_shortfalls(
        self, columns: Array, label: str, risk: Estimate, conformance: Estimate
    ) -> None:
        """Warn of risks that missed rtol or could not be calculated, with the cause."""
        left_out = sum(
            each.left_out(self.tolerance[index], columns[index])
            for index, each in self._blocks(columns)
        )
        short = ~(meets(risk, self.rtol) & meets(conformance, self.rtol))
        by_cut = short & (2 * left_out > np.fmin(risk.error, conformance.error))
        incomplete = self.verdicts.missing[:, columns].any(axis=1)
        no_risk = np.isnan(risk.value) & self.verdicts.decisions(columns)[1]
        which, messages = self.readings.which, self.items.messages
        if (rows := short & ~by_cut).any():
            fact = f"The specific risk of {{subject}} did not reach rtol = {self.rtol:g} for"
            add_warning(
                messages, f"{fact} {which(rows)}; see its error.", kind="rtol", subject=label
            )
        if by_cut.any():
            fact = (
                "With no prior, a u relative to the true value leaves a small probability of very "
                f"large true values. It makes the errors larger than rtol for {which(by_cut)}."
            )
            add_warning(messages, fact, "A prior or a range would prevent that.", kind="reading")
        if (rows := np.isnan(conformance.value) & ~np.isnan(left_out)).any():
            fact = (
                f"The risk of {which(rows)} could not be calculated. The readings may contradict "
                "the priors or the ranges, or a correlation may be too close to 1."
            )
            add_warning(messages, fact, kind="reading")
        if (rows := no_risk & incomplete).any():
            fact = f"The risk of {which(rows)} cannot be calculated without the missing readings."
            add_warning(messages, fact, kind="reading")


@np.errstate(all="ignore")
def risks_and_conflicts(
    case: Model, given: Any, u: Any, rtol: float, method: str
) -> tuple[SpecificRisks, list[Conflict]]:
    """The risks, and which items have readings that the model does not expect."""
    rtol = fraction("rtol", rtol)
    items = _CheckedReadings(case, given, u, method)
    return _Assessor(case, items, rtol).total(), items.conflicts


def specific_risks(case: Model, given: Any, u: Any, rtol: float, method: str) -> SpecificRisks:
    return risks_and_conflicts(case, given, u, rtol, method)[0]


@np.errstate(all="ignore")
def posterior(case: Model, given: Any, u: Any, method: str) -> Posterior:
    """The mean, covariance and marginal densities of one item's true values."""
    items, names = _CheckedReadings(case, given, u, method), case.all_names
    if (count := len(items.readings.items)) > 1:
        raise InputError(f"a posterior is of one item, and there are {count}; pick one.")
    mean, covariance = np.zeros(len(names)), np.zeros((len(names),) * 2)
    for index, each in items.blocks:
        mean[index], covariance[np.ix_(index, index)] = each.moments()
    if np.isnan(mean).all() or items.verdicts.missing.any():
        reason = " ".join(items.messages) or "It could not be calculated for these readings."
        raise InputError(f"there is no posterior. {reason}")

    @np.errstate(all="ignore")
    def density(name: str, values: Array) -> Array:
        """The density at these values, as the probability of a thin slice over its width."""
        i = names.index(name)
        index, block = next(each for each in items.blocks if i in each[0])
        if not (width := _SLICE * np.sqrt(covariance[i, i])) > 0:
            return np.full(values.shape, np.nan)
        limits = unlimited(values.size, len(index))
        limits[:, index.index(i)] = values.reshape(-1, 1) + np.array([-width, width]) / 2
        inside = block.parts[0][1].split(np.zeros(values.size, int), limits, _RTOL_OF_DENSITY)[0]
        return (inside.value / width).reshape(values.shape)

    table = pd.DataFrame(covariance, names, names)
    return Posterior(pd.Series(mean, names), table, items.messages, density)
