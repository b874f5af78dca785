"""Check the readings against the model, and warn of those that do not fit it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..engine.block import Block
from ..engine.likelihood import LognormalErrors
from ..engine.posterior.support import Endless, endless
from ..engine.production.moments import too_heavy
from ..model.model import Model
from ..support.arrays import Array
from .blocks import blocks_of
from .checks import add_warning, warn_of_cut
from .readings import Readings

BALANCE_COVERAGE = 3.0  # standard uncertainties of the readings' sum
CONFLICT = 5.0  # standard deviations of prior and error together: less than once in a million

_MATTERS = 0.01  # the relative change in a risk from which a warning is given
_NO_POSTERIOR = {
    Endless.CENSORED: "is censored, and with no prior nothing bounds its true value",
    Endless.TOWARDS_ZERO: (
        "is censored, and with lognormal errors and no prior nothing keeps its true value "
        "away from 0"
    ),
    Endless.HEAVY_TAIL: "is censored, and with dof = 1 and no prior nothing bounds its true value",
    Endless.RELATIVE: (
        "has so large an uncertainty, relative to the true value, that with no prior nothing "
        "bounds that value"
    ),
}


@dataclass(frozen=True)
class Conflict:
    """Readings that the model does not expect."""

    cause: str  # completes "the readings ..."
    rows: Array  # true for the items concerned


def impossible(
    case: Model, index: list[int], block: Block, readings: Readings, messages: list[str]
) -> Array:
    """The items with a reading in this block that the model cannot give."""
    lost = np.zeros(len(readings.items), bool)
    for k in block.measured:
        for rows, cause, remedy in _impossible(block, k, *_column(readings, index[k])):
            if rows.any():
                fact = (
                    f"The reading of {{subject}} {cause}; there is no risk that involves it for "
                    f"{readings.which(rows)}."
                )
                add_warning(messages, fact, remedy, kind="reading", subject=case.names[index[k]])
                lost |= rows
    return lost


def _column(readings: Readings, i: int | list[int]) -> tuple[Array, Array, Array]:
    return readings.lower[:, i], readings.upper[:, i], readings.u[:, i]


def _impossible(
    block: Block, k: int, lower: Array, upper: Array, own_u: Array
) -> Iterator[tuple[Array, str, str]]:
    """The rows that each cause applies to, with the cause and its remedy."""
    each = block.measured[k]
    if isinstance(each, LognormalErrors):
        negative = k in block.known and block.known[k].centre < 0
        yield (
            lower >= 0 if negative else upper <= 0,
            f"is 0 or {'more' if negative else 'less'}, which lognormal errors cannot give",
            'Write a result below the limit of detection as, say, "<0.05".',
        )
        return
    yield (
        (each.u(upper) == 0) & (lower == upper) & np.isnan(own_u),
        "is 0, where a relative uncertainty vanishes",
        "Add an absolute uncertainty.",
    )
    yield (
        (upper < each.bounds[0]) | (lower > each.bounds[1]),
        "lies outside the range to which readings are truncated",
        "",
    )


def warn_of_flat_priors(
    case: Model,
    index: list[int],
    block: Block,
    readings: Readings,
    usable: Array,
    messages: list[str],
) -> None:
    """Say which readings leave no posterior, and which likelihoods depend on where they end."""
    for k, each in block.measured.items():
        name, (lower, upper, own_u) = case.names[index[k]], _column(readings, index[k])
        censored = each.of_measured & (lower < upper) & np.isnan(own_u)
        if (censored & np.isposinf(upper)).any():
            warn_of_cut(messages, name, each)
        elif censored.any():
            # The cut changes the likelihood of "<x" only for true values below x/10.
            warn_of_cut(messages, name, each, _MATTERS / (0.1 if k in block.flat else 1))
        if k not in block.flat:
            continue
        for cause, rows in endless(block, k, lower, upper, own_u).items():
            if (rows := rows & usable).any():
                fact = (
                    f"The reading of {{subject}} {_NO_POSTERIOR[cause]}. The decision stands, but "
                    f"there is no risk that involves it for {readings.which(rows)}."
                )
                other = ', or take u of = "measured"' if cause is Endless.RELATIVE else ""
                remedy = f"Give it a prior or a range{other}."
                add_warning(messages, fact, remedy, kind="reading", subject=name)


def warn_of_heavy_tails(case: Model, index: list[int], block: Block, messages: list[str]) -> None:
    """For the normal approximation, which needs each prior's sd."""
    for k in too_heavy(block):
        fact = (
            "The prior of {subject} has so heavy a tail that its sd cannot be worked out, and the "
            "normal approximation is not to be relied on."
        )
        exact = {"method": "exact"}
        add_warning(messages, fact, "Use {method}.", subject=case.names[index[k]], examples=exact)


def check(case: Model, readings: Readings, messages: list[str]) -> list[Conflict]:
    """Warn of readings that conflict with their priors or with the balance."""
    found = []
    for index, block in blocks_of(case):
        for k in block.known:
            if (far := _far_from_prior(block, k, *_column(readings, index[k]))).any():
                fact = (
                    "The reading of {subject} is far from anything its prior expects, for "
                    f"{readings.which(far)}. The risk then depends strongly on the prior."
                )
                remedy = "Check the unit, and that the prior fits this material."
                add_warning(
                    messages, fact, remedy, kind="implausible", subject=case.names[index[k]]
                )
                found.append(Conflict("lie far from the prior", far))
        if block.members and (off := _misses_balance(block, *_column(readings, index))).any():
            fact = (
                f"The readings miss the mass balance (sum {block.total:g}) by more than "
                f"{BALANCE_COVERAGE:g} times the uncertainty of their sum, "
                f"for {readings.which(off)}."
            )
            remedy = "Suspect a bias or a missing component (Guide 2023 §1.2.2)."
            add_warning(messages, fact, remedy, kind="implausible")
            found.append(Conflict("miss the mass balance", off))
    return found


def contradiction(
    rows: Array, readings: Readings, others: list[Conflict], messages: list[str]
) -> Conflict:
    """The conflict of readings with the correlations. It warns unless another one has."""
    fact = (
        f"The readings of {readings.which(rows)} contradict the stated correlations; "
        "the risk rests on a model that does not fit them."
    )
    if not others:
        add_warning(messages, fact, kind="implausible")
    return Conflict("contradict the correlations", rows)


def _far_from_prior(block: Block, k: int, lower: Array, upper: Array, own_u: Array) -> Array:
    """Marks the readings that are over CONFLICT sd from what the prior and u give.

    Errors count as normal here. With Student's t any reading could be an outlier, and the risk
    would be that of the prior alone. The user must be warned of that too.
    """
    angle = np.linspace(0, 2 * np.pi, 25)
    true, w = block.known[k].value(CONFLICT * np.cos(angle)), CONFLICT * np.sin(angle)
    each = replace(block.measured[k], dof=None)
    near = np.where(lower > -np.inf, lower, upper)[:, None]
    u = np.where(np.isnan(own_u[:, None]), each.u(near), own_u[:, None])
    reach = each.with_u(u, near).reading(true, w)
    if not each.of_measured:
        reach = np.where(np.isnan(own_u[:, None]), each.reading(true, w), reach)
    return (lower > reach.max(axis=1)) | (upper < reach.min(axis=1))


def _misses_balance(block: Block, lower: Array, upper: Array, own_u: Array) -> Array:
    """Marks the items whose readings do not sum to the total, within their u."""
    members = list(block.members)
    if set(members) - set(block.measured):
        return np.zeros(len(lower), bool)
    near = np.where(lower > -np.inf, lower, upper)
    u = np.stack([block.measured[i].u(near[:, i]) + 0 * near[:, i] for i in members], axis=1)
    u = np.where(np.isnan(own_u[:, members]), u, own_u[:, members])
    total = block.total + sum(block.measured[i].bias for i in members)
    variance = np.einsum("ri,ij,rj->r", u, block.error_correlation[np.ix_(members, members)], u)
    allowed = BALANCE_COVERAGE * np.sqrt(np.maximum(variance, 0)) + 1e-12 * total
    # No member is negative, so "<x" counts from 0.
    least = np.where(np.isneginf(lower), 0, lower)[:, members].sum(axis=1)
    return (least > total + allowed) | (upper[:, members].sum(axis=1) < total - allowed)
