"""Total risks of independent components from their particular ones (Guide 2021 §3)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..engine import combine
from ..engine.estimate import ONE, Estimate, probability
from ..support.errors import InputError, number


def _probabilities(key: str, given: Sequence[float | Estimate]) -> list[Estimate]:
    found = [
        each if isinstance(each, Estimate) else Estimate(number(key, each), 0.0) for each in given
    ]
    if not found or any(np.any((each.value < 0) | (each.value > 1)) for each in found):
        raise InputError(f"{key} must be one or more probabilities, each from 0 to 1.")
    return found


def _total_global(
    risks: Sequence[float | Estimate], events: Sequence[float | Estimate], key: str
) -> Estimate:
    """Combine particular global risks, given each one's probability of this event."""
    parts, wholes = _probabilities("risks", risks), _probabilities(key, events)
    if len(parts) != len(wholes):
        raise InputError(
            f"there are {len(parts)} risks and {len(wholes)} values of {key}; give one each."
        )
    pairs = zip(parts, wholes, strict=True)
    if any(np.any(r.value - r.error > p.value + p.error) for r, p in pairs):
        raise InputError(f"a risk exceeds its probability of {key}; are the arguments swapped?")
    return probability(combine.any_of(parts, wholes))


def total_global_consumer_risk(
    risks: Sequence[float | Estimate], acceptance: Sequence[float | Estimate]
) -> Estimate:
    """The total global consumer's risk of independent components (Guide 2021 eq. 13).

    Parameters
    ----------
    risks : list of float or Estimate
        Each component's global consumer's risk.
    acceptance : list of float or Estimate
        Each component's P(accept).

    Returns
    -------
    Estimate

    Examples
    --------
    >>> rk.total_global_consumer_risk([0.1, 0.2], [0.9, 0.8])
    0.240
    """
    return _total_global(risks, acceptance, "acceptance")


def total_global_producer_risk(
    risks: Sequence[float | Estimate], conformance: Sequence[float | Estimate]
) -> Estimate:
    """The total global producer's risk of independent components (Guide 2021 eq. 25).

    Parameters
    ----------
    risks : list of float or Estimate
        Each component's global producer's risk.
    conformance : list of float or Estimate
        Each component's P(conform).

    Returns
    -------
    Estimate

    Examples
    --------
    >>> rk.total_global_producer_risk([0.1, 0.2], [0.9, 0.8])
    0.240
    """
    return _total_global(risks, conformance, "conformance")


def total_specific_consumer_risk(risks: Sequence[float | Estimate]) -> Estimate:
    """The total specific consumer's risk of independent components (Guide 2021 eq. 20).

    Parameters
    ----------
    risks : list of float or Estimate
        Each component's specific consumer's risk.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> rk.total_specific_consumer_risk([0.1, 0.2])
    0.280
    """
    parts = _probabilities("risks", risks)
    return probability(combine.any_of(parts, [ONE] * len(parts)))


def total_specific_producer_risk(risks: Sequence[float | Estimate]) -> Estimate:
    """The total specific producer's risk of independent components (Guide 2021 eq. 26).

    Parameters
    ----------
    risks : list of float or Estimate
        The specific producer's risk of each rejected component.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> rk.total_specific_producer_risk([0.1, 0.2])
    0.0200
    """
    return probability(combine.product(_probabilities("risks", risks)))
