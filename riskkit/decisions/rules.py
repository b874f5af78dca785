"""Acceptance limits from a named rule, or from one guard band that is common to all limits."""

from __future__ import annotations

from collections.abc import Mapping

from ..case import Case
from ..model.model import need_case
from ..model.rule import Rule
from ..support.errors import InputError, check_keys, fraction, number, warn
from ..support.messages import Message
from .bands import Bands
from .search import Search, no_band_warning


def decision_rule(
    case: Case,
    rule: str,
    *,
    r: float = 1.0,
    k: float = 2.0,
    probability: float = 0.95,
    u_at: str = "limit",
    statements: int = 2,
) -> Case:
    """A case that decides by a named rule. It keeps the rule, and saves it.

    Each result is judged with its own u, each component and sum alone, and with no prior.
    `acceptance_limits` are those for the case's u. They allow for any stated bias.

    Parameters
    ----------
    case : Case
        The rule takes the place of its acceptance limits.
    rule : str
        "simple": the tolerance limits. "guarded acceptance", "guarded rejection": r U inside or
        outside them (ILAC-G8). "conformance": accept from a probability of conformance
        (Eurachem). "rss", "dobbert": from the test uncertainty ratio.
    r, k : float
        The guard band is r U, where U = k u.
    probability : float
        For "conformance"; 0.05 rejects only what fails with 95 % probability.
    u_at : "limit" or "reading"
        Where a relative u is taken. The EU's rule for pesticides takes it at the reading.
    statements : 2 or 4
        4 adds "conditional pass" and "conditional fail", within r U of a tolerance limit.

    Returns
    -------
    Case

    Examples
    --------
    >>> lead = rk.Case(rk.Component("Pb", "mg/kg", tolerance=(None, 0.3), uncertainty=0.01))
    >>> ruled = rk.decision_rule(lead, "guarded acceptance", statements=4)
    >>> ruled["Pb"].acceptance_limits
    (-inf, 0.28)
    >>> ruled.specific_risks({"Pb": [0.28, 0.29, 0.33]}).statement.tolist()
    ['pass', 'conditional pass', 'fail']
    """
    need_case(case)
    named = Rule(rule, r, k, probability, u_at, statements)
    Bands(case)  # refuses a case that has no limit to guard
    quantities = (each.vary(acceptance=None) for each in case.quantities)
    return case.with_quantities(quantities, rule=named)


def guard_band(
    case: Case,
    *,
    consumer: float | None = None,
    producer: float | None = None,
    multiple: float | Mapping[str, float] | None = None,
    rtol: float = 1e-3,
) -> Case:
    """A case whose acceptance limits lie one common multiple of u inside the tolerance limits.

    The limits are fixed numbers: they take the place of any rule's.

    Parameters
    ----------
    case : Case
        A target needs a prior for every component.
    consumer, producer : float
        The total global risk to meet. With both, the consumer's is met and the producer's checked.
    multiple : float or dict
        In place of a target, the multiple itself; a negative one widens. A dict gives one by
        name, and leaves the limits of the others as they are.
    rtol : float
        How closely to meet the target.

    Returns
    -------
    Case

    Examples
    --------
    >>> guarded = rk.guard_band(rk.load("bearings"), consumer=0.001)
    >>> round(guarded["Radial error"].acceptance_limits[1], 3)
    1.672
    """
    bands = Bands(case)
    if (multiple is None) == (consumer is None and producer is None):
        raise InputError(
            "give a target risk (consumer= or producer=) or a multiple of u, but not both."
        )
    if isinstance(multiple, Mapping):
        check_keys(multiple, case.all_names)
        return bands.guarded_by_name({name: number(name, multiple[name]) for name in multiple})
    if multiple is not None:
        return bands.guarded(number("multiple", multiple))
    given = {"consumer": consumer, "producer": producer}
    targets = {key: fraction(key, value) for key, value in given.items() if value is not None}
    return _for_targets(Search(bands, fraction("rtol", rtol)), targets)


def _for_targets(search: Search, targets: dict[str, float]) -> Case:
    """Find the common guard band that meets the first target, and check any second one."""
    (key, target), *_ = targets.items()
    with search.bar:
        found = search.meet(key, target, search.no_bands, search.rtol)
    if found is None:
        warn(no_band_warning(key, target))
        found = search.no_bands
    producer = search.risks(found, search.rtol).producer
    if len(targets) == 2 and producer.value - producer.error > targets["producer"]:
        raise InputError(
            f"both targets cannot be met by a common guard band: a consumer's risk of {target:g} "
            f"brings a producer's risk of {producer:.3g}. Try optimal_limits(), "
            "or a smaller uncertainty."
        )
    if found.max() < 0 and key == "consumer":
        fact = (
            f"Simple acceptance already gives a consumer's risk below {target:g}, so these "
            "acceptance limits lie outside the tolerance limits."
        )
        warn(Message(fact, kind="limits"))
    return search.result(found)
