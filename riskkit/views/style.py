"""Colours, line styles, and numbers as they appear in a figure."""

import textwrap
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..engine.estimate import Estimate
from ..model.quantity import Quantity
from ..support.arrays import Array
from ..support.digits import SMALLEST

# Okabe and Ito's palette, which colour-blind readers can tell apart.
CONSUMER, PRODUCER = "#D55E00", "#0072B2"
NEUTRAL = ("#222222", "#009E73", "#CC79A7", "#B8A100", "#888888")
DASHES = ("-", "--", "-.", ":")
FAINT = 0.28  # the opacity of what the first setting drew
LOCK = threading.RLock()  # JupyterLab delivers slider moves on another thread
SETTINGS: Any = {
    "text.parse_math": False,  # a user's dollar sign stays one
    "text.usetex": False,
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-5, 7),
    "legend.fontsize": 9,
    "legend.frameon": False,
    "grid.color": "#dddddd",
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Look:
    """How a line, a set of points or an area is drawn. One with a label is in the legend."""

    label: str = ""
    colour: str = NEUTRAL[0]
    dashes: str = "-"
    width: float = 1.8
    marker: str = ""
    size: float = 6.0
    hollow: bool = False
    fill: float = 0.0  # an area's opacity
    hatch: str = ""

    def of_line(self) -> dict[str, Any]:
        return {
            "color": self.colour,
            "linestyle": self.dashes,
            "linewidth": self.width,
            "marker": self.marker,
            "markersize": self.size,
            "markerfacecolor": "white" if self.hollow else self.colour,
        }

    def of_area(self) -> dict[str, Any]:
        return {"facecolor": self.colour, "alpha": self.fill, "linewidth": 0, "hatch": self.hatch}

    def sample(self) -> Artist:
        """For the legend."""
        return Patch(**self.of_area()) if self.fill else Line2D([], [], **self.of_line())


IMPLAUSIBLE = Look("implausible readings", "#777777", fill=0.3)


def colour(*words: str, otherwise: int = 0) -> str:
    """The consumer's or producer's colour, from the first text that names just one of them."""
    for each in words:
        if ("consumer" in each) != ("producer" in each):
            return CONSUMER if "consumer" in each else PRODUCER
    return NEUTRAL[otherwise % len(NEUTRAL)]


def power_of_ten(exponent: float) -> str:
    exponent = round(exponent)
    return f"{10.0**exponent:g}" if abs(exponent) < 4 else f"10{str(exponent).translate(_RAISED)}"


def label_of(quantity: Quantity, what: str) -> str:
    """As "Rh reading (%)"."""
    return f"{quantity.name} {what}" + (f" ({quantity.unit})" if quantity.unit else "")


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=2, placeholder="…")


def numbers(values: Any) -> Array:
    """Plain floats from numbers, estimates, or lists of either."""
    if isinstance(values, list | tuple):
        return np.array([numbers(each) for each in values])
    return np.asarray(values.value if isinstance(values, Estimate) else values, float)


def span_text(values: Array) -> str:
    """The least and the greatest, to two digits."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return "none"
    ends = finite.min(), finite.max()
    return " to ".join(f"{x:.2g}" if abs(x) > SMALLEST else "0" for x in ends)
