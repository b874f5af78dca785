"""Whole items from the one or two readings that a figure varies."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..risks.blocks import prior_mean
from ..risks.measurand import measurands_of
from ..risks.readings import column
from ..support.arrays import Array
from ..support.errors import InputError, check_keys, listed

Item = Mapping[str, ArrayLike]


def whole_items(case: Case, swept: dict[str, Array], others: Item) -> dict[str, ArrayLike]:
    """The swept readings; the others as given, or else at their prior means."""
    if not isinstance(others, Mapping):
        raise InputError(f"give the readings as a dict, such as {{{case.names[-1]!r}: 1.5}}.")
    check_keys(others, [*case.all_names, *(f"u({name})" for name in case.names)])
    measured = [each.name for each in case.components if each.uncertainty]
    found: dict[str, ArrayLike] = {**others, **swept}
    sums = {name: np.asarray(found.pop(name)) for name in swept if name not in measured}
    measurands = dict(zip(case.all_names, measurands_of(case), strict=True))
    members = {case.names[i] for name in sums for i in measurands[name].index}
    for name in measured:
        if name not in found and np.isfinite(mean := prior_mean(case, case.names.index(name))):
            found[name] = mean
        elif name not in found and name not in members:
            raise InputError(
                f"{name!r} has no prior mean to hold its reading at; give readings="
                f"{{{name!r}: ...}}, or leave it out with select()."
            )
    return {**found, **_members_for(case, sums, found, fixed=list(swept))} if sums else found


def _members_for(case: Case, sums: dict[str, Array], read: Item, fixed: list[str]) -> Item:
    """Readings that add up to these sums. Each member moves in proportion to its size."""
    measurands = [measurands_of(case)[case.all_names.index(name)] for name in sums]
    index = sorted({i for each in measurands for i in each.index})
    names, weights = [case.names[i] for i in index], np.zeros((len(measurands), len(case.names)))
    start: dict[str, ArrayLike] = {}
    for row, each in zip(weights, measurands, strict=True):
        row[each.index] = each.weights
        start |= {case.names[i]: x for i, x in zip(each.index, each.typical[0], strict=True)}
    start |= {name: column(read[name])[1] for name in names if name in read}
    grids = np.broadcast_arrays(*(start[name] for name in names), *sums.values())
    x, wanted = np.split(np.stack(grids, axis=-1), [len(names)], axis=-1)
    weights, free = weights[:, index], np.isin(names, fixed, invert=True)
    gap = wanted - [each.offset for each in measurands] - x @ weights.T
    # Of all the changes that close the gap, the least, each measured against its member's size.
    ease = np.sign(weights) * (free * (np.abs(x) + 1e-12 * np.abs(x).max()))[..., None, :]
    system = weights @ np.swapaxes(ease, -1, -2)
    if not np.isfinite(system).all() or (np.linalg.matrix_rank(system) < len(measurands)).any():
        raise InputError(f"the readings of {listed(fixed)} cannot be set apart from one another.")
    x = x + (np.linalg.solve(system, gap[..., None]) * ease).sum(axis=-2)
    return {name: x[..., k] for k, name in enumerate(names) if free[k]}
