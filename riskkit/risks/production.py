"""Global risks: pick an engine for each block of a case, and combine the results."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..engine import combine
from ..engine.block import Block, unlimited
from ..engine.estimate import Estimate, meets, probability
from ..engine.production.first_violation import JointRisks, Production
from ..engine.production.moments import prior_moments, too_heavy
from ..engine.production.quadrature import QuadratureRisks
from ..model.model import Model
from ..support.arrays import Array
from ..support.errors import InputError, fraction, warn
from ..support.messages import Message
from .blocks import blocks_of
from .checks import add_warning, case_warnings, limits_of, need_priors, warn_of_cut
from .results import GLOBAL, ByComponent, GlobalRisks, PriorSummary, correlation_of

_EVENT = {"consumer": "acceptance", "producer": "conformance"}
# A total risk multiplies each block's risk by the others' probabilities, whose errors add to it.
_ROOM_FOR_PRODUCTS = 0.7
_NAMED_SHORTFALLS = 2  # more of the same warning would hide the others

Engine = QuadratureRisks | JointRisks


class _BlockRisks:
    """The engines for one block: for all its limits, and for those of each quantity alone."""

    def __init__(self, block: Block, tolerance: Array, acceptance: Array, rtol: float) -> None:
        self.block, self.limits, self.rtol = block, np.stack([tolerance, acceptance]), rtol
        self.production = None if QuadratureRisks.fits(block) else Production(block, rtol)
        self.total = self._engine(self.limits, rtol)
        if isinstance(self.total, JointRisks):
            self.total.settle_for_what_was_reached()

    def _engine(self, limits: Array, rtol: float) -> Engine:
        if self.production:
            return JointRisks(self.production, limits[0], limits[1], rtol)
        return QuadratureRisks(self.block, limits[0], limits[1], rtol)

    def particular(self, k: int, rtol: float) -> Engine:
        own = unlimited(2, self.block.size)
        own[:, k] = self.limits[:, k]
        if np.array_equal(own, self.limits):
            return self.total
        if self.production and self.production.leaves_alone(k):
            return QuadratureRisks(self.block.alone(k), own[0, [k]], own[1, [k]], rtol)
        return self._engine(own, rtol)


def _warn_of_shortfall(messages: list[str], name: str, rtol: float) -> None:
    text = f"did not reach rtol = {rtol:g}"
    if sum(Message.of(each).kind == "rtol" for each in messages) < _NAMED_SHORTFALLS:
        add_warning(messages, f"The {name} {text}; see its error.", kind="rtol")
    else:
        add_warning(
            messages, f"Further probabilities {text} either; see their errors.", kind="rtol"
        )


def _combined(
    engines: list[Engine],
    rtol: float,
    messages: list[str],
    label: str,
    particular: Mapping[str, GlobalRisks],
) -> GlobalRisks:
    """The risks of independent blocks together (Guide 2021 eqs. 13 and 25)."""

    @np.errstate(all="ignore")
    def compute(key: str) -> Estimate:
        parts = [getattr(each, key) for each in engines]
        total = combine.product(parts)
        if key in _EVENT and len(parts) > 1:
            total = combine.any_of(parts, [getattr(each, _EVENT[key]) for each in engines])
        if not np.isfinite(total.value + total.error):
            raise InputError(
                "the priors leave no true values within the ranges and the balance; check them."
            )
        if not meets(total, rtol):
            _warn_of_shortfall(messages, f"{label} {GLOBAL[key]}", rtol)
        return probability(total)

    return GlobalRisks(compute, particular, messages)


@np.errstate(all="ignore")
def global_risks(case: Model, rtol: float) -> GlobalRisks:
    """The total global risks. Each particular risk is calculated when it is asked for."""
    rtol = fraction("rtol", rtol)
    need_priors(case)
    messages, (tolerance, acceptance) = case_warnings(case, of_production=True), limits_of(case)
    blocks = blocks_of(case)
    # Quadrature is far more exact than asked, so only the other blocks share rtol.
    share = rtol / max(1, sum(not QuadratureRisks.fits(block) for _, block in blocks))
    share *= _ROOM_FOR_PRODUCTS if len(blocks) > 1 else 1
    engines = []
    home: dict[int, tuple[_BlockRisks, int]] = {}
    for index, block in blocks:
        risks = _BlockRisks(block, tolerance[index], acceptance[index], share)
        engines.append(risks.total)
        home |= {i: (risks, k) for k, i in enumerate(index)}
        for k, each in block.measured.items():
            if each.of_measured:
                warn_of_cut(messages, case.components[index[k]].name, each)

    @np.errstate(all="ignore")
    def particular(i: int) -> GlobalRisks:
        risks, k = home[i]
        label = f"{case.quantities[i].name} particular"
        return _combined([risks.particular(k, rtol)], rtol, messages, label, {})

    return _combined(engines, rtol, messages, "total", ByComponent(case.all_names, particular))


@np.errstate(all="ignore")
def prior_moments_of(case: Model, independent: bool = False) -> tuple[pd.Series, pd.DataFrame]:
    """The mean and covariance of the true values, after truncation and any balance."""
    names, heavy = case.all_names, []
    mean, covariance = np.zeros(len(names)), np.zeros((len(names),) * 2)
    for index, block in blocks_of(case):
        if independent:
            block = replace(block, prior_correlation=np.eye(block.size))
        mean[index], covariance[np.ix_(index, index)] = prior_moments(block)
        heavy += [names[index[i]] for i in too_heavy(block)]
    if heavy and not independent:
        fact = (
            "The prior of {subject} has so heavy a tail that its sd cannot be worked out, and may "
            "be infinite. Its sd and correlations here are not to be relied on."
        )
        warn(Message(fact, "An upper limit in 'range' would settle them.", subject=heavy))
    return pd.Series(mean, names), pd.DataFrame(covariance, names, names)


def prior_summary(case: Model, rtol: float) -> PriorSummary:
    """The moments and the probability of conformance, after and before any balance."""
    need_priors(case, "a summary of the prior needs")
    summary = PriorSummary(*prior_moments_of(case), global_risks(case, rtol).conformance)
    if not case.balance:
        return summary
    # Before the balance its members are already truncated, and the derived one does not exist.
    ranges = {
        i: tuple(block.range[k]) for index, block in blocks_of(case) for k, i in enumerate(index)
    }
    loose = [each.vary(range=ranges[i], uncertainty=1.0) for i, each in enumerate(case.components)]
    before = case.replace(components=loose, balance=None, sums=(), rule=None)
    before = before.select(*(each.name for each in loose if each.prior))
    spurious = correlation_of(prior_moments_of(case, independent=True)[1])
    return replace(summary, before=prior_summary(before, rtol), spurious=spurious)
