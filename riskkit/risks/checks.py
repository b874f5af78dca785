"""What a calculation needs of a model, and what is doubtful about it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..engine.block import Block
from ..engine.likelihood import Likelihood
from ..model.interval import Interval, Ruled
from ..model.model import Model, need_case
from ..support.arrays import Array
from ..support.decimals import tidy
from ..support.errors import InputError, listed, warn
from ..support.messages import Message
from .blocks import blocks_of
from .measurand import measurands_of

_HIGH_SUM_SD = 3.5  # the sum of a balance's earlier members may be so many sd above its mean
_OUT_OF_REACH = -25  # priors are tabulated to a score of -30


def limits_of(case: Model) -> tuple[Array, Array]:
    """Tolerance and acceptance limits, each (quantity, 2); the latter allow for `decimals`."""
    return (
        np.array([[*each.tolerance] for each in case.quantities]),
        np.array([each.accepted_readings for each in case.quantities]),
    )


def add_warning(messages: list[str], fact: str, remedy: str = "", **parts: Any) -> None:
    """Issue and keep a warning, once. Give a whole `Message`, or the arguments of one."""
    message = fact if isinstance(fact, Message) else Message(fact, remedy, **parts)
    if message not in messages:
        messages.append(message)
        warn(message)


def need_priors(case: Model, purpose: str = "global risks need") -> None:
    need_case(case)
    derived = case.balance and case.balance.derived
    missing = [each.name for each in case.components if not each.prior and each.name != derived]
    if missing:
        which = listed(map(repr, missing))
        fact = f"{purpose} a prior for every component, and there is none for {which}."
        raise InputError(Message(fact, "Add one, or fit one to past results."))


def _short_of_room(block: Block) -> list[int]:
    """The members of a sequential balance that may be left far less than their prior allows."""
    if not block.crowded:
        return []
    found, centre, variance = [], 0.0, 0.0
    for i in block.parts:
        prior = block.known[i]
        room = max(block.total - centre - _HIGH_SUM_SD * variance**0.5, 0.0)
        if _OUT_OF_REACH > prior.score(room) > -np.inf:
            found.append(i)
        centre, variance = centre + prior.centre, variance + prior.spread**2
    return found


def case_warnings(case: Model, of_production: bool = False) -> list[str]:
    """Give the warnings about the model itself, and return them."""
    messages = list(case.messages)
    if np.isinf(limits_of(case)[0]).all():
        add_warning(messages, "No component has a tolerance limit, so every item conforms.")
    for message in _limits_of_global_risks(case) if of_production else ():
        add_warning(messages, message)
    for index, block in blocks_of(case):
        if short := [case.names[index[i]] for i in _short_of_room(block)]:
            fact = (
                "The sequential balance at times leaves {subject} far less room than its prior "
                "allows. Such items cannot be calculated, so the risks may be off by more than "
                "their errors."
            )
            remedy = 'Check the priors, or use the model "difference".'
            add_warning(messages, fact, remedy, subject=short)
        for i, each in block.measured.items():
            if ndtr(each.cut[0]) + ndtr(-each.cut[1]) > 1e-3:
                fact = (
                    "The errors of {subject} are correlated, so they are truncated as if the true "
                    "value were the prior mean (Guide 2023 §3.4). That cut is large here, and the "
                    "risks are those of this approximation."
                )
                add_warning(messages, fact, subject=case.names[index[i]])
    return messages


def _limits_of_global_risks(case: Model) -> Iterator[Message]:
    """The parts of the decision rule that the global risks do not follow."""
    for quantity, measurand in zip(case.quantities, measurands_of(case), strict=True):
        if isinstance(quantity.acceptance, Ruled) and quantity.acceptance.by_item:
            typical = Interval(*quantity.acceptance_limits).text(quantity.tolerance)
            yield Message(
                "The rule gives each item its own limit for {subject}, whose u depends on the "
                "members' shares. The global risks are those of one limit for all items, "
                f"{typical}.",
                subject=quantity.name,
            )
        if maximum := getattr(quantity, "maximum_uncertainty", None):
            values = [*quantity.acceptance_limits, *measurand.total(measurand.typical)]
            u = max(measurand.u_at(each) for each in values if np.isfinite(each))
            if tidy(case.coverage_factor * u) > maximum:
                yield Message(
                    "The expanded uncertainty of {subject} can be above the permitted maximum. "
                    "The global risks count such items as accepted, although they are undecided.",
                    subject=quantity.name,
                )


def warn_of_cut(messages: list[str], name: str, errors: Likelihood, most: float = 4e-4) -> None:
    """Warn if the risks depend on where the density of readings is cut.

    With u relative to the reading m, that density falls only as 1/m. There is a warning if
    the probability between the cut and 1000 times the true value exceeds `most`.
    """
    if errors.relative and errors.mass_beyond_reach() > most:
        fact = (
            "The relative uncertainty of {subject} is large. The calculation leaves out readings "
            "that are over ten times the true value, and the risks depend on that choice."
        )
        add_warning(messages, fact, "An uncertainty factor avoids this.", subject=name)
