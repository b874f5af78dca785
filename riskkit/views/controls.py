"""The sliders and menus of an explorer."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets

from ..support.errors import InputError, at, number

_LOOK: Any = {"style": {"description_width": "190px"}, "layout": {"width": "440px"}}


@dataclass(frozen=True)
class Slider:
    """A number for `explore` to vary.

    Parameters
    ----------
    label : str
    lowest, highest : float
        Its ends.
    value : float
        Where it starts.
    step : float
    stops : list of float
        Settings that the text speaks of. The live book has a picture for each of them.

    Examples
    --------
    >>> views.Slider("u (Ω)", 0.01, 0.1, 0.04, 0.005).text(0.04)
    '0.040'
    """

    label: str
    lowest: float
    highest: float
    value: float
    step: float
    stops: Sequence[float] = ()

    def __post_init__(self) -> None:
        with at(f"slider {self.label!r}"):
            number("step", self.step, above=0)
            low, high = number("lowest", self.lowest), number("highest", self.highest)
            if low > high:
                raise InputError(f"it would run from {low:g} down to {high:g}; swap them.")
            if outside := [x for x in self.stops if not low <= number("stops", x) <= high]:
                raise InputError(f"the stop {outside[0]:g} lies beyond its ends; leave it out.")
            object.__setattr__(self, "value", min(max(number("value", self.value), low), high))

    def _format(self) -> str:
        places = max(0, -math.floor(math.log10(self.step) + 1e-9))
        if abs(round(self.step, places) - self.step) > 1e-12:  # a step such as 0.25
            places += 1
        return f".{places}f"

    def starts_at(self, value: Any) -> bool:
        return abs(value - self.value) < 1e-6 * self.step

    def text(self, value: float) -> str:
        """A value as the slider shows it."""
        return format(value, self._format())

    def widget(self) -> widgets.FloatSlider:
        limits = {"min": self.lowest, "max": self.highest, "step": self.step}
        return widgets.FloatSlider(
            self.value, description=self.label, readout_format=self._format(), **limits, **_LOOK
        )


@dataclass(frozen=True)
class Choice:
    """A menu for `explore`.

    Parameters
    ----------
    label : str
    options : list
        It starts at the first. A tuple of names shows as "a + b".

    Examples
    --------
    >>> views.Choice("controlled", [("IPA", "MEK"), ("DB",)]).labels
    ['IPA + MEK', 'DB']
    """

    label: str
    options: Sequence[object]

    def __post_init__(self) -> None:
        if not len(self.options):
            raise InputError(f"the choice {self.label!r} has no options; give at least one.")

    @property
    def value(self) -> object:
        return next(iter(self.options))

    @property
    def labels(self) -> list[str]:
        return [self.text(each) for each in self.options]

    def starts_at(self, value: Any) -> bool:
        return value is self.value or (isinstance(value, Hashable) and value == self.value)

    def text(self, value: object) -> str:
        """An option as the menu shows it."""
        return " + ".join(map(str, value)) if isinstance(value, tuple) else str(value)

    def widget(self) -> widgets.Dropdown:
        options = list(zip(self.labels, self.options, strict=True))
        return widgets.Dropdown(options=options, description=self.label, **_LOOK)
