"""Which settings of a figure's controls get a picture, when there cannot be one for each."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...views.controls import Choice, Slider

MOST_STOPS = 21  # on one slider; more would be too close together to choose
# The fewest stops of a slider if all controls move together, and if one slider moves at a time.
FEWEST_TOGETHER, FEWEST = 7, 5
TOGETHER, ONE_SLIDER, ONE_CONTROL = "together", "one slider", "one control"
SLIDER, MENU = range(2)  # a control whose rank is below that of the plan moves only alone
_FREE_FROM = {TOGETHER: SLIDER, ONE_SLIDER: MENU, ONE_CONTROL: MENU + 1}

Controls = Mapping[str, Slider | Choice]
Setting = tuple[int, ...]  # the number of each control's stop


@dataclass(frozen=True)
class PlanOfStops:
    """The values at which each control stops, and which of them may move at once."""

    stops: Mapping[str, list[Any]]
    start: Setting
    moves: str
    ranks: tuple[int, ...]

    def settings(self) -> Iterator[Setting]:
        """All combinations of the free controls, with one of the others moved or none."""
        every = [range(len(each)) for each in self.stops.values()]
        tied = [k for k, rank in enumerate(self.ranks) if rank < _FREE_FROM[self.moves]]
        base = [[self.start[k]] if k in tied else each for k, each in enumerate(every)]
        yield from itertools.product(*base)
        for k in tied:
            moved = [stop for stop in every[k] if stop != self.start[k]]
            yield from itertools.product(*base[:k], moved, *base[k + 1 :])

    def fits(self, pictures: float) -> bool:
        return len(list(itertools.islice(self.settings(), int(pictures) + 1))) <= pictures


def slider_stops(slider: Slider, most: int) -> list[float]:
    """Both ends and the start, and between them whole steps from the start, evenly spaced.

    The slider's own `stops` come on top of these `most`.
    """
    for stride in itertools.count(1):
        gap = stride * slider.step
        below = math.floor((slider.value - slider.lowest) / gap - 0.4)  # none too near an end
        above = math.floor((slider.highest - slider.value) / gap - 0.4)
        inner = slider.value + gap * np.arange(-max(below, 0), max(above, 0) + 1)
        stops = {float(f"{x:.12g}") for x in (slider.lowest, *inner, slider.highest)}
        if len(stops) <= most:
            break
    return sorted(stops | {float(x) for x in slider.stops if not slider.starts_at(x)})


def _plan(controls: Controls, most: int, moves: str) -> PlanOfStops:
    stops: dict[str, list[Any]] = {
        name: [*(each.options if isinstance(each, Choice) else slider_stops(each, most))]
        for name, each in controls.items()
    }
    start = tuple(
        [each.starts_at(value) for value in stops[name]].index(True)
        for name, each in controls.items()
    )
    ranks = tuple(MENU if isinstance(each, Choice) else SLIDER for each in controls.values())
    return PlanOfStops(stops, start, moves, ranks)


def _plans(controls: Controls, moves: str, fewest: int) -> Iterator[PlanOfStops]:
    """Yield ever coarser plans, in which no slider has lost stops to below `fewest`."""
    finest = _plan(controls, MOST_STOPS, moves).stops
    for most in range(MOST_STOPS, fewest - 1, -1):
        found = _plan(controls, most, moves)
        if all(len(found.stops[name]) >= min(fewest, len(finest[name])) for name in controls):
            yield found


def plan(controls: Controls, pictures: float) -> PlanOfStops:
    """The finest plan that needs at most so many pictures, or else the coarsest plan."""
    plans = list(_plans(controls, TOGETHER, FEWEST_TOGETHER))
    plans += _plans(controls, ONE_SLIDER, FEWEST)
    return next((each for each in plans if each.fits(pictures)), plans[-1])


def ends(controls: Controls) -> PlanOfStops:
    """The plan that moves each control alone to its ends. It shows what pictures cost."""
    return _plan(controls, 3, ONE_CONTROL)
