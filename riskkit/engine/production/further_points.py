"""Further design points, for the parts of a box that sampling about the first would miss.

A limit on a sum, or under closure, can be passed in several ways: when all members are high, when
one skewed member is very high, or when a member lies in another mode of its prior. A tangent shows
only one of them. So a wide sample of trial items is tested against each box. Sampling about a point
d gives an item y the weight

    φ(y) / φ(y − d) = exp(−|d|²/2) × exp(|d|² − d·y)

If the last factor is large, such items are hardly ever drawn, and they get a point of their own.
"""

import numpy as np
from scipy.special import log_ndtr, log_softmax, ndtri, softmax

from ...support.arrays import Array
from ..integration import sobol
from .boxes import NO_VIOLATION, EventBoxes, has_limits
from .design_points import RARE, DesignPoints, linearise, search
from .scores import ScoreModel

_TRIAL_POINTS, _LOCAL_POINTS = 1024, 128  # for each scrambling
_WIDER = 1.5  # a mode with 2 % of the prior then gets 9 % of the trial items
_ALONG_AN_AXIS = np.arange(0.25, 12.1, 0.25)
_LOG_LARGE = 2.5  # of the last factor above
_NEGLIGIBLE = 0.01  # a part of a box, as a share of the error that its event may have
_COMMON = 0.003  # even the first points fall into a box that has this probability
_REAL_SHARE = 0.05  # of a variance
_MOST_POINTS = 20  # for one box
_TURNS = 3  # enough for a search to rejoin an earlier point, if that is where it leads
_MOVES = 5  # of a local mean


def design_points(model: ScoreModel, boxes: EventBoxes, rtol: float) -> tuple[DesignPoints, Array]:
    """One or more design points for each box, and the box of each. Further points come last."""
    first = search(model, boxes.limits, np.zeros((len(boxes), model.dimension)))
    box, found = list(range(len(boxes))), [first]
    summing = [i for i, rows in enumerate(model.reading_rows) if len(rows) > 2]
    needs_trial = np.isin(boxes.violated, summing) & (np.linalg.norm(first.y, axis=1) > RARE)
    needs_trial |= model.misleading
    if model.not_normal and needs_trial.any():
        trial = _Trial(model)
        for k in np.flatnonzero(needs_trial).tolist():
            greatest = first.log_bound[boxes.event == boxes.event[k]].max()
            aimed = not _has_spiked_members(model, boxes[k], first[k]) or trial.is_rare(boxes[k])
            if not aimed:  # the limit can be passed in many ways, and a shift would favour one
                first.pull[k, :, model.of_prior] = 0.0
            negligible = greatest + np.log(_NEGLIGIBLE * rtol)
            further = trial.points(boxes[k], first.y[k], negligible, aimed and model.misleading)
            further = [each for each in further if aimed or np.linalg.norm(each.y) > RARE]
            box, found = box + [k] * len(further), found + further
    return DesignPoints.joined(found), np.array(box)


def _has_spiked_members(model: ScoreModel, box: EventBoxes, point: DesignPoints) -> bool:
    """Whether other components with spikes have a real share in the violated one's variance."""
    slopes = point.by_score[model.true][box.violated]
    others = slopes[[j for j in model.spiked if j != box.violated]]
    return bool(box.violated != NO_VIOLATION and others @ others > _REAL_SHARE * (slopes @ slopes))


class _Trial:
    """Trial items y (coordinate, item), and the log of the probability that each stands for."""

    def __init__(self, model: ScoreModel) -> None:
        unit = ndtri(sobol.flat(model.dimension, _TRIAL_POINTS))
        wide = unit.copy()
        wide[model.of_prior] *= _WIDER
        # Items along the axes of the scores reach the far tails, where the others do not.
        axes = model.loadings[sorted(model.not_normal)]
        on_axes = np.kron(np.vstack([axes, -axes]).T, _ALONG_AN_AXIS)
        beyond = log_ndtr(-np.linalg.norm(on_axes, axis=0))
        self.log_mass = np.concatenate([log_softmax((unit**2 - wide**2).sum(axis=0) / 2), beyond])
        self.model, self.y = model, np.hstack([wide, on_axes])
        self.seen = model.observe(model.loadings @ self.y)

    def is_rare(self, box: EventBoxes) -> bool:
        """Whether sampling without a shift would seldom pass the violated limit of this box."""
        inside = _is_inside(self.seen, _without_the_layer(self.model, box))
        return bool(np.exp(self.log_mass[inside]).sum() < _COMMON)

    def points(
        self, box: EventBoxes, first: Array, log_negligible: float, by_means: bool
    ) -> list[DesignPoints]:
        """Add points until the items of this box that all of them miss are negligible.

        With `by_means`, a local mean serves as the point wherever the search finds no new one.
        `first` is the first design point, as (coordinate,).
        """
        model, limits = self.model, _without_the_layer(self.model, box)
        left, centres, found = np.flatnonzero(_is_inside(self.seen, limits)), [first], []
        for _ in range(_MOST_POINTS):
            left = left[_is_missed(self.y[:, left], centres[-1:])]
            if np.logaddexp.reduce(self.log_mass[left]) <= log_negligible:
                break
            best = left[self.log_mass[left].argmax()]
            start, left = self.y[:, best], left[left != best]
            point = search(model, box.limits[None], start[None], _TURNS)
            if _is_missed(start, [point.y[0]]) or not _is_missed(point.y[0], centres):
                if not by_means:
                    continue
                # At a gap between two modes, tangents may lead the search away from its start.
                point = _at(model, _local_mean(model, limits, centres, start), box.row)
            found.append(point)
            centres.append(point.y[0])
        return found


def _without_the_layer(model: ScoreModel, box: EventBoxes) -> Array:
    """A box's limits, without those that confine it to a layer beside the violated limit.

    Wrong decisions lie in that layer, but it is too thin for trial items to fall into it.
    """
    limits, i = box.limits.copy(), box.violated
    if i != NO_VIOLATION:
        limits[[model.size + i, model.true.start + i, model.readings.start + i]] = -np.inf, np.inf
        limits[box.row] = box.limits[box.row]
    return limits


def _is_inside(seen: Array, limits: Array) -> Array:
    rows = has_limits(limits)
    values, lo, hi = seen[rows], limits[rows, :1], limits[rows, 1:]
    return np.asarray(((lo <= values) & (values <= hi)).all(axis=0))


def _is_missed(y: Array, centres: list[Array]) -> Array:
    """Whether sampling about every one of these centres would hardly ever draw each item."""
    return np.all([d @ d - d @ y > _LOG_LARGE for d in centres], axis=0)


def _local_mean(model: ScoreModel, limits: Array, centres: list[Array], start: Array) -> Array:
    """The mean (coordinate) of the missed items near `start`, found without a tangent."""
    mean, offsets = start, ndtri(sobol.flat(model.dimension, _LOCAL_POINTS))
    for _ in range(_MOVES):
        y = mean[:, None] + offsets
        y = y[:, _is_inside(model.observe(model.loadings @ y), limits) & _is_missed(y, centres)]
        if y.size:
            mean = y @ softmax(-mean @ y)
    return mean


def _at(model: ScoreModel, centre: Array, row: Array) -> DesignPoints:
    """A design point at `centre`, with all of its shift put down to the limit in this row."""
    y = centre[None]
    offset, by_score, gradient = linearise(model, y)
    pull = np.zeros_like(gradient)
    pull[:, row] = y
    return DesignPoints(y, offset, by_score, gradient, pull, log_ndtr(-np.linalg.norm(y, axis=1)))
