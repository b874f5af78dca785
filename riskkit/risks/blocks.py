"""Turn a case into the engine's independent blocks."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..engine.block import Block, WeightedSum, unlimited
from ..engine.integration.normal import log_mass
from ..engine.likelihood import Likelihood, LognormalErrors
from ..model.model import Model, matrices, members
from ..model.parts import remembered
from ..model.uncertainty import Uncertainty
from ..support.arrays import Array
from ..support.errors import InputError, at
from .priors import balance_warnings, marginal_of


def prior_mean(case: Model, i: int) -> float:
    """The mean as written, before truncation and closure; NaN if there is none."""
    each = case.components[i]
    if case.balance and each.name == case.balance.derived:
        return case.balance.total - sum(prior_mean(case, j) for j in members(case) if j != i)
    return marginal_of(each.prior).mean if each.prior else math.nan


def likelihood_of(given: Uncertainty, replicates: int, mean: float = 0.0) -> Likelihood:
    """The errors of a result, before any truncation. `mean` is the prior's, if u depends on it."""
    absolute, relative = given.standard(replicates)
    if given.factor:
        return LognormalErrors(0.0, relative)
    if relative and given.of == "mean":
        absolute, relative = math.hypot(absolute, relative * mean), 0.0
        if not absolute:
            raise InputError("it is relative to a prior mean of 0; give 'absolute'.")
    of_measured = bool(relative) and given.of == "measured"
    return Likelihood(absolute, relative, of_measured, given.bias, given.dof)


def _likelihood(
    case: Model, i: int, given: Uncertainty, limits: Array, coupled: bool
) -> Likelihood:
    """The errors of component i, truncated to its range if the case says so."""
    of_mean = given.of == "mean" and bool(given.standard()[1]) and not given.factor
    mean = prior_mean(case, i) if of_mean or (given.truncated and coupled) else 0.0
    if not math.isfinite(mean):
        need = 'of = "mean"' if of_mean else "truncation of correlated errors"
        raise InputError(
            f"{need} needs a prior that has a mean; add one, or change the uncertainty."
        )
    likelihood = likelihood_of(given, case.replicates, mean)
    if not given.truncated:
        return likelihood
    if np.isinf(limits).all():
        raise InputError("truncated = true needs a 'range' for the readings to stay in; add one.")
    if not coupled:
        return replace(likelihood, bounds=(limits[0], limits[1]))
    lower, upper = likelihood.score(limits, np.float64(mean))
    return replace(
        likelihood, cut=(lower if lower > -20 else -np.inf, upper if upper < 20 else np.inf)
    )


def prior_warnings(case: Model) -> list[str]:
    if not case.balance:
        return []
    with at("balance"):
        return balance_warnings(case.balance, [case.components[i] for i in members(case)])


def sums_of(case: Model) -> dict[int, WeightedSum]:
    """By position among the quantities: a balance's derived component, then the case's sums."""
    position, found = {name: i for i, name in enumerate(case.names)}, {}
    if case.balance and case.balance.derived:
        i = position[case.balance.derived]
        found[i] = WeightedSum({j: -1.0 for j in members(case) if j != i}, case.balance.total)
    for i, each in enumerate(case.sums, len(position)):
        found[i] = WeightedSum({position[name]: w for name, w in each.weights.items() if w})
    return found


def _ranges(case: Model) -> Array:
    limits = unlimited(len(case.quantities))
    limits[: len(case.components)] = [[*each.range] for each in case.components]
    if case.balance:
        limits[members(case)] = np.clip(limits[members(case)], 0, case.balance.total)
    return limits


def _measurement(case: Model, i: int, limits: Array, coupled: bool) -> Likelihood | None:
    """Check component i's prior against its range, and return its errors."""
    each = case.components[i]
    with at(f"component {each.name!r}"):
        cut = np.isfinite(limits).any()
        if each.prior and cut and log_mass(*marginal_of(each.prior).score(limits)) < math.log(1e-6):
            raise InputError(
                f"the prior lies almost wholly outside the range {limits[0]:g} to "
                f"{limits[1]:g}; check the units of the prior, 'range' and any total."
            )
        if not each.uncertainty and not (case.balance and each.name == case.balance.derived):
            raise InputError(
                "'uncertainty' is missing; add, say, uncertainty = { absolute = 0.04 }."
            )
        with at("uncertainty"):
            given = each.uncertainty
            return _likelihood(case, i, given, limits, coupled) if given else None


def _groups(case: Model, true: Array, errors: Array) -> list[list[int]]:
    """The groups of quantities that a correlation, the balance or a sum ties together."""
    if not (case.balance or case.correlation or case.sums):
        return [[i] for i in range(len(true))]
    ties = (true != 0) | (errors != 0)
    ties[np.ix_(members(case), members(case))] = True
    for i, each in sums_of(case).items():
        ties[i, list(each.weights)] = True
    labels = connected_components(ties, directed=False)[1]
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]


def _tied(case: Model, index: list[int], block: Block) -> Block:
    """The block with its share of the balance and the sums."""
    sums = {
        index.index(i): replace(each, weights={index.index(j): w for j, w in each.weights.items()})
        for i, each in sums_of(case).items()
        if i in index
    }
    block, inside = replace(block, sums=sums), members(case)
    if not (balance := case.balance) or inside[0] not in index:
        return block
    within = tuple(map(index.index, inside))
    block = replace(block, members=within, model=balance.model, total=balance.total)
    if balance.derived:
        return replace(block, derived=index.index(case.names.index(balance.derived)))
    if not any(case.components[i].prior for i in inside):  # flat on the simplex
        return replace(block.by_difference(within[0]), model="difference")
    return block


@remembered
@np.errstate(all="ignore")
def blocks_of(case: Model) -> list[tuple[list[int], Block]]:
    """Each independent block, with the positions of its components and sums in the case."""
    size, none = len(case.components), [None] * len(case.sums)
    true, errors = np.eye(size + len(none)), np.eye(size + len(none))
    with at("correlation"):
        true[:size, :size], errors[:size, :size] = matrices(case)
    limits, coupled = _ranges(case), np.count_nonzero(errors, axis=1) > 1
    priors = [marginal_of(each.prior) if each.prior else None for each in case.components] + none
    likelihoods = [_measurement(case, i, limits[i], bool(coupled[i])) for i in range(size)] + none
    found = []
    for index in _groups(case, true, errors):
        square = np.ix_(index, index)
        own = tuple(priors[i] for i in index), tuple(likelihoods[i] for i in index)
        block = Block(*own, limits[index], true[square], errors[square])
        found.append((index, _tied(case, index, block) if len(index) > 1 else block))
    return found
