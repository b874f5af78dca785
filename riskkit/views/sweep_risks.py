"""The risks at every point of a figure's axes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..model.model import need_case
from ..risks.blocks import prior_mean
from ..risks.measurand import measurands_of
from ..risks.readings import column
from ..risks.specific import risks_and_conflicts
from ..support.arrays import Array
from ..support.errors import InputError, check_keys, collected, listed, warn
from ..support.messages import Message
from .sweeps import Source, Sweep

Item = Mapping[str, ArrayLike]
Others = Item | Callable[..., Item] | None
BEARERS = ("consumer", "producer")

_RTOL = 0.02  # about the thickness of a line
_VISIBLE = 0.05  # of the largest risk: a greater error gets a warning
# The figure shows these kinds of warning itself: by its own check of the errors, a gap, or shading.
_SHOWN_KINDS = ("rtol", "undecided", "implausible")
_ROUGH_POINTS = 3  # along each parameter


@dataclass
class SweptRisks:
    """Arrays with one dimension for each sweep. A specific risk is NaN if the other bears it."""

    sweeps: list[Sweep]
    specific: bool
    value: dict[str, Array]
    conflicts: dict[str, Array] = field(default_factory=dict)  # by cause
    total: bool = False  # more than one quantity has limits
    rough: bool = False

    @property
    def implausible(self) -> Array:
        nowhere = np.zeros_like(self.value["consumer"], bool)
        return np.any([nowhere, *self.conflicts.values()], axis=0)

    @property
    def undecided(self) -> Array:
        return np.isnan(self.value["consumer"]) & np.isnan(self.value["producer"])

    def titled(self, title: str) -> str:
        return f"{title} (coarse)" if self.rough else title

    def label(self, bearers: Sequence[str]) -> str:
        total = "total " if self.total else ""
        whose = f"{bearers[0]}'s " if len(bearers) == 1 else ""
        return f"{total}{'specific' if self.specific else 'global'} {whose}risk"


def notes_on(found: Sequence[SweptRisks], shown_as: str = "Grey") -> list[str]:
    causes = sorted({cause for each in found for cause, at in each.conflicts.items() if at.any()})
    notes = [f"{shown_as}: readings that {cause}." for cause in causes]
    if any(each.undecided.any() for each in found):
        notes.append("Gaps: readings that leave the decision or its risk open.")
    return notes


class SweepCalculation:
    """The risks of one case along some sweeps."""

    def __init__(
        self, source: Source, sweeps: list[Sweep], others: Others, method: str = "exact"
    ) -> None:
        self.source, self.sweeps, self.others, self.method = source, sweeps, others, method
        self.specific = others is not None or any(each.of_reading for each in sweeps)
        self.shape = tuple(len(each.values) for each in sweeps)
        empty = {key: np.full(self.shape, np.nan) for key in BEARERS}
        self.found = SweptRisks(sweeps, self.specific, empty)
        self._error = np.zeros(self.shape)

    def versions(self) -> Iterator[SweptRisks | None]:
        """Yield the risks on a coarse grid of the parameters, and then on the full grid.

        None is yielded before each further point. Readings alone need only one calculation.
        """
        if all(each.of_reading for each in self.sweeps):
            self._fill(())
            yield self._finished()
            return
        sizes = [n for n, each in zip(self.shape, self.sweeps, strict=True) if not each.of_reading]
        rough = [np.unique(np.linspace(0, n - 1, _ROUGH_POINTS).round().astype(int)) for n in sizes]
        first = {tuple(map(int, point)) for point in np.broadcast(*np.ix_(*rough))}
        for point in sorted(first):
            self._fill(point)
        yield self._part(rough)
        for point in np.ndindex(*sizes):
            if point not in first:
                yield None
                self._fill(point)
        yield self._finished()

    def _part(self, chosen: list[Array]) -> SweptRisks:
        """The risks at these chosen values of each parameter."""
        along = iter(chosen)
        keep = [np.arange(len(s.values)) if s.of_reading else next(along) for s in self.sweeps]
        sweeps = [replace(s, values=s.values[k]) for s, k in zip(self.sweeps, keep, strict=True)]
        value = {key: each[np.ix_(*keep)] for key, each in self.found.value.items()}
        conflicts = {key: each[np.ix_(*keep)] for key, each in self.found.conflicts.items()}
        return replace(self.found, sweeps=sweeps, value=value, conflicts=conflicts, rough=True)

    def _fill(self, point: tuple[int, ...]) -> None:
        """Calculate at one value of each parameter, and all values of each reading."""
        along = iter(point)
        at = tuple(slice(None) if each.of_reading else next(along) for each in self.sweeps)
        grids = np.meshgrid(*(each.values for each in self.sweeps), indexing="ij")
        values = [each[at] for each in grids]
        with collected() as messages:
            case = self._case_at([float(np.ravel(each)[0]) for each in values])
            limited = [each for each in case.quantities if np.isfinite([*each.tolerance]).any()]
            self.found.total = len(limited) > 1
            if self.specific:
                self._fill_specific(case, at, values)
            else:
                risks = case.global_risks(rtol=_RTOL)
                for key in BEARERS:
                    self.found.value[key][at] = getattr(risks, key).value
                self._error[at] = max(risks.consumer.error, risks.producer.error)
        for each in messages:
            if each.kind not in _SHOWN_KINDS:
                warn(each)

    def _case_at(self, values: list[float]) -> Case:
        case = self.source(*values) if callable(self.source) else self.source
        need_case(case)
        # Guard bands come last, as they are multiples of the u that another axis may set.
        pairs = zip(self.sweeps, values, strict=True)
        for sweep, value in sorted(pairs, key=lambda pair: pair[0].parameter == "guard band"):
            case = sweep.applied(case, value)
        return case

    def _fill_specific(self, case: Case, at: tuple[slice | int, ...], values: list[Array]) -> None:
        """Calculate and store the specific risks, and which readings are implausible."""
        others = self.others(*values) if callable(self.others) else self.others
        pairs = zip(self.sweeps, values, strict=True)
        swept = {str(sweep.name): each for sweep, each in pairs if sweep.of_reading}
        readings = whole_items(case, swept, {} if others is None else others)
        risks, conflicts = risks_and_conflicts(case, readings, None, _RTOL, self.method)
        for key, bears in zip(BEARERS, (risks.accepted, risks.rejected), strict=True):
            self.found.value[key][at] = np.where(bears, risks.risk.value, np.nan)
        self._error[at] = risks.risk.error
        for each in conflicts:
            shade = self.found.conflicts.setdefault(each.cause, np.zeros(self.shape, bool))
            shade[at] |= each.rows.reshape(np.shape(risks.accepted))

    def _finished(self) -> SweptRisks:
        largest = np.nanmax(list(self.found.value.values()), initial=1e-12)
        if (error := np.nanmax(self._error, initial=0)) > _VISIBLE * largest:
            fact = f"The risks in this figure have numerical errors of up to {error:.1g}."
            warn(Message(fact, kind="output"))
        return self.found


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
    # Take the smallest changes that close the gap, each relative to its member's size.
    mobility = np.sign(weights) * (free * (np.abs(x) + 1e-12 * np.abs(x).max()))[..., None, :]
    system = weights @ np.swapaxes(mobility, -1, -2)
    if not np.isfinite(system).all() or (np.linalg.matrix_rank(system) < len(measurands)).any():
        raise InputError(f"the readings of {listed(fixed)} cannot be set apart from one another.")
    x = x + (np.linalg.solve(system, gap[..., None]) * mobility).sum(axis=-2)
    return {name: x[..., k] for k, name in enumerate(names) if free[k]}
